"""Hard problems, side by side with another version of the solver, each on a core of its own."""

import argparse
import pickle
import subprocess
import sys
from collections.abc import Iterator
from itertools import groupby, product
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np

import datasets
from benchmarks.reference import rows
from el0ps import datafit, penalty
from el0ps.solver import BnbSolver
from el0ps.utils import compute_lmbd_max
from experiments.calibration import l0learn

# By loss: lmbd over the number of rows
_SQUARE_PRICES = {"Leastsquares": (0.3, 0.15), "Logistic": (0.035, 0.025)}


class Series(NamedTuple):
    name: str
    loss: str
    y: Any
    penalty: str
    parameters: dict[str, float]
    A: Any
    lmbds: list[float]


class Answer(NamedTuple):
    finished: bool
    seconds: float
    objective: float
    gap: float
    x: Any

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, objective {self.objective:.8g}, gap {self.gap:.3f}"


def paths(seed: int | None) -> Iterator[Series]:
    """The ten real paths; with a seed, on four fifths of the rows, with the columns shuffled."""
    for (name, kind), group in groupby(rows(), lambda row: (row.dataset, type(row.penalty))):
        f, h, A, _ = next(group).problem()
        if seed is not None:
            rng = np.random.default_rng(seed)
            kept = rng.permutation(len(A))[: round(0.8 * len(A))]
            f, A = type(f)(f.y[kept]), np.asfortranarray(A[kept][:, rng.permutation(A.shape[1])])
        own = {"beta": h.beta} if kind is penalty.BigmL2norm else {"alpha": h.alpha}
        lmbds = (compute_lmbd_max(f, h, A) * np.logspace(0, -2, 20)).tolist()
        yield Series(name, type(f).__name__, f.y, kind.__name__, own | {"M": h.M}, A, lmbds)


def squares(seed: int | None) -> Iterator[Series]:
    """Unscaled chains, with ten coefficients of 1 and a signal-to-noise ratio of 5."""
    for n, rho, loss in product((1000, 2000, 4000), (0.5, 0.9), _SQUARE_PRICES):
        rng = np.random.default_rng(seed or 0)
        A = datasets.correlated_columns(rng, n, n, rho)
        signal = A[:, np.linspace(0, n - 1, 10).astype(int)].sum(axis=1)
        y = signal + np.sqrt(np.mean(signal**2) / 5) * rng.standard_normal(n)
        y, lmbds = np.sign(y) if loss == "Logistic" else y, [c * n for c in _SQUARE_PRICES[loss]]
        name, parameters = f"square {n} {rho} {loss}", {"M": 2.0, "beta": 0.5}
        yield Series(name, loss, y, "BigmL2norm", parameters, A, lmbds)


def l0learn_objective(series: Series, step: int) -> float:
    """Of the support that L0Learn's path reaches at this lmbd, refitted under our penalty."""
    _, loss, y, name, parameters, A, lmbds = series
    gamma = parameters.get("alpha") or parameters["beta"]
    support = np.flatnonzero(l0learn.solution(A, y, loss, name, gamma, lmbds[: step + 1]))
    f, h = getattr(datafit, loss)(y), getattr(penalty, name)(**parameters)
    if support.size == 0:
        return float(f.value(0 * y))
    fit = BnbSolver().solve(f, h, A[:, support], 0.0)
    return fit.objective_value + lmbds[step] * int(np.count_nonzero(fit.x))


def _race(workers: list[Any], series: Series, seconds: float, late: int) -> Iterator[list[Answer]]:
    """Each starts from its own last point. The series ends once both have been `late` often."""
    starts = [None] * len(workers)
    for lmbd in series.lmbds:
        for worker, start in zip(workers, starts, strict=True):
            pickle.dump((*series[1:-1], lmbd, start, seconds), worker.stdin)
            worker.stdin.flush()
        answers = [Answer(*pickle.load(worker.stdout)) for worker in workers]
        starts = [answer.x for answer in answers]
        yield answers
        late -= not any(answer.finished for answer in answers)
        if late == 0:
            return


def _summarise(title: str, pairs: list[list[Answer]]) -> None:
    counts = [sum(pair[k].finished for pair in pairs) for k in range(2)]
    print(f"{title}: we finish {counts[0]} of {len(pairs)}, the other {counts[1]}")
    timed = [b.seconds / a.seconds for a, b in pairs if b.finished and b.seconds >= 0.1]
    if timed:
        print(f"  {geometric_mean(timed):.2f}x on {len(timed)}, and at least {min(timed):.2f}x")
    quick = [b.seconds / a.seconds for a, b in pairs if b.finished and b.seconds < 0.1]
    if quick:
        print(f"  {geometric_mean(quick):.2f}x on the {len(quick)} that take it under 0.1 s")
    wrong = sum(a.finished and a.objective > b.objective * (1 + 1e-7) for a, b in pairs)
    print(f"  {wrong} of our optima are beaten by its point")
    gaps = [a.gap / b.gap for a, b in pairs if not (a.finished or b.finished)]
    if gaps:
        print(f"  on the {len(gaps)} that neither finishes, {geometric_mean(gaps):.2f} of its gap")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="an interpreter that has the other version")
    parser.add_argument("--seed", type=int, help="other rows and draws than we tuned on")
    parser.add_argument("--seconds", type=float, default=20.0)
    parser.add_argument("--late", type=int, default=20, help="time-outs that end a series")
    arguments = parser.parse_args()
    script, pipe = Path(__file__).with_name("hard_worker.py"), subprocess.PIPE
    commands = ([python, "-P", str(script)] for python in (sys.executable, arguments.python))
    workers: list[Any] = [subprocess.Popen(c, stdin=pipe, stdout=pipe) for c in commands]
    results: dict[str, list[list[Answer]]] = {"paths": [], "squares": []}
    over_l0learn = []
    for family, late in ((paths, arguments.late), (squares, 1)):
        for series in family(arguments.seed):
            for step, (ours, other) in enumerate(_race(workers, series, arguments.seconds, late)):
                results[family.__name__].append([ours, other])
                if other.seconds >= 0.1:
                    print(series.name, series.penalty, step, ours, "|", other, flush=True)
                if not ours.finished and family is paths:
                    over_l0learn.append(ours.objective / l0learn_objective(series, step))
    for worker in workers:
        worker.communicate(pickle.dumps(None))
    for title, pairs in (results | {"all": results["paths"] + results["squares"]}).items():
        _summarise(title, pairs)
    if over_l0learn:
        print(f"Unfinished, our objective is at most {max(over_l0learn):.4f} of L0Learn's")


if __name__ == "__main__":
    main()
