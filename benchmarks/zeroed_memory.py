"""Solve the same instances with el0ps 0.0.4 on zeroed and on ordinary memory.

For each kind of memory, this counts the answers that our solver's point beats, and compares the
processor time with that on ordinary memory, over the solves that took as many nodes on both.
The instances are small mixtures, and series on which it is known to err on ordinary memory.
To soil every block that is not zeroed, and so see whether it is read, set
GLIBC_TUNABLES=glibc.malloc.perturb=190:glibc.malloc.tcache_count=0.
"""

import argparse
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import datasets
from baselines import el0ps_ref
from el0ps.solver import BnbSolver, Result, Status
from el0ps.utils import compute_lmbd_max
from experiments.calibration import calibrate
from experiments.instances import mixtures, paths, scaling
from experiments.instances.problem import Point, Problem
from experiments.judging.scoring import score
from experiments.judging.verdicts import SUPPORT_TOLERANCE

MEMORIES = "zeroed", "ordinary"
Series = Iterator[tuple[str, Point]]


def mixture(density: str) -> Series:
    """Yield the rungs of the ladders, from the smallest."""
    spec = {"family": density, "protocol": "published", "shuffle_seed": None}
    for n, seeds in (10, 20), (25, 20), (50, 20), (100, 20), (250, 10), (500, 5), (1000, 3):
        for seed in range(seeds):
            point = mixtures.point(spec | {"seed": seed}, n // 2, n, max(n // 100, 3))
            yield f"{n} columns, seed {seed}", point


def ridge_path(name: str) -> Series:
    problem = _calibrated(name)
    lmbd_max = compute_lmbd_max(*problem.objects(), problem.A)
    for step, ratio in enumerate(paths.path_ratios(20)):
        yield f"step {step}", Point(problem, lmbd_max * ratio)


def ridge_ladder(name: str) -> Series:
    whole = _calibrated(name)
    order = np.random.default_rng(0).permutation(whole.A.shape[1])
    for n in 25, 50, 100, 250, 500:
        A = whole.A[:, np.sort(order[:n])]
        problem = Problem(A, whole.y, whole.loss, whole.penalty, whole.parameters)
        lmbd = scaling.LMBD_RATIO * compute_lmbd_max(*problem.objects(), A)
        yield f"{n} columns", Point(problem, lmbd)


SERIES = {
    "exponential": mixture,
    "gauss-laplace": mixture,
    "breast-cancer": ridge_ladder,
    "colon-cancer": ridge_path,
}


def _calibrated(name: str) -> Problem:
    data = datasets.load(name)
    values = calibrate(data.A, data.y, data.loss, "BigmL2norm", "fixed", name)
    return paths.path_problem(data.A, data.y, data.loss, "BigmL2norm", values)


def _timed(solver: el0ps_ref.Solver, *arguments: Any) -> tuple[Result, float]:
    """Return the answer, and the processor time of the solver's process, as Linux counts it."""
    assert solver._child is not None
    clock = Path(f"/proc/{solver._child.pid}/schedstat")
    began = int(clock.read_text().split()[0])
    result = solver.solve(*arguments)
    return result, (int(clock.read_text().split()[0]) - began) / 1e9


def solves(name: str, solver: el0ps_ref.Solver, memories: list[str]) -> Iterator[dict[str, Any]]:
    """The kinds of memory take turns in one process, so that other work slows them alike."""
    starts: dict[str, Any] = {}
    for index, (label, point) in enumerate(SERIES[name](name)):
        problem = point.problem
        arguments = *problem.objects(), np.asfortranarray(problem.A), point.lmbd
        best = score(problem, point.lmbd, BnbSolver().solve(*arguments).x)["refit_objective"]
        if index == 0:
            solver.warm_up(*problem.objects())
        solver.transfer(arguments[2])
        for memory in memories[:: -1 if index % 2 else 1]:
            solver._memory = memory
            result, seconds = _timed(solver, *arguments, starts.get(memory))
            for _ in range(4 if seconds < 0.2 else 0):
                again, other = _timed(solver, *arguments, starts.get(memory))
                seconds = min(seconds, other) if again.iter_count == result.iter_count else seconds
            excess = score(problem, point.lmbd, result.x)["refit_objective"] / best - 1
            row = {"seconds": seconds, "nodes": result.iter_count}
            row["wrong"] = result.status is Status.OPTIMAL and excess > SUPPORT_TOLERANCE
            row["timed_out"] = result.status is Status.TIME_LIMIT
            if SERIES[name] is ridge_path:
                starts[memory] = result.x
            if row["wrong"] or row["timed_out"]:
                print(f"{name}, {label}, {memory}: {result.status}, {excess:.2%} above", flush=True)
            yield row | {"series": name, "instance": label, "memory": memory}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", nargs="+", choices=SERIES, default=list(SERIES))
    parser.add_argument("--memories", nargs="+", choices=MEMORIES, default=list(MEMORIES))
    parser.add_argument("--limit", type=float, default=120, help="seconds for a solve")
    parser.add_argument("--csv", type=Path, help="a file for the row of each solve")
    options = parser.parse_args()
    with closing(el0ps_ref.Solver(options.limit)) as solver:
        rows = [row for name in options.series for row in solves(name, solver, options.memories)]
    runs = pd.DataFrame(rows)
    if options.csv:
        runs.to_csv(options.csv, index=False)

    pairs = runs.merge(runs[runs["memory"] == "ordinary"], "left", ["series", "instance"])
    alike = (pairs["nodes_x"] == pairs["nodes_y"]) & ~pairs["timed_out_x"]
    runs["log_ratio"] = np.log(pairs["seconds_x"] / pairs["seconds_y"]).where(alike)
    table = runs.groupby(["series", "memory"], sort=False).agg(
        solves=("wrong", "size"),
        wrong=("wrong", "sum"),
        timed_out=("timed_out", "sum"),
        same_nodes=("log_ratio", "count"),
        time_ratio=("log_ratio", lambda logs: np.exp(logs.mean())),
    )
    print(table.round(3).to_string())


if __name__ == "__main__":
    main()
