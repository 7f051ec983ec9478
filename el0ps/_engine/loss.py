"""f, its gradient and its curvature."""

from math import exp, inf, log, log1p, sinh, sqrt, tanh

from el0ps._engine.counts import count_loss
from el0ps._engine.native import Floats, call_function, call_procedure, inlined, kernel
from el0ps._engine.simd import DOUBLES, copy, dot, fma, load, splat, totals
from el0ps._engine.state import (
    CUSTOM_LOSS,
    KULLBACK_LEIBLER,
    LEAST_SQUARES,
    LOG_COSH,
    LOGISTIC,
    SQUARED_HINGE,
    Fit,
    Loss,
)

_FLAT = 1e-11  # the relative curvature that the model has where the loss has none


@kernel
def _least_squares(loss: Loss, w: Floats, u: Floats) -> float:
    y, weights = loss.y, loss.weights
    for i in range(loss.m):
        u[i] = weights[i] * (y[i] - w[i])
    total = splat(0.0)
    for i in range(0, loss.m, DOUBLES):
        total = fma(load(u, i), fma(splat(-1.0), load(w, i), load(y, i)), total)
    return totals((total,))[0] / 2


@kernel
def _logistic(loss: Loss, w: Floats, u: Floats) -> float:
    y, weights = loss.y, loss.weights
    total = excess = 0.0  # excess = prod(1 + tail) - 1, so that one logarithm serves many rows
    for i in range(loss.m):
        margin = y[i] * w[i]
        tail = exp(-abs(margin))
        total += weights[i] * max(-margin, 0.0)
        u[i] = weights[i] * y[i] * (tail if margin > 0 else 1.0) / (1 + tail)
        excess += tail * (1 + excess)
        if i + 1 == loss.m or weights[i + 1] != weights[i] or excess > 1e100:
            total += weights[i] * log1p(excess)
            excess = 0.0
    return total


@kernel
def _squared_hinge(loss: Loss, w: Floats, u: Floats) -> float:
    y, weights = loss.y, loss.weights
    total = 0.0
    for i in range(loss.m):
        shortfall = max(1 - y[i] * w[i], 0.0)
        total += weights[i] * shortfall * shortfall
        u[i] = 2 * weights[i] * y[i] * shortfall
    return total


@kernel
def _log_cosh(loss: Loss, w: Floats, u: Floats) -> float:
    total = 0.0
    for i in range(loss.m):
        error = loss.y[i] - w[i]
        # cosh(r) = 1 + 2 sinh(r / 2)^2 keeps small errors accurate.
        value = log1p(2 * sinh(error / 2) ** 2) if abs(error) < 20 else abs(error) - log(2.0)
        total += loss.weights[i] * value
        u[i] = loss.weights[i] * tanh(error)
    return total


@kernel
def evaluate_loss(loss: Loss, fit: Fit) -> None:
    """Set `value` from `fit.w`, inf outside the domain; and `u` and `dual` if f is smooth."""
    if loss.kind == KULLBACK_LEIBLER:
        fit.value = count_loss(loss, fit)
        return
    fit.value = _smooth_loss(loss, fit.w, fit.u)
    fit.dual = fit.value + dot(fit.u, fit.w, loss.m)  # Fenchel-Young, as u = -f'(w)
    fit.u_norm = sqrt(dot(fit.u, fit.u, loss.m))
    if not fit.value + fit.u_norm < inf:
        fit.value, fit.dual = inf, -inf


@kernel
def _smooth_loss(loss: Loss, w: Floats, u: Floats) -> float:
    if loss.kind == LEAST_SQUARES:
        return _least_squares(loss, w, u)
    if loss.kind == LOGISTIC:
        return _logistic(loss, w, u)
    if loss.kind == SQUARED_HINGE:
        return _squared_hinge(loss, w, u)
    if loss.kind == LOG_COSH:
        return _log_cosh(loss, w, u)
    value = call_function(loss.value_at, (loss.context, w, loss.m))
    if value < inf:
        call_procedure(loss.gradient_at, (loss.context, w, u, loss.m))
        for i in range(loss.m):
            u[i] = -u[i]
    return value


@inlined
def second_derivative(loss: Loss, fit: Fit, i: int) -> float:
    """Of a built-in loss in w[i], raised where the loss is all but linear."""
    weight = loss.weights[i]
    force = abs(fit.u[i]) / weight
    if loss.kind == LOGISTIC:
        return weight * max(force * max(1 - force, 1e-3), 1e-100)
    if loss.kind == SQUARED_HINGE:
        return 2 * weight * (1.0 if force > 0 else _FLAT)
    if loss.kind == LOG_COSH:
        return weight * max(1 - force**2, 1e-3 / (1 + abs(loss.y[i] - fit.w[i])))
    return weight


@kernel
def anchor_model(loss: Loss, fit: Fit) -> None:
    """Take the curvature of the quadratic model at the current point."""
    if loss.kind == CUSTOM_LOSS:
        copy(fit.anchor, fit.w, loss.m)
        copy(fit.curvature, fit.u, loss.m)
    else:
        for i in range(loss.m):
            fit.curvature[i] = second_derivative(loss, fit, i)


@kernel
def apply_curvature(loss: Loss, fit: Fit, atom: Floats, out: Floats) -> None:
    """out = f'' atom, with the model's f''."""
    if loss.kind == CUSTOM_LOSS:
        _difference_gradients(loss, fit, atom, out)
    else:
        curvature = fit.curvature
        for i in range(loss.m):
            out[i] = curvature[i] * atom[i]


@kernel
def _difference_gradients(loss: Loss, fit: Fit, atom: Floats, out: Floats) -> None:
    """A finite difference along the atom, which also suits a loss that is no sum over rows."""
    m, anchor, probe, u = loss.m, fit.anchor, fit.probe, fit.curvature
    length = sqrt(dot(anchor, anchor, m)) or 1.0
    step = 1e-6 * length / sqrt(dot(atom, atom, m))
    for i in range(m):
        probe[i] = anchor[i] + step * atom[i]
    call_procedure(loss.gradient_at, (loss.context, probe, out, m))
    least, rate = _FLAT * loss.force / length, 1 / step
    for i in range(m):
        out[i] = (out[i] + u[i]) * rate + least * atom[i]
    if not 0 < dot(out, atom, m) < inf:  # the probe left the domain
        for i in range(m):
            out[i] = loss.force / length * atom[i]
