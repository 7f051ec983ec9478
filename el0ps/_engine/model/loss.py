"""f and its gradient."""

from math import exp, expm1, inf, log, log1p, sinh, sqrt, tanh

from el0ps._engine.native import Floats, Struct, call_function, call_procedure, kernel
from el0ps._engine.native.dense import dot
from el0ps._engine.native.simd import DOUBLES, fma, load, splat, totals

LEAST_SQUARES, LOGISTIC, SQUARED_HINGE, LOG_COSH, POISSON, KULLBACK_LEIBLER, CUSTOM_LOSS = range(7)
# How far inside its domain Kullback-Leibler keeps a mean, relative to the terms that make it up
DOMAIN_MARGIN = 1e-11


class Loss(Struct):
    kind: int
    m: int
    y: Floats
    log_y: Floats  # for Poisson
    weights: Floats
    constant: float  # added to least squares
    infimum: float
    ceiling: float  # a point whose loss is higher is a worse start than zero
    gradient_scale: float  # the size of the terms that cancel in the gradient
    w_error: float  # what the formulas' own rounding amounts to, as a change in w
    offset: float  # Kullback-Leibler's e
    context: int  # a custom loss: its data and its functions' addresses
    value_at: int
    gradient_at: int


class Fit(Struct):
    """The loss at the current point, and the curvature of its quadratic model."""

    w: Floats  # A x
    w_low: Floats  # its rounding error, while it is summed exactly
    w_error: float  # bounds the distance from w to A x
    w_drift: float  # likewise, but for the last rounding of each entry
    magnitude: Floats  # |A| |x|, for Kullback-Leibler
    value: float
    u: Floats  # the dual point: -f'(w) for a smooth loss
    u_norm: float
    tangent: float  # f(z) >= tangent - <u, z - w> for all z
    curvature: Floats  # f'' where the model was made
    anchor_w: Floats  # for a custom loss, w and u there
    anchor_u: Floats
    probe: Floats  # a point at which it is tried


@kernel
def height_of(loss: Loss, value: float) -> float:
    """How far a value is above the infimum, or its size if that is not known."""
    return value - loss.infimum if loss.infimum > -inf else abs(value)


@kernel
def _least_squares(loss: Loss, w: Floats, u: Floats) -> float:
    y, weights = loss.y, loss.weights
    for i in range(loss.m):
        u[i] = weights[i] * (y[i] - w[i])
    total = splat(0.0)
    for i in range(0, loss.m, DOUBLES):
        total = fma(load(u, i), fma(splat(-1.0), load(w, i), load(y, i)), total)
    return totals((total,))[0] / 2 + loss.constant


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
def _poisson(loss: Loss, w: Floats, u: Floats) -> float:
    total = 0.0
    for i in range(loss.m):
        y = loss.y[i]
        excess = y * expm1(w[i] - loss.log_y[i]) if y > 0 else exp(w[i])  # of the mean over y
        total += loss.weights[i] * (excess - y * (w[i] - loss.log_y[i]))
        u[i] = -loss.weights[i] * excess
    return total


@kernel
def _kullback_leibler(loss: Loss, fit: Fit) -> float:
    """inf unless w is safely inside the domain."""
    total = 0.0
    for i in range(loss.m):
        y, mean = loss.y[i], fit.w[i] + loss.offset
        if mean <= DOMAIN_MARGIN / 100 * fit.magnitude[i]:
            return inf
        total += loss.weights[i] * (mean - y + (y * log(y / mean) if y > 0 else 0.0))
    return total


@kernel
def evaluate_loss(loss: Loss, fit: Fit) -> None:
    """Set `value` from `fit.w`, inf outside the domain; and the dual point if f is smooth."""
    if loss.kind == KULLBACK_LEIBLER:
        fit.value = _kullback_leibler(loss, fit)
        return
    fit.value = fit.tangent = _smooth_loss(loss, fit.w, fit.u)
    fit.u_norm = sqrt(dot(fit.u, fit.u, loss.m))
    if not fit.value + fit.u_norm < inf:
        fit.value, fit.tangent = inf, -inf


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
    if loss.kind == POISSON:
        return _poisson(loss, w, u)
    value = call_function(loss.value_at, (loss.context, w, loss.m))
    if value < inf:
        call_procedure(loss.gradient_at, (loss.context, w, u, loss.m))
        for i in range(loss.m):
            u[i] = -u[i]
    return value
