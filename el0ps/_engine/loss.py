"""f, its gradient and its curvature."""

from math import exp, inf, log, log1p, sinh, sqrt, tanh

from el0ps._engine.native import Floats, call_function, call_procedure, kernel
from el0ps._engine.simd import copy, dot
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

_FLAT = 1e-12  # least curvature of the model, relative to the largest


@kernel
def _least_squares(loss: Loss, w: Floats, u: Floats) -> float:
    y, weights = loss.y, loss.weights
    for i in range(loss.m):
        u[i] = weights[i] * (y[i] - w[i])
    total = 0.0
    for i in range(loss.m):
        total += u[i] * (y[i] - w[i])
    return 0.5 * total


@kernel
def _logistic(loss: Loss, w: Floats, u: Floats) -> float:
    y, weights = loss.y, loss.weights
    total = 0.0
    for i in range(loss.m):
        margin = y[i] * w[i]
        tail = exp(-abs(margin))
        total += weights[i] * (log1p(tail) + max(-margin, 0.0))
        u[i] = weights[i] * y[i] * (tail if margin > 0 else 1.0) / (1 + tail)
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
def _push(loss: Loss, fit: Fit, i: int) -> float:
    """The augmented Lagrangian's force against w[i] + e < margin, for a zero count."""
    return max(fit.multipliers[i] - loss.stiffness * (fit.w[i] + loss.offset - loss.margin), 0.0)


@kernel
def _kullback_leibler(loss: Loss, fit: Fit) -> None:
    """A zero count costs w + e on w + e >= 0. Its gradient is smoothed; the dual is exact."""
    fit.value = fit.dual = 0.0
    for i in range(loss.m):
        y, mean, weight = loss.y[i], fit.w[i] + loss.offset, loss.weights[i]
        if y == 0:
            push = _push(loss, fit, i)
            smoothing = (push**2 - fit.multipliers[i] ** 2) / (2 * loss.stiffness)
            fit.value += weight * (mean + smoothing)
            fit.u[i] = weight * (push - 1)
        elif mean > 0:
            fit.value += weight * (y * log(y / mean) + mean - y)
            fit.dual += weight * y * log(y / mean)
            fit.u[i] = weight * (y / mean - 1)
        else:
            fit.value, fit.dual = inf, -inf
            return
        fit.dual -= loss.offset * fit.u[i]


@kernel
def evaluate_loss(loss: Loss, fit: Fit) -> None:
    """Set `value`, `u` and `dual` from `fit.w`. The value is inf outside the domain."""
    if loss.kind == KULLBACK_LEIBLER:
        _kullback_leibler(loss, fit)
    else:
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


@kernel
def true_loss(loss: Loss, fit: Fit) -> float:
    """f(w) with nothing smoothed."""
    value = fit.value
    if loss.kind == KULLBACK_LEIBLER:
        for i in range(loss.m):
            if loss.y[i] == 0:
                if fit.w[i] + loss.offset < loss.margin / 2:
                    return inf
                squares = _push(loss, fit, i) ** 2 - fit.multipliers[i] ** 2
                value -= loss.weights[i] * squares / (2 * loss.stiffness)
    return value


@kernel
def domain_error(loss: Loss, fit: Fit) -> float:
    """How far the zero counts are from respecting their constraints, with complementarity."""
    error = 0.0
    if loss.kind == KULLBACK_LEIBLER:
        for i in range(loss.m):
            if loss.y[i] == 0:
                error = max(error, abs(_push(loss, fit, i) - fit.multipliers[i]) / loss.stiffness)
    return error


@kernel
def update_multipliers(loss: Loss, fit: Fit) -> None:
    for i in range(loss.m):
        if loss.y[i] == 0:
            fit.multipliers[i] = _push(loss, fit, i)


@kernel
def second_derivative(loss: Loss, fit: Fit, i: int) -> float:
    """Of a built-in loss, in w[i]."""
    weight = loss.weights[i]
    force = abs(fit.u[i]) / weight
    if loss.kind == LOGISTIC:
        return weight * force * (1 - force)
    if loss.kind == SQUARED_HINGE:
        return 2 * weight * (force > 0)
    if loss.kind == LOG_COSH:
        return weight * max(1 - force**2, 1e-6)
    if loss.kind == KULLBACK_LEIBLER:
        if loss.y[i] == 0:
            return weight * loss.stiffness * (_push(loss, fit, i) > 0)
        return weight * loss.y[i] / (fit.w[i] + loss.offset) ** 2
    return weight


@kernel
def anchor_model(loss: Loss, fit: Fit) -> None:
    """Take the curvature of the quadratic model at the current point."""
    if loss.kind == CUSTOM_LOSS:
        copy(fit.anchor, fit.w, loss.m)
        copy(fit.curvature, fit.u, loss.m)
        return
    largest = 0.0
    for i in range(loss.m):
        fit.curvature[i] = second_derivative(loss, fit, i)
        largest = max(largest, fit.curvature[i])
    least = _FLAT * (largest if largest > 0 else loss.weights[0])
    for i in range(loss.m):
        fit.curvature[i] = max(fit.curvature[i], least)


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
