"""Compare the default's time with that of the best search run alone.

The instances are those of the presets `field` and `subsets`, and the tall chains at BIC's price.
"""

import argparse
from collections.abc import Iterator
from statistics import geometric_mean
from typing import Any

from threadpoolctl import threadpool_limits

import datasets
from benchmarks.tall import CHAINS, NO_PENALTY, bic_price
from benchmarks.timing import seconds_to_prove
from el0ps.penalty import L2norm
from el0ps.solver import BnbSolver
from experiments.instances import EXPERIMENTS
from experiments.planning.config import resolve

_SEARCHES = "general", "one_shift", "node_shifts", "term_shifts", "smooth"
_HEAD_START = 0.02  # seconds that the default may take on top of its multiple

Named = Iterator[tuple[str, dict[str, Any]]]


def _drawn(experiment: str, settings: dict[str, Any]) -> Named:
    for spec in EXPERIMENTS[experiment].describe(settings | {"size_datasets": []}):
        for point in EXPERIMENTS[experiment].load(spec):
            datafit, penalty = point.problem.objects()
            problem = dict(datafit=datafit, penalty=penalty, A=point.problem.A, lmbd=point.lmbd)
            problem |= point.problem.options | {"max_nnz": point.max_nnz}
            yield f"{spec['instance']}, size {point.max_nnz}", problem


def _real(settings: dict[str, Any]) -> Named:
    for entry in settings["size_datasets"]:
        data = datasets.load(entry["name"])
        ridge = L2norm(settings["ridge"]["tall" if len(data.A) > data.A.shape[1] else "wide"])
        for size in settings["sizes"]:
            problem = dict(datafit=data.datafit, penalty=ridge, A=data.A, lmbd=0.0, max_nnz=size)
            yield f"{entry['name']}, size {size}", problem


def _instances(seed: int) -> Named:
    settings = resolve({"preset": "subsets", "first_seed": seed, "repeats": 1})
    yield from _drawn("field", settings)
    yield from _drawn("subsets", settings)
    yield from _real(settings)
    for shape in CHAINS:
        data = datasets.chain(*shape, seed)
        lmbd = bic_price(data.A, data.y)
        yield f"chain{shape}", dict(datafit=data.datafit, penalty=NO_PENALTY, A=data.A, lmbd=lmbd)


def _best_alone(problem: dict[str, Any], limit: float) -> tuple[float, str]:
    """Return the time and the name of the quickest search, if it needs less than the limit."""
    best = limit, "none"
    for method in _SEARCHES:
        try:
            best = min(best, (seconds_to_prove(problem, best[0], method), method))
        except ValueError:  # That search does not take the problem.
            continue
    return best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--seconds", type=float, default=10.0)
    arguments = parser.parse_args()
    BnbSolver.compile()
    threadpool_limits(1)
    ratios = []
    for name, problem in _instances(arguments.seed):
        default = seconds_to_prove(problem, arguments.seconds)
        # A time-out only counts against the default where a search needs under a third of it.
        limit = arguments.seconds / 3 if default > arguments.seconds else default
        alone, method = _best_alone(problem, limit)
        print(f"{name}: {default:.3f} s, best alone {method} {alone:.3f} s", flush=True)
        if default <= arguments.seconds or method != "none":
            ratios.append(max((default - _HEAD_START) / alone, 1.0))
    print(
        f"Beyond {_HEAD_START} s, the default takes at most {max(ratios):.1f}x the best alone on "
        f"{len(ratios)} instances, and {geometric_mean(ratios):.2f}x as a geometric mean."
    )


if __name__ == "__main__":
    main()
