"""The best subset of a small problem, however badly conditioned, with no code of the solver.

Each support is fitted in an orthonormal basis that is made with 80 digits. The best fits are then
scored with 80 digits, so the result is the objective of a real point.
"""

from dataclasses import dataclass
from decimal import Decimal, localcontext
from itertools import combinations
from typing import Any

import numpy as np
from scipy.special import expit, kl_div

OFFSET = 1e-8  # Kullback-Leibler's e
_decimals = np.vectorize(Decimal, otypes=[object])


def _terms(loss: str, y: Any, w: Any) -> tuple[Any, Any, Any]:
    """Each row's value, slope and curvature."""
    if loss == "Leastsquares":
        return (w - y) ** 2 / 2, w - y, np.ones(y.size)
    if loss == "Logistic":
        return np.logaddexp(0, -y * w), -y * expit(-y * w), expit(w) * expit(-w)
    if loss == "Squaredhinge":
        short = np.maximum(1 - y * w, 0)
        return short**2, -2 * y * short, 2.0 * (short > 0)
    if loss == "Logcosh":
        return np.logaddexp(w - y, y - w) - np.log(2), np.tanh(w - y), np.cosh(w - y) ** -2
    if loss == "Poisson":
        return kl_div(y, np.exp(w)), np.exp(w) - y, np.exp(w)
    return kl_div(y, w + OFFSET), 1 - y / (w + OFFSET), y / (w + OFFSET) ** 2


def _exact_term(loss: str, y: Decimal, w: Decimal) -> Decimal:
    if loss == "Leastsquares":
        return (w - y) ** 2 / 2
    if loss == "Logistic":
        return max(-y * w, Decimal(0)) + (1 + (-abs(w)).exp()).ln()
    if loss == "Squaredhinge":
        return max(1 - y * w, Decimal(0)) ** 2
    if loss == "Logcosh":
        return abs(w - y) + ((1 + (-2 * abs(w - y)).exp()) / 2).ln()
    if loss == "Poisson":
        return min(w, Decimal(1000)).exp() - y * w - y + (y * y.ln() if y else 0)
    mean = w + Decimal(OFFSET)
    return mean - y + y * (y / mean).ln() if mean > 0 else Decimal("Infinity")


@dataclass
class SmallProblem:
    """h(x) = alpha |x| + beta x^2 on [lo, hi]. Kullback-Leibler needs an intercept and y > 0."""

    loss: str
    y: Any
    A: Any
    lmbd: float
    intercept: bool = False
    max_nnz: int | None = None
    alpha: float = 0.0
    beta: float = 0.0
    lo: float = -np.inf
    hi: float = np.inf

    def objective(self, x: Any, intercept: Any = 0.0) -> float:
        with localcontext(prec=80):
            x = _decimals(x)
            w = _decimals(self.A) @ x + Decimal(intercept)
            loss = sum(map(_exact_term, [self.loss] * w.size, _decimals(self.y), w))
            h = sum(abs(t) * (Decimal(self.alpha) + Decimal(self.beta) * abs(t)) for t in x)
            return float(loss + h + Decimal(self.lmbd) * sum(t != 0 for t in x))

    def best_objective(self) -> float:
        n = self.A.shape[1]
        sizes = range(1 + (n if self.max_nnz is None else self.max_nnz))
        with localcontext(prec=80), np.errstate(all="ignore"):
            fits = [self._fit(list(s)) for k in sizes for s in combinations(range(n), k)]
        fits.sort(key=lambda fit: fit[0])
        return min(self.objective(x, intercept) for _, x, intercept in fits[:3])

    def _fit(self, support: list[int]) -> tuple[float, Any, Any]:
        """It ignores alpha and the bounds, and then clips."""
        m, n = self.A.shape
        columns = np.column_stack([np.ones((m, int(self.intercept))), self.A[:, support]])
        ridge = np.eye(columns.shape[1])[int(self.intercept) :] * np.sqrt(2 * self.beta)
        basis, to_x = _orthonormal(np.vstack([columns, ridge]))
        z, value = self._newton(basis[:m], basis[m:])
        coefficients = to_x @ _decimals(z) if z.size else np.zeros(columns.shape[1], object)
        x = np.zeros(n, object)
        x[support] = coefficients[int(self.intercept) :]
        inside = np.array([min(max(t, Decimal(self.lo)), Decimal(self.hi)) for t in x])
        value += self.alpha * float(np.abs(x).sum()) + self.lmbd * len(support)
        intercept = coefficients[0] if self.intercept else 0.0
        return value if (inside == x).all() else np.inf, inside, intercept

    def _newton(self, Q: Any, ridge: Any) -> tuple[Any, float]:
        def evaluate(z: Any) -> float:
            return float(_terms(self.loss, self.y, Q @ z)[0].sum() + ((ridge @ z) ** 2).sum() / 2)

        def descends(z: Any, step: Any) -> bool:
            values, slopes, _ = _terms(self.loss, self.y, Q @ z)
            slope = slopes @ (Q @ step) + (ridge @ z) @ (ridge @ step)
            return bool(values.sum() < np.inf and slope > 0)

        z = np.zeros(Q.shape[1])
        if self.loss == "KullbackLeibler":
            z[0] = self.y.mean() / Q[0, 0]
        value = evaluate(z)
        for _ in range(60 if z.size else 0):
            _, slopes, curvatures = _terms(self.loss, self.y, Q @ z)
            hessian = Q.T @ (curvatures[:, None] * Q) + ridge.T @ ridge
            hessian += np.eye(z.size) * (1e-15 * np.trace(hessian) + 1e-300)
            step = np.linalg.solve(hessian, Q.T @ slopes + ridge.T @ (ridge @ z))
            low, high = 0.0, 1.0
            if not evaluate(z - step) <= value * (1 + 1e-14):
                # To just past the least value on the line, where a row may have met the hinge.
                for _ in range(70):
                    middle = (low + high) / 2
                    low, high = (
                        (middle, high) if descends(z - middle * step, step) else (low, middle)
                    )
            before, better = value, z - high * step
            if evaluate(better) <= value:
                z, value = better, evaluate(better)
            if value >= before * (1 - 1e-15):
                break
        return z, value


def _orthonormal(columns: Any) -> tuple[Any, Any]:
    """Q in double precision, and T in decimals with columns @ T = Q. Dependent columns drop out."""
    rows, count = columns.shape
    basis: list[Any] = []
    for vector in _decimals(np.vstack([columns, np.eye(count)]).T) if count else ():
        size = vector[:rows] @ vector[:rows]
        for other in basis:
            vector = vector - other * (other[:rows] @ vector[:rows])
        if (left := vector[:rows] @ vector[:rows]) > size * Decimal("1e-100"):
            basis.append(vector / left.sqrt())
    stacked = np.array(basis, object).reshape(len(basis), rows + count).T
    return stacked[:rows].astype(float), stacked[rows:]
