"""Cross-validate with our own solver, where L0Learn cannot be run.

Like L0Learn it scores good points, not proven ones: each solve gets a few nodes.
"""

from __future__ import annotations

from time import perf_counter

import numpy as np

from el0ps import datafit as datafits
from el0ps.datafit import BaseDatafit
from el0ps.penalty import BasePenalty, L1norm, L2norm
from el0ps.solver import BnbSolver
from experiments.calibration.l0learn import Array, Folds, mean_loss

BUDGET_SECONDS = 20.0

_GAMMAS = 10
_LMBD_RATIOS = np.geomspace(1, 1e-2, 8)
_NODES = 5


def candidates(A: Array, y: Array, loss: str, penalty: str, folds: Folds) -> Array:
    """Return a row (mean held-out loss, gamma, ‖x̂‖∞) for each point of a grid like L0Learn's."""
    make_datafit = getattr(datafits, loss)
    whole = make_datafit(y)
    grid = _grid(whole, A, penalty)
    # Compiling must not eat the budget.
    BnbSolver(node_limit=1).solve(whole, grid[0][1], A, grid[0][2][0])

    clock = _Clock(solves=len(grid) * (len(folds) + 1) * _LMBD_RATIOS.size)
    rows = []
    for gamma, h, lmbds in grid:
        score = np.zeros(lmbds.size)
        for train, test in folds:
            X = _path(make_datafit(y[train]), h, A[train], lmbds, clock)
            score += mean_loss(loss, y[test], A[test] @ X) / len(folds)
        largest = np.abs(_path(whole, h, A, lmbds, clock)).max(axis=0)
        rows.append(np.column_stack([score, np.full(score.size, gamma), largest]))
    return np.vstack(rows)


class _Clock:
    """Shares what is left of the budget among the solves to come."""

    def __init__(self, solves: int) -> None:
        self.solves = solves
        self.deadline = perf_counter() + BUDGET_SECONDS

    def next_share(self) -> float:
        self.solves -= 1
        return max(self.deadline - perf_counter(), 0.0) / (self.solves + 1)


def _grid(datafit: BaseDatafit, A: Array, penalty: str) -> list[tuple[float, BasePenalty, Array]]:
    m = A.shape[0]
    slopes = np.abs(A.T @ datafit.gradient(np.zeros(m)))
    curvatures = datafit.gradient_lipschitz_constant() * np.einsum("ij,ij->j", A, A)
    best = int(np.argmax(slopes))
    slope, curvature = slopes[best], curvatures[best]
    if slope == 0:
        return [(1.0, L2norm(1.0), _LMBD_RATIOS)]

    # Each path starts at the λ that the steepest column is sure to repay on its own.
    if penalty == "BigmL2norm":
        betas = np.geomspace(m, 1e-4 * m, _GAMMAS).tolist()
        return [(b, L2norm(b), slope**2 / (2 * curvature + 4 * b) * _LMBD_RATIOS) for b in betas]
    alphas = (slope * np.geomspace(0.5, 5e-3, _GAMMAS)).tolist()
    return [(a, L1norm(a), (slope - a) ** 2 / (2 * curvature) * _LMBD_RATIOS) for a in alphas]


def _path(
    datafit: BaseDatafit, penalty: BasePenalty, A: Array, lmbds: Array, clock: _Clock
) -> Array:
    A = np.asfortranarray(A)
    x = np.zeros(A.shape[1])
    points = []
    for lmbd in lmbds:
        if seconds := clock.next_share():
            solver = BnbSolver(node_limit=_NODES, time_limit=seconds)
            x = solver.solve(datafit, penalty, A, lmbd, x).x
        points.append(x)
    return np.column_stack(points)
