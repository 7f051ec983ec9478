"""Take the stored values, or the best candidate of a cross-validation."""

from __future__ import annotations

import csv
from pathlib import Path
from typing import Any

import numpy as np

from experiments.calibration import l0learn
from experiments.calibration.folds import split
from experiments.calibration.l0learn import Array

FORMAT = 1

_LOSSES = ("Leastsquares", "Logistic", "Squaredhinge")
_PENALTIES = ("BigmL1norm", "BigmL2norm")
_METHODS = ("cv", "fixed")
_FIXED_VALUES = Path(__file__).with_name("fixed.csv")


def calibrate(
    A: Array,
    y: Array,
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

    With fewer rows than ``folds``, each row is a fold.
    """
    _require("loss", loss, _LOSSES)
    _require("penalty", penalty, _PENALTIES)
    _require("method", method, _METHODS)
    record: dict[str, Any] = {"format": FORMAT, "dataset": dataset, "loss": loss}
    record |= {"penalty": penalty, "requested": method, "folds": folds, "seed": seed}
    notes = []
    if method == "fixed":
        if values := _fixed_values(dataset, loss, penalty):
            return record | values | {"method": "fixed", "note": "", "versions": {}}
        notes.append("There are no fixed values for this data set and loss.")

    A, y = _checked(A, y, loss, folds)
    arguments = A, y, loss, penalty, split(y.size, min(folds, y.size), seed)
    try:
        table = l0learn.candidates(*arguments)
        record |= {"method": "l0learn", "versions": l0learn.versions()}
    except l0learn.L0LearnError as error:
        # Imported here, so that the usual route does not load Numba.
        from experiments.calibration import own_solver

        table = own_solver.candidates(*arguments)
        record |= {"method": "el0ps", "versions": {}}
        notes.append(
            f"L0Learn could not be run ({error}), so our own solver cross-validated, "
            f"within {own_solver.BUDGET_SECONDS:g} s."
        )
    return record | _best(table, penalty) | {"note": " ".join(notes)}


def _require(argument: str, value: str, valid: tuple[str, ...]) -> None:
    if value not in valid:
        raise ValueError(f"Cannot calibrate {argument}={value!r}. Valid: {', '.join(valid)}.")


def _checked(A: Array, y: Array, loss: str, folds: int) -> tuple[Array, Array]:
    A, y = np.asarray(A, dtype=float), np.asarray(y, dtype=float)
    if A.ndim != 2 or y.shape != A.shape[:1] or y.size < 2:
        raise ValueError(f"A and y need the same 2 or more rows, got {A.shape} and {y.shape}.")
    if not (np.isfinite(A).all() and np.isfinite(y).all()):
        raise ValueError("A and y must be finite.")
    if loss != "Leastsquares" and set(y.tolist()) != {-1, 1}:
        raise ValueError(f"y must hold the two labels -1 and 1 for the loss {loss}.")
    if folds < 2:
        raise ValueError(f"folds must be at least 2, got {folds}.")
    return A, y


def _best(table: Array, penalty: str) -> dict[str, float]:
    """Take the row (score, gamma, ‖x̂‖∞) with the best score among those with x̂ ≠ 0."""
    table = table[np.isfinite(table).all(axis=1) & (table[:, 2] > 0)]
    if not table.size:
        raise ValueError("Cannot calibrate: no candidate model selects any column.")
    _, gamma, largest = table[np.argmin(table[:, 0])].tolist()
    alpha, beta = (gamma, 0.0) if penalty == "BigmL1norm" else (0.0, gamma)
    return {"alpha": alpha, "beta": beta, "M": 1.5 * largest}


def _fixed_values(dataset: str, loss: str, penalty: str) -> dict[str, float]:
    with _FIXED_VALUES.open(newline="") as file:
        for row in csv.DictReader(file):
            if (row["dataset"], row["datafit"], row["penalty"]) == (dataset, loss, penalty):
                return {key: float(row[key]) for key in ("alpha", "beta", "M")}
    return {}
