"""Choose the weight and the bound of h(x) = α|x| + βx² on [-M, M] for a data set."""

from __future__ import annotations

import csv
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

__all__ = ["FORMAT", "calibrate", "source_files"]

FORMAT = 1

_LOSSES = ("Leastsquares", "Logistic", "Squaredhinge")
_PENALTIES = ("BigmL1norm", "BigmL2norm")
_METHODS = ("cv", "fixed")
_FIXED_VALUES = Path(__file__).with_name("calibration_fixed.csv")


def calibrate(
    A: NDArray[np.float64],
    y: NDArray[np.float64],
    loss: str,
    penalty: str,
    method: str = "cv",
    dataset: str = "",
    folds: int = 10,
    seed: int = 1,
) -> dict[str, Any]:
    """Return the parameters of ``penalty``, as a record that can be stored as JSON.

    The record has ``format``, ``alpha``, ``beta``, ``M``, the arguments (``method`` under the
    key ``requested``), ``versions``, a ``note`` that says why the request was not followed,
    if so, and the ``method`` really used:

    - ``fixed``: the stored values of this data set;
    - ``l0learn``: L0Learn's cross-validation, also for a data set without stored values;
    - ``el0ps``: cross-validation with our solver, where L0Learn cannot be run.
    """
    _require("loss", loss, _LOSSES)
    _require("penalty", penalty, _PENALTIES)
    _require("method", method, _METHODS)
    record = {"format": FORMAT, "dataset": dataset, "loss": loss, "penalty": penalty}
    record |= {"requested": method, "folds": folds, "seed": seed, "note": "", "versions": {}}
    if method == "fixed" and (values := _fixed_values(dataset, loss, penalty)):
        return record | values | {"method": "fixed"}
    raise NotImplementedError("cross-validation")


def source_files() -> list[Path]:
    """List the files that a calibration depends on."""
    return sorted(Path(__file__).parent.glob("calibration*.*"))


def _require(argument: str, value: str, valid: tuple[str, ...]) -> None:
    if value not in valid:
        raise ValueError(f"Cannot calibrate {argument}={value!r}. Valid: {', '.join(valid)}.")


def _fixed_values(dataset: str, loss: str, penalty: str) -> dict[str, float]:
    with _FIXED_VALUES.open(newline="") as file:
        for row in csv.DictReader(file):
            if (row["dataset"], row["datafit"], row["penalty"]) == (dataset, loss, penalty):
                return {key: float(row[key]) for key in ("alpha", "beta", "M")}
    return {}
