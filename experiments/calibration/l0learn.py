"""Run L0Learn, in a child process because its extension can crash.

This file is also the child's script, so it imports nothing from the project.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import tempfile
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Folds = list[tuple[NDArray[np.intp], NDArray[np.intp]]]

_LOSSES = {"Leastsquares": "SquaredError", "Logistic": "Logistic", "Squaredhinge": "SquaredHinge"}
_PENALTIES = {"BigmL1norm": "L0L1", "BigmL2norm": "L0L2"}

# The extension often dies in a memcpy, unless glibc keeps spare memory above the heap.
_ENVIRONMENT = {"MALLOC_TOP_PAD_": str(2**28), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


class L0LearnError(RuntimeError):
    """L0Learn cannot be imported, or it failed."""


def candidates(A: Array, y: Array, loss: str, penalty: str, folds: Folds) -> Array:
    """Return a row (mean held-out loss, gamma, ‖x̂‖∞) for each point of L0Learn's grid."""
    return _in_child("_cross_validate", A, y, loss, penalty, folds)


def solution(
    A: Array, y: Array, loss: str, penalty: str, gamma: float, lmbds: list[float]
) -> Array:
    """Return the last point of L0Learn's path down `lmbds`, found with its swaps."""
    return _in_child("_follow_path", A, y, loss, penalty, gamma, lmbds)


def _in_child(*call: Any) -> Array:
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "answer.npy"
        child = subprocess.run(
            [sys.executable, "-P", __file__, output],
            input=pickle.dumps(call),
            capture_output=True,
            env=os.environ | _ENVIRONMENT,
        )
        if child.returncode < 0:
            raise L0LearnError(f"it died of signal {-child.returncode}")
        if child.returncode > 0:
            raise L0LearnError(child.stderr.decode(errors="replace").strip().rpartition("\n")[2])
        return np.load(output)


def versions() -> dict[str, str]:
    """Return the version of the package that carries L0Learn's code."""
    return {"fastsparsegams": metadata.version("fastsparsegams")}


def mean_loss(loss: str, y: Array, W: Array) -> Array:
    """Return L0Learn's score of each column of predictions."""
    y = y[:, np.newaxis]
    if loss == "Logistic":
        return np.logaddexp(0, -y * W).mean(axis=0)
    residuals = y - W if loss == "Leastsquares" else np.maximum(1 - y * W, 0)
    return np.mean(residuals**2, axis=0)


def _cross_validate(A: Array, y: Array, loss: str, penalty: str, folds: Folds) -> Array:
    """Do what L0Learn's cvfit does, which cannot be given folds."""
    options = {"loss": _LOSSES[loss], "penalty": _PENALTIES[penalty], "intercept": False}
    # For L0L1 it picks the largest gamma itself, and reads gamma_min as a fraction of that.
    gamma_min = min(1e-4 * y.size, 0.1) if penalty == "BigmL1norm" else 1e-4 * y.size
    grid = options | {"gamma_min": gamma_min, "gamma_max": float(y.size)}
    whole = _fit(A, y, num_gamma=10, **grid)

    # It refuses the λ ≤ 0 that end some of its own paths, and an empty path.
    lmbds = [[lmbd for lmbd in path if lmbd > 0] or [1.0] for path in whole.lambda_0]
    grid |= {"lambda_grid": lmbds, "num_lambda": None, "num_gamma": None}
    scores = [np.zeros(len(path)) for path in lmbds]
    for train, test in folds:
        fitted = _fit(A[train], y[train], max_support_size=A.shape[1], **grid)
        for score, X in zip(scores, fitted.coeffs, strict=True):
            # A fold's path can stop early. What it did not reach has no score.
            score[: X.shape[1]] += mean_loss(loss, y[test], A[test] @ X) / len(folds)
            score[X.shape[1] :] = np.inf

    rows = []
    for score, gamma, X in zip(scores, whole.gamma, whole.coeffs, strict=True):
        largest = abs(X).max(axis=0).toarray().ravel()[: score.size]
        rows.append(np.column_stack([score, np.full(score.size, gamma), largest]))
    return np.vstack(rows)


def _follow_path(
    A: Array, y: Array, loss: str, penalty: str, gamma: float, lmbds: list[float]
) -> Array:
    options = {"loss": _LOSSES[loss], "penalty": _PENALTIES[penalty], "intercept": False}
    grid = {"lambda_grid": [lmbds], "num_lambda": None, "num_gamma": None, "gamma_max": gamma}
    fitted = _fit(A, y, algorithm="CDPSI", gamma_min=gamma, **options, **grid)
    return fitted.coeffs[0].toarray()[:, -1]


def _fit(A: Array, y: Array, **options: Any) -> Any:
    import fastsparsegams

    # It calls np.product, which NumPy 2 removed, and may take over the arrays that it is given.
    vars(np).setdefault("product", np.prod)
    return fastsparsegams.fit(np.array(A, order="F"), np.array(y), **options)


if __name__ == "__main__":
    name, *arguments = pickle.load(sys.stdin.buffer)
    np.save(sys.argv[1], globals()[name](*arguments))
