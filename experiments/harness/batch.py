"""The workflow's steps that run a solver: compile ours, and take one through a batch of series."""

import math
import sys
from collections import defaultdict
from contextlib import closing
from pathlib import Path

import numpy as np

import baselines
import datasets
from experiments.files import Json, write_json
from experiments.harness import records
from experiments.harness.runner import Runner
from experiments.harness.series import follow
from experiments.instances.problem import Problem

_GAVE_UP = ("time_limit", "memory_limit", "build_limit")


def solve(
    inputs: list[Path],
    outputs: list[Path],
    solver: str,
    sources: str,
    limits: Json,
    series: list[Json],
    folder: str,
    redraw: bool,
    attempt: int,
    hopeless_factors: Json,
) -> None:
    """Write the batch's rows. `sources` is the solver's fingerprint, `folder` holds its records."""
    settings = {"solver": solver, "sources": sources} | limits
    rows: list[Json] = []
    # For each kind of problem, the number of columns at which each of its ladders ended.
    ends: dict[object, list[float]] = defaultdict(list)
    with closing(Runner(solver, **limits)) as runner:
        if redraw:
            runner.refuse("`redraw` is set, and this run has no record")
        for spec in series:
            kind = spec["family"], spec.get("penalty")
            factor = hopeless_factors.get(spec["experiment"], math.inf)
            hopeless = factor * max(ends[kind], default=math.inf)
            for row in follow(runner, spec, settings, Path(folder), hopeless):
                print(row["instance"], row["step"], row["status"], row["reason"], file=sys.stderr)
                rows.append(row)
            if spec["experiment"] == "scaling":
                ends[kind].append(rows[-1]["n"] if rows[-1]["status"] in _GAVE_UP else math.inf)
        batch = {"format": records.FORMAT, "attempt": attempt, "installed": runner.installed()}
    write_json(outputs[0], batch | {"rows": rows})


def compile_solver(inputs: list[Path], outputs: list[Path]) -> None:
    """Fill Numba's disk cache, here where no clock runs and no timer kills."""
    solver = baselines.load("el0ps", Path(__file__).parents[2])()
    for loss in datasets.LOSSES:
        y = np.array([1.0, -1.0])
        problem = Problem(np.eye(2), y, loss, "BigmL2norm", {"M": 1.0, "beta": 0.1})
        solver.warm_up(*problem.objects())
    write_json(outputs[0], solver.versions())
