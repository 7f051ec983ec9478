"""How far the dual point may move in each row, and what that costs the bound.

A change d in u_i, with |d| <= room_i, lowers the tangent by at most d^2 / (2 curvature_i) +
|d| lag_i. That follows from a lower bound on f'' around w_i. Where f is linear there is no
such bound, but u_i may still change by a tiny share, as if the row's weight had changed.
"""

from math import inf

from el0ps._engine.model.loss import (
    CUSTOM_LOSS,
    KULLBACK_LEIBLER,
    LEAST_SQUARES,
    LOG_COSH,
    LOGISTIC,
    POISSON,
    SQUARED_HINGE,
    Fit,
    Loss,
    height_of,
)
from el0ps._engine.native import Floats, Struct, call_procedure, inlined, kernel
from el0ps._engine.native.dense import copy
from el0ps._engine.relaxation.state import Relaxation

_REACH = 0.25  # Within this of w_i, f'' of the logistic, log-cosh and Poisson losses
_KEPT = 0.6  # keeps this share of its value, as |f'''| <= 2 f''.
_NEAR_MARGIN = 1e-5  # Rounding a huge x can put a row this far on the wrong side of the hinge.


class Rows(Struct):
    u: Floats  # the dual point, with zeros in the rows that were dropped
    curvature: Floats
    room: Floats
    lag: Floats
    probe: Floats
    gradient: Floats


@inlined
def _bend(loss: Loss, i: int, u: float) -> float:
    slope = abs(u) / loss.weights[i]
    if loss.kind == LOGISTIC:
        return abs(u) * (1 - slope)
    if loss.kind == LOG_COSH:
        return loss.weights[i] * (1 - slope * slope)
    return loss.weights[i] * loss.y[i] - u


@kernel
def _describe_smooth(rows: Rows, loss: Loss, reweighting: float) -> None:
    for i in range(loss.m):
        u, rows.lag[i] = rows.u[i], 0.0
        if loss.kind == LEAST_SQUARES:
            rows.curvature[i], rows.room[i] = loss.weights[i], inf
        else:
            rows.room[i] = _REACH * _KEPT * max(_bend(loss, i, u), 0.0) + reweighting * abs(u)
            rows.curvature[i] = rows.room[i] / _REACH


@kernel
def _describe_hinge(rows: Rows, loss: Loss, fit: Fit) -> None:
    """f* is quadratic while u_i has the sign of y_i, so `room` only limits a move towards 0."""
    for i in range(loss.m):
        rows.room[i], rows.lag[i] = abs(rows.u[i]), max(loss.y[i] * fit.w[i] - 1, 0.0)
        rows.curvature[i] = 2 * loss.weights[i] * (rows.lag[i] < _NEAR_MARGIN)


@kernel
def _describe_counts(rows: Rows, loss: Loss, fit: Fit, z: Floats) -> None:
    """u is the gradient at the mean y / z, and not at w. f* is linear in a row with y = 0."""
    for i in range(loss.m):
        mean = loss.y[i] / z[i]
        rows.room[i] = loss.weights[i] * z[i] / 2
        rows.curvature[i] = loss.weights[i] * z[i] / (2.25 * (mean or loss.ceiling / loss.m))
        rows.lag[i] = abs(fit.w[i] + loss.offset - mean)


@kernel
def _describe_custom(rows: Rows, loss: Loss, fit: Fit, reweighting: float) -> None:
    """Any value between the gradients at w_i - reach and w_i + reach is one taken in between."""
    total = 0.0
    for i in range(loss.m):
        total += abs(rows.u[i])
        rows.room[i] = inf
    height = height_of(loss, fit.value)
    reach = 1e-4 * height / total if min(height, total) > 0 else 1e-100
    for sign in range(-1, 2, 2):
        for i in range(loss.m):
            rows.probe[i] = fit.w[i] + sign * reach
        call_procedure(loss.gradient_at, (loss.context, rows.probe, rows.gradient, loss.m))
        for i in range(loss.m):
            rise = sign * (rows.gradient[i] + rows.u[i])
            rows.room[i] = min(rows.room[i], rise) if 0 < rise < inf else 0.0
    for i in range(loss.m):
        rows.room[i] += reweighting * abs(rows.u[i])
        rows.curvature[i], rows.lag[i] = rows.room[i] / reach, reach


@kernel
def describe_rows(rows: Rows, r: Relaxation, height: float) -> float:
    """Returns what reweighting costs any bound up to `height` above the loss's infimum."""
    copy(rows.u, r.fit.u, r.loss.m)
    reweighting = min(r.negligible / height, 1e-10) if height > 0 else 0.0
    if r.loss.kind == KULLBACK_LEIBLER:
        _describe_counts(rows, r.loss, r.fit, r.interior.z)
    elif r.loss.kind == CUSTOM_LOSS:
        _describe_custom(rows, r.loss, r.fit, reweighting)
    elif r.loss.kind == SQUARED_HINGE:
        _describe_hinge(rows, r.loss, r.fit)
    else:
        _describe_smooth(rows, r.loss, reweighting)
    return 3 * reweighting * height


@inlined
def room_used(loss: Loss, i: int, step: float) -> float:
    """By a change of u_i, per unit of curvature."""
    return -loss.y[i] * step if loss.kind == SQUARED_HINGE else abs(step)


@inlined
def understatement(loss: Loss) -> float:
    """`curvature` over f''."""
    return _KEPT if loss.kind == LOGISTIC or loss.kind == LOG_COSH or loss.kind == POISSON else 1.0


@inlined
def dropping_cost(rows: Rows, loss: Loss, i: int) -> float:
    """At least the loss of a row that is fitted all but perfectly; inf for any other.

    Without a minimiser, such rows head for u_i = 0, which no small change in w reaches.
    """
    fades = loss.kind == LOGISTIC or loss.kind == SQUARED_HINGE
    fades = fades or (loss.kind == POISSON and loss.y[i] == 0)
    return 2 * abs(rows.u[i]) if fades and abs(rows.u[i]) < 1e-3 * loss.weights[i] else inf
