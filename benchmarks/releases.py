"""Held-out paths and mixtures, side by side with other versions of the solver.

Each version solves each series in a new process, so loading its compiled code counts too. The
versions take turns on one core, and each solve keeps its least time over the repeats.
"""

import argparse
import pickle
import subprocess
import sys
from collections.abc import Iterator
from inspect import signature
from itertools import product
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import datasets
from benchmarks.hard import Answer, Series, paths

_MIXTURES = 6  # of each density


def mixtures(seed: int) -> Iterator[list[Series]]:
    """Yield the mixtures of each density, which one process solves."""
    for density in datasets.DENSITIES:
        drawn = [datasets.mixture(density, seed + k) for k in range(_MIXTURES)]
        yield [_as_series(density, mixture) for mixture in drawn]


def _as_series(name: str, mixture: Any) -> Series:
    h, f = mixture.penalty, mixture.datafit
    parameters = {key: getattr(h, key) for key in signature(type(h)).parameters}
    loss, penalty = type(f).__name__, type(h).__name__
    return Series(name, loss, f.y, penalty, parameters, mixture.A, [mixture.lmbd])


def _solve_in_new_process(python: str, job: list[Series], seconds: float) -> list[Answer]:
    """A path ends at its first point that is not proven in time."""
    command = [python, "-P", str(Path(__file__).with_name("hard_worker.py")), "--cold"]
    worker: Any = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    answers: list[Answer] = []
    for series in job:
        start = None
        for lmbd in series.lmbds:
            pickle.dump((*series[1:-1], lmbd, start, seconds), worker.stdin)
            worker.stdin.flush()
            answers.append(Answer(*pickle.load(worker.stdout)))
            start = answers[-1].x
            if not answers[-1].finished:
                break
    worker.communicate(pickle.dumps(None))
    return answers


def _race(pythons: list[str], job: list[Series], seconds: float, repeats: int) -> list[list[float]]:
    """Return, for each problem that all versions always prove, the least time of each version."""
    runs = [_solve_in_new_process(p, job, seconds) for _, p in product(range(repeats), pythons)]
    proven = (row for row in zip(*runs, strict=False) if all(answer.finished for answer in row))
    count = len(pythons)
    return [[min(a.seconds for a in row[k::count]) for k in range(count)] for row in proven]


def _summarise(title: str, pythons: list[str], jobs: list[list[list[float]]]) -> None:
    rows = [row for job in jobs for row in job]
    print(f"{title}: the time of each other version over ours, on {len(rows)} problems")
    for k, python in enumerate(pythons[1:], start=1):
        each = geometric_mean(row[k] / row[0] for row in rows)
        whole = geometric_mean(sum(r[k] for r in job) / sum(r[0] for r in job) for job in jobs)
        first = geometric_mean(job[0][k] / job[0][0] for job in jobs)
        print(f"  {python}: {each:.2f}x a solve, {whole:.2f}x a process, {first:.2f}x at first")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pythons", nargs="+", help="interpreters that have the other versions")
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--seconds", type=float, default=1.0, help="the limit of each solve")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    pythons = [sys.executable, *arguments.pythons]
    kinds = {"paths": ([s] for s in paths(arguments.seed)), "mixtures": mixtures(arguments.seed)}
    for title, jobs in kinds.items():
        times = [_race(pythons, job, arguments.seconds, arguments.repeats) for job in jobs]
        _summarise(title, pythons, [job for job in times if job])


if __name__ == "__main__":
    main()
