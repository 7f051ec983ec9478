"""Time the solver on the kinds of instance that other solvers were built for.

The times are those of the processor, with all set-up counted, so other work disturbs them less.
"""

import argparse
import re
from importlib import import_module
from statistics import geometric_mean, median
from typing import Any

from threadpoolctl import threadpool_limits

from benchmarks.timing import seconds_to_prove
from el0ps.solver import BnbSolver

_CASES: list[tuple[str, dict[str, Any]]] = [
    *(("square", {"n": n}) for n in (1000, 4000, 16_000)),
    *(("square_logistic", {"n": n}) for n in (1000, 4000)),
    ("deconvolution", {"k": 7, "decibels": 20}),
    ("deconvolution", {"k": 9, "decibels": 10}),
    *(("correlated_subset", {"k": k}) for k in (5, 9)),
    ("spikes", {"n": 300}),
    ("very_wide", {"n": 10_000}),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="for a family and its arguments")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--seconds", type=float, default=20.0)
    arguments = parser.parse_args()
    BnbSolver.compile()
    threadpool_limits(1)
    for family, values in _CASES:
        title = f"{family}({', '.join(map(str, values.values()))})"
        if not re.search(arguments.pattern, title):
            continue
        draw = import_module(f"families.{family}").draw
        times = [seconds_to_prove(draw(s, **values), arguments.seconds) for s in arguments.seeds]
        spread = f"{min(times):.3f} to {max(times):.3f} s, median {median(times):.3f}"
        print(f"{title}: {spread}, geometric mean {geometric_mean(times):.3f}", flush=True)


if __name__ == "__main__":
    main()
