"""Build a series: one problem, and the values of λ to solve it for, each from the last answer."""

import csv
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

import datasets
from experiments.files import Json, read_json
from experiments.problem import Problem, parameter_names

if TYPE_CHECKING:
    from el0ps.datafit import Leastsquares

PENALTIES = ("BigmL2norm", "BigmL1norm")


@dataclass(frozen=True)
class Series:
    """`best_known` holds, for each λ, the objective of a known feasible point, or None."""

    problem: Problem
    lmbds: list[float]
    best_known: list[float | None]


class Unavailable(Exception):
    """The series needs a data set that cannot be had."""


def load(spec: Json) -> Series:
    """Return the series that `plan.Plan` describes in `spec`."""
    if spec["experiment"] == "mixtures":
        return _mixture(spec)
    calibration = read_json(spec["calibration"])
    if calibration["missing"]:
        raise Unavailable(calibration["missing"])
    values = calibration["penalties"][spec["penalty"]]
    problem = path_problem(Path(spec["arrays"]), spec["datafit"], spec["penalty"], values)

    if spec["experiment"] == "reference" and not spec["subset"]:
        rows = reference_rows(spec["family"], spec["penalty"])
        lmbds = [float(row["lmbd"]) for row in rows]
        return Series(problem, lmbds, [float(row["best_objective"]) for row in rows])
    lmbds = [values["lmbd_max"] * ratio for ratio in ratios(spec)]
    return Series(problem, lmbds, [None] * len(lmbds))


def ratios(spec: Json) -> list[float]:
    """Return λ/λmax at each point of a path."""
    if spec["experiment"] == "reference":
        lmbds = [float(row["lmbd"]) for row in reference_rows(spec["family"], spec["penalty"])]
        return [lmbd / lmbds[0] for lmbd in lmbds]
    return path_ratios(spec["points"])


def path_ratios(points: int) -> list[float]:
    return np.logspace(0, -2, points).tolist()


def path_problem(arrays: Path, loss: str, penalty: str, values: Json) -> Problem:
    """Return a stored data set with the calibrated `values` of a penalty."""
    parameters = {name: float(values[name]) for name in parameter_names(penalty)}
    with np.load(arrays) as data:
        return Problem(data["A"], data["y"], loss, penalty, parameters)


@cache
def reference_rows(dataset: str, penalty: str) -> list[dict[str, str]]:
    """Return the rows of reference_paths.csv on one path, from λmax down."""
    with Path(__file__).with_name("reference_paths.csv").open(newline="") as file:
        rows = csv.DictReader(file)
        return [row for row in rows if (row["dataset"], row["penalty"]) == (dataset, penalty)]


def column_order(n: int, shuffle_seed: int | None) -> np.ndarray:
    if shuffle_seed is None:
        return np.arange(n)
    return np.random.default_rng(shuffle_seed).permutation(n)


def _mixture(spec: Json) -> Series:
    m, n, k = spec["size"]
    drawn = datasets.mixture(spec["family"], spec["seed"], spec["protocol"], m=m, n=n, k=k)
    penalty = type(drawn.penalty).__name__
    parameters = {name: float(getattr(drawn.penalty, name)) for name in parameter_names(penalty)}
    y = np.array(cast("Leastsquares", drawn.datafit).y)
    A = drawn.A[:, column_order(n, spec["shuffle_seed"])]
    problem = Problem(A, y, spec["datafit"], penalty, parameters)
    return Series(problem, [drawn.lmbd], [None])
