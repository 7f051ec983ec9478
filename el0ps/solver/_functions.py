"""Describe a loss and a penalty to the engine."""

from math import inf, log, nan, sqrt
from typing import Any

import numpy as np

from el0ps import datafit as losses
from el0ps._engine.model import loss as kinds
from el0ps._engine.model.loss import Loss
from el0ps._engine.model.penalty import Penalty
from el0ps._engine.native.exact import ROUNDOFF
from el0ps._validation import Array

_KINDS = {
    losses.Leastsquares: kinds.LEAST_SQUARES,
    losses.Logistic: kinds.LOGISTIC,
    losses.Squaredhinge: kinds.SQUARED_HINGE,
    losses.Logcosh: kinds.LOG_COSH,
    losses.Poisson: kinds.POISSON,
    losses.KullbackLeibler: kinds.KULLBACK_LEIBLER,
}
Family = tuple[Array, Array, Array, Array]  # alpha, beta, lo, hi


def is_builtin(datafit: Any) -> bool:
    overridden = {"value", "gradient"} & set(getattr(datafit, "__dict__", ()))
    return type(datafit) in _KINDS and not overridden


def kind_of(datafit: Any) -> int:
    return _KINDS[type(datafit)] if is_builtin(datafit) else kinds.CUSTOM_LOSS


def infimum(datafit: Any, m: int) -> float:
    value = 0.0 if is_builtin(datafit) else -float(datafit.conjugate(np.zeros(m)))
    return value if np.isfinite(value) else -inf


def is_translated(datafit: Any) -> bool:
    """The loss depends on w - y alone, so that an intercept can take the mean out of y."""
    return kind_of(datafit) in (kinds.LEAST_SQUARES, kinds.LOG_COSH)


def good_constant(datafit: Any) -> float:
    """An intercept to start from."""
    poisson = kind_of(datafit) == kinds.POISSON
    if not (poisson or is_translated(datafit)):
        return 0.0
    y, weights = datafit.y, datafit._weights
    anchor = y[np.argmax(weights)]  # first, so that a constant y is its own mean
    mean = float(anchor + weights @ (y - anchor) / weights.sum())
    return mean if not poisson else log(mean) if mean > 0 else 0.0


def _norm(values: Any) -> float:
    return sqrt(np.dot(values, values))


def builtin_loss(kind: int, y: Array, weights: Array) -> Loss:
    """All the weights are positive."""
    loss = Loss(kind=kind, m=y.size, y=np.concatenate([y, np.zeros(16)]), weights=weights)
    terms: Any = 0.0 if kind == kinds.LOGISTIC else 1.0
    rounded = y if kind in (kinds.LEAST_SQUARES, kinds.LOG_COSH, kinds.KULLBACK_LEIBLER) else 0.0
    if kind in (kinds.LEAST_SQUARES, kinds.POISSON):
        terms = y
    if kind == kinds.POISSON:
        loss.log_y = np.log(np.where(y > 0, y, 1.0))
        rounded = 1 + np.abs(loss.log_y)
    loss.gradient_scale = _norm(weights * terms)
    loss.w_error = 4 * ROUNDOFF * _norm(rounded)
    return loss


def custom_loss(datafit: Any, callbacks: Any, m: int) -> Loss:
    value_at, gradient_at = callbacks.addresses
    return Loss(
        kind=kinds.CUSTOM_LOSS,
        m=m,
        gradient_scale=np.linalg.norm(datafit.gradient(np.zeros(m))),
        context=callbacks.context,
        value_at=value_at,
        gradient_at=gradient_at,
    )


def _blank_penalty(n: int, columns: int) -> Penalty:
    """Entries for `columns` columns and the intercept, all with h = 0."""
    h = Penalty(n=n, entries=columns + 1, per_column=columns == n).allocate(2 * columns + 2)
    h.bound[:], h.tabulated_at[:] = inf, nan
    return h


def shared_by_all(family: Family) -> Family:
    """The family with one entry, if all columns have the same."""
    alpha, beta, lo, hi = family
    uniform = all(p.strides == (0,) or (p == p[0]).all() for p in family)
    return (alpha[:1], beta[:1], lo[:1], hi[:1]) if uniform else family


def boxed(family: Family, budget: float) -> Family:
    """The relaxation of a plain L1 penalty ignores lmbd. A box gives it some, and loses nothing.

    `budget` is the most that the penalty can cost at any point better than the incumbent.
    """
    alpha, beta, lo, hi = family
    if not alpha.any():
        return family
    box = np.full(alpha.size, inf)
    np.divide(max(budget, 0.0) * (1 + 1e-9), alpha, out=box, where=(alpha > 0) & (beta == 0))
    return alpha, beta, np.maximum(lo, -box), np.minimum(hi, box)


def family_penalty(family: Family, n: int) -> Penalty:
    alpha, beta, lo, hi = family
    size = alpha.size
    h = _blank_penalty(n, size)
    h.alpha[:size], h.beta[:size] = alpha, beta
    h.bound[0 : 2 * size : 2], h.bound[1 : 2 * size : 2] = hi, np.abs(lo)
    h.one_conjugate = size == 1 and (hi[0] == -lo[0] or hi[0] == 0 or lo[0] == 0)
    return h


def custom_penalty(callbacks: Any, n: int) -> Penalty:
    h = _blank_penalty(n, n)
    h.custom, h.context = True, callbacks.context
    h.value_at, h.conjugate_at, h.prox_at = callbacks.addresses
    return h
