"""The candidates of a cross-validation, on the scale of the data."""

from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from el0ps._validation import Array, check_parameter
from el0ps.datafit import KullbackLeibler
from el0ps.utils import _best_constant

# Automatic candidates, as fractions of: the most that one column can gain; the largest slope of
# the loss along a column; the curvature of the loss along a typical column.
_LMBDS = np.geomspace(2.0, 2e-4, 19)
_ALPHAS = np.array([0.3, 0.1, 0.01])
_BETAS = np.array([0.3, 0.03, 0.001])


class Candidate(NamedTuple):
    lmbd: float
    alpha: float
    beta: float
    M: float


@dataclass
class Data:
    """Some rows, and the loss on them."""

    loss: type
    X: Array
    y: Array
    sample_weight: Array | None

    def __post_init__(self) -> None:
        self.datafit = self.loss(self.y, sample_weight=self.sample_weight)
        self.weights: Array = self.datafit._weights

    def counted(self, rows: Any) -> Any:
        """Those of `rows` that have weight."""
        rows = np.arange(self.y.size)[rows]
        return rows[self.weights[rows] > 0]

    def share(self, rows: Any) -> float:
        """The part of the total weight that `rows` have."""
        return float(self.weights[rows].sum() / self.weights.sum())

    def take(self, rows: Any) -> "Data":
        weights = None if self.sample_weight is None else self.weights[rows]
        return Data(self.loss, np.asfortranarray(self.X[rows]), self.y[rows], weights)


def candidate_paths(
    data: Data, fit_intercept: bool, lmbd: Any, alpha: Any, beta: Any, M: Any
) -> list[list[Candidate]]:
    """For each penalty, the strongest first, its candidates by decreasing lmbd."""
    slopes, curvatures = _column_model(data, fit_intercept)
    typical = np.median(curvatures[curvatures > 0]) if curvatures.any() else 1.0
    alphas = slopes.max() * _ALPHAS if alpha is None else _given("alpha", alpha)
    betas = 0.5 * typical * _BETAS if beta is None else _given("beta", beta)
    paths = []
    for penalty in product(alphas.tolist(), betas.tolist(), _given("M", M)[::-1].tolist()):
        top = _largest_gain(slopes, curvatures, *penalty) or 1.0
        lmbds = top * _LMBDS if lmbd is None else _given("lmbd", lmbd)
        paths.append([Candidate(value, *penalty) for value in lmbds.tolist()])
    return paths


def _given(name: str, values: Any) -> Array:
    return np.unique(check_parameter(name, values, finite=name != "M"))[::-1]


def _column_model(data: Data, fit_intercept: bool) -> tuple[Array, Array]:
    """The absolute slope and the curvature of the loss along each column, at the empty model.

    lmbd_max ignores this curvature, so with a weak penalty it is orders of magnitude above the
    lmbd at which the first column enters.
    """
    m, weights = data.y.size, data.weights
    X = data.X
    if fit_intercept:
        X = X - X[np.argmax(weights)]  # Makes a constant column exactly zero.
        X -= np.average(X, axis=0, weights=weights)
    if data.loss is KullbackLeibler:
        # Its empty model without an intercept is all but outside the domain.
        level = float(np.average(data.y, weights=weights)) or 1.0
        curvature = 1 / level
    else:
        level = _best_constant(data.datafit, m) if fit_intercept else 0.0
        curvature = data.datafit._largest_curvature()
    slopes = np.abs(data.datafit.gradient(np.full(m, level)) @ X)
    return slopes, curvature * np.einsum("j,ji,ji->i", weights, X, X)


def _largest_gain(slopes: Array, curvatures: Array, alpha: float, beta: float, M: float) -> float:
    """max over i and 0 <= t <= M of (slope_i - alpha) t - (curvature_i / 2 + beta) t^2."""
    useful = (slopes > alpha) & (curvatures > 0)
    excess, quadratic = slopes[useful] - alpha, 0.5 * curvatures[useful] + beta
    step = np.minimum(excess / (2 * quadratic), M)
    return float(np.max(step * (excess - quadratic * step), initial=0.0))
