"""The second derivative of the quadratic model of f."""

from math import inf, sqrt

from el0ps._engine.model.loss import (
    CUSTOM_LOSS,
    LOG_COSH,
    LOGISTIC,
    POISSON,
    SQUARED_HINGE,
    Fit,
    Loss,
)
from el0ps._engine.native import Floats, call_procedure, inlined, kernel
from el0ps._engine.native.dense import copy, dot

_FLAT = 1e-11  # the relative curvature that the model has where the loss has none


@inlined
def second_derivative(loss: Loss, fit: Fit, i: int) -> float:
    """Of a built-in loss in w[i], raised where the loss is all but linear."""
    weight = loss.weights[i]
    slope = abs(fit.u[i]) / weight
    if loss.kind == LOGISTIC:
        return weight * max(slope * max(1 - slope, 1e-3), 1e-100)
    if loss.kind == SQUARED_HINGE:
        return 2 * weight * (1.0 if slope > 0 else _FLAT)
    if loss.kind == LOG_COSH:
        return weight * max(1 - slope**2, 1e-3 / (1 + abs(loss.y[i] - fit.w[i])))
    if loss.kind == POISSON:
        return max(weight * loss.y[i] - fit.u[i], weight * max(1e-3 * loss.y[i], 1e-100))
    return weight


@kernel
def anchor_model(loss: Loss, fit: Fit) -> None:
    """Take the curvature of the quadratic model at the current point."""
    if loss.kind == CUSTOM_LOSS:
        copy(fit.anchor_w, fit.w, loss.m)
        copy(fit.anchor_u, fit.u, loss.m)
    else:
        for i in range(loss.m):
            fit.curvature[i] = second_derivative(loss, fit, i)


@kernel
def apply_curvature(loss: Loss, fit: Fit, atom: Floats, out: Floats) -> None:
    """out = f'' atom, with the model's f''."""
    if loss.kind == CUSTOM_LOSS:
        _difference_gradients(loss, fit, atom, out)
    else:
        for i in range(loss.m):
            out[i] = fit.curvature[i] * atom[i]


@kernel
def _difference_gradients(loss: Loss, fit: Fit, atom: Floats, out: Floats) -> None:
    """A finite difference along the atom, which also suits a loss that is no sum over rows."""
    m, anchor, probe, u = loss.m, fit.anchor_w, fit.probe, fit.anchor_u
    length = sqrt(dot(anchor, anchor, m)) or 1.0
    step = 1e-6 * length / sqrt(dot(atom, atom, m))
    for i in range(m):
        probe[i] = anchor[i] + step * atom[i]
    call_procedure(loss.gradient_at, (loss.context, probe, out, m))
    least, rate = _FLAT * loss.gradient_scale / length, 1 / step
    for i in range(m):
        out[i] = (out[i] + u[i]) * rate + least * atom[i]
    if not 0 < dot(out, atom, m) < inf:  # the probe left the domain
        for i in range(m):
            out[i] = loss.gradient_scale / length * atom[i]
