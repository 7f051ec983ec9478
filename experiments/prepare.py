"""The steps before the clock: store a data set, calibrate its penalties, compile our solver."""

import sys
import warnings
from pathlib import Path

import numpy as np

import baselines
import datasets
from datasets._load import preprocess
from datasets._readers import Raw
from experiments import calibration
from experiments.files import Json, read_json, write_json
from experiments.instances import PENALTIES, column_order, path_problem
from experiments.problem import Problem

FORMAT = 1


def dataset(
    inputs: list[Path], outputs: list[Path], entry: Json, held_out: Json, attempt: int
) -> None:
    """Write A and y, and a status that says why if the data set cannot be had."""
    status_file, arrays = outputs
    status = {"format": FORMAT, "attempt": attempt, "failed": False, "missing": "", "notes": []}
    try:
        loaded, status["notes"] = _load(entry)
    except datasets.DatasetUnavailableError as error:
        status |= {"failed": True, "missing": str(error)}
        np.savez(arrays)
    else:
        data = _held_out(loaded, **held_out)
        np.savez(arrays, A=data.A, y=data.y)
    write_json(status_file, status | {key: entry[key] for key in ("name", "slug", "loss")})


def calibrate(inputs: list[Path], outputs: list[Path], method: str, folds: int) -> None:
    """Write the data set's status again, with the parameters and λmax of both penalties."""
    from el0ps.utils import compute_lmbd_max

    status_file, arrays = inputs
    status = read_json(status_file)
    penalties = {}
    for penalty in () if status["missing"] else PENALTIES:
        with np.load(arrays) as data:
            values = calibration.calibrate(
                data["A"], data["y"], status["loss"], penalty, method, status["name"], folds
            )
        problem = path_problem(arrays, status["loss"], penalty, values)
        penalties[penalty] = values | {"lmbd_max": compute_lmbd_max(*problem.objects(), problem.A)}
    write_json(outputs[0], status | {"penalties": penalties})


def compile_solver(inputs: list[Path], outputs: list[Path]) -> None:
    """Fill Numba's disk cache, here where no clock runs and no timer kills."""
    solver = baselines.load("el0ps", Path(__file__).parents[1])()
    for loss in datasets.LOSSES:
        y = np.array([1.0, -1.0])
        problem = Problem(np.eye(2), y, loss, "BigmL2norm", {"M": 1.0, "beta": 0.1})
        solver.warm_up(*problem.objects())
    write_json(outputs[0], solver.versions())


def _load(entry: Json) -> tuple[datasets.Dataset, list[str]]:
    """Return the data set, and what the reader left out of a user's file."""
    if "path" not in entry:
        return datasets.load(entry["name"]), []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        ignore = entry.get("ignore", ())
        data = datasets.load_file(entry["path"], entry.get("target"), entry["loss"], ignore)
    notes = [str(warning.message) for warning in caught]
    print(*notes, sep="\n", file=sys.stderr)
    return data, notes


def _held_out(
    data: datasets.Dataset,
    shuffle_seed: int | None,
    subset_seed: int | None,
    subset_fraction: float,
) -> datasets.Dataset:
    """Keep a seeded subset of the rows, preprocessed again, and shuffle the columns."""
    if subset_seed is not None:
        m = data.y.size
        rows = np.sort(
            np.random.default_rng(subset_seed).permutation(m)[: round(subset_fraction * m)]
        )
        if np.unique(data.y[rows]).size < 2:
            raise ValueError(f"subset_fraction leaves {data.name} a constant target. Raise it.")
        data = preprocess(data.name, data.loss, Raw(data.A[rows], data.y[rows], data.columns))
    order = column_order(len(data.columns), shuffle_seed)
    columns = tuple(data.columns[i] for i in order)
    return datasets.Dataset(data.name, data.loss, data.A[:, order], data.y, columns)
