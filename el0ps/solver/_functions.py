"""Describe a loss and a penalty to the engine."""

from math import inf, nan
from typing import Any

import numpy as np

from el0ps import datafit as losses
from el0ps._engine import entry, state
from el0ps._engine.state import Loss, Penalty
from el0ps._validation import Array

_KINDS = {
    losses.Leastsquares: state.LEAST_SQUARES,
    losses.Logistic: state.LOGISTIC,
    losses.Squaredhinge: state.SQUARED_HINGE,
    losses.Logcosh: state.LOG_COSH,
    losses.KullbackLeibler: state.KULLBACK_LEIBLER,
}
Family = tuple[Array, Array, Array, Array]  # alpha, beta, lo, hi


def is_builtin(datafit: Any) -> bool:
    overridden = {"value", "gradient"} & set(getattr(datafit, "__dict__", ()))
    return type(datafit) in _KINDS and not overridden


def builtin_loss(datafit: Any, rows: Any) -> Loss:
    """The loss on the given rows, which all have a positive weight."""
    y = datafit.y[rows]
    weights = np.ones(y.size) if datafit.sample_weight is None else datafit.sample_weight[rows]
    loss = Loss(kind=_KINDS[type(datafit)], m=y.size, y=padded_copy(y), weights=weights)
    terms = {state.LEAST_SQUARES: y, state.LOGISTIC: 0.0}.get(loss.kind, 1.0)
    loss.force = float(np.linalg.norm(weights * terms))
    if loss.kind == state.KULLBACK_LEIBLER:
        loss.offset = datafit.e
    return loss


def padded_copy(vector: Array) -> Array:
    return np.concatenate([vector, np.zeros(16)])


def custom_loss(datafit: Any, callbacks: Any, m: int) -> Loss:
    zero = np.zeros(m)
    value_at, _, gradient_at = callbacks.addresses
    infimum = -float(datafit.conjugate(zero))
    return Loss(
        kind=state.CUSTOM_LOSS,
        m=m,
        infimum=infimum if np.isfinite(infimum) else -inf,
        force=np.linalg.norm(datafit.gradient(zero)),
        context=callbacks.context,
        value_at=value_at,
        gradient_at=gradient_at,
    )


def _blank_penalty(lmbd: float, n: int, columns: int) -> Penalty:
    """Entries for `columns` columns and the intercept, all with h = 0."""
    entries = columns + 1
    return Penalty(
        lmbd=lmbd,
        n=n,
        entries=entries,
        varied=columns == n,
        alpha=np.zeros(entries),
        beta=np.zeros(entries),
        bound=np.full(2 * entries, inf),
        tau=np.empty(2 * entries),
        mu=np.empty(2 * entries),
        likeness=np.empty(entries),
    )


def family_penalty(family: Family, lmbd: float, budget: float) -> Penalty:
    """`budget` is the most that the penalty can cost at any point better than the incumbent."""
    n = family[0].size
    uniform = all((parameter == parameter[0]).all() for parameter in family)
    alpha, beta, lo, hi = (parameter[:1] if uniform else parameter for parameter in family)
    h = _blank_penalty(lmbd, n, alpha.size)
    # The relaxation of a plain L1 penalty ignores lmbd. This box gives it some, and loses nothing.
    box = np.full(alpha.size, inf)
    np.divide(budget, alpha, out=box, where=(alpha > 0) & (beta == 0))
    h.alpha[:-1], h.beta[:-1] = alpha, beta
    h.bound[0:-2:2], h.bound[1:-2:2] = np.minimum(hi, box), np.minimum(np.abs(lo), box)
    h.even = uniform and (h.bound[0] == h.bound[1] or min(h.bound[:2]) == 0)
    entry.tabulate_family(h.address)
    return h


def custom_penalty(parameters: tuple[Array, ...], callbacks: Any, lmbd: float) -> Penalty:
    tau_neg, tau_pos, mu_neg, mu_pos = parameters
    h = _blank_penalty(lmbd, tau_pos.size, tau_pos.size)
    entry.tabulate_family(h.address)
    h.tau[0:-2:2], h.tau[1:-2:2], h.mu[0:-2:2], h.mu[1:-2:2] = tau_pos, tau_neg, mu_pos, mu_neg
    # Columns with one tau and one mu probably have one h. If not, only the speed suffers.
    tau, mu = np.minimum(tau_pos, tau_neg), np.maximum(mu_pos, mu_neg)
    symmetric = np.isclose(tau_pos, tau_neg, 1e-6, 0) & np.isclose(mu_pos, mu_neg, 1e-6, 0)
    one_sided = np.minimum(mu_pos, mu_neg) == 0
    h.likeness[:-1] = np.where((symmetric | one_sided) & np.isfinite(tau + mu), tau + mu, nan)
    h.custom, h.context = True, callbacks.context
    h.value_at, h.conjugate_at, h.prox_at = callbacks.addresses
    return h
