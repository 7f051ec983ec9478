"""The Kullback-Leibler loss, by a primal-dual interior-point method.

Each row has a mean s = w + e and a dual z = 1 - f'(w), and at the optimum s z = y with s, z >= 0.
That holds for a zero count too, whose mean may sit on the edge of the domain, where f has no
gradient. Linearising s z = y gives a quadratic model, from a start that need not be feasible.
"""

from math import inf, log

from el0ps._engine.native import Floats, inlined, kernel
from el0ps._engine.state import Fit, Loss

# Both relative to the terms that make up a row of A x, and so to its rounding error:
_MARGIN = 1e-11  # how far inside the domain a zero count's mean stays
_SOFTNESS = 1e-4  # the model's least compliance, so that rounding errors hardly move z


@kernel
def count_loss(loss: Loss, fit: Fit) -> float:
    """f(w); inf unless w is safely inside the domain."""
    total = 0.0
    for i in range(loss.m):
        y, mean = loss.y[i], fit.w[i] + loss.offset
        if mean <= _MARGIN / 100 * fit.magnitude[i]:
            return inf
        total += loss.weights[i] * (mean - y + (y * log(y / mean) if y > 0 else 0.0))
    return total


@kernel
def start_interior(loss: Loss, fit: Fit) -> None:
    typical = loss.offset
    for i in range(loss.m):
        typical += loss.y[i] / loss.m
    fit.barrier = typical / 10
    for i in range(loss.m):
        fit.mean[i] = max(fit.w[i], (loss.y[i] + typical) / 10)
        fit.z[i] = (loss.y[i] or fit.barrier) / fit.mean[i]


@kernel
def linearise(loss: Loss, fit: Fit) -> None:
    """Set the model's `curvature`, and in `anchor` the mean at which it leaves z as it is."""
    largest = 1.0
    for i in range(loss.m):
        largest = max(largest, fit.z[i])
    for i in range(loss.m):
        z = fit.z[i]
        fit.anchor[i], compliance = loss.y[i] / z, fit.mean[i] / z
        if loss.y[i] == 0:
            fit.anchor[i] = max(fit.barrier / z, min(_MARGIN * fit.magnitude[i], loss.offset / 2))
            compliance += _SOFTNESS * fit.magnitude[i] / largest
        fit.curvature[i] = loss.weights[i] / compliance


@inlined
def _model_z(loss: Loss, fit: Fit, i: int) -> float:
    shortfall = fit.anchor[i] - fit.w[i] - loss.offset
    return fit.z[i] + fit.curvature[i] / loss.weights[i] * shortfall


@kernel
def model_dual_point(loss: Loss, fit: Fit, u: Floats) -> None:
    """Minus the model's gradient at w."""
    for i in range(loss.m):
        u[i] = loss.weights[i] * (_model_z(loss, fit, i) - 1)


@kernel
def step_interior(loss: Loss, fit: Fit) -> None:
    """Move s and z towards the model's answer at w, as far as they stay positive."""
    z_steps, mean_steps, length = fit.scratch, fit.probe, 1.0
    for i in range(loss.m):
        z_steps[i] = _model_z(loss, fit, i) - fit.z[i]
        mean_steps[i] = fit.anchor[i] - fit.mean[i] * (1 + z_steps[i] / fit.z[i])
        loss_rate = max(-z_steps[i] / fit.z[i], -mean_steps[i] / fit.mean[i])
        length = min(length, 0.95 / loss_rate) if loss_rate > 0 else length
    for i in range(loss.m):
        fit.z[i] += length * z_steps[i]
        fit.mean[i] += length * mean_steps[i]
    fit.barrier = max(fit.barrier * (1 - 0.8 * length), 1e-25 * loss.ceiling)


@kernel
def count_dual(loss: Loss, fit: Fit) -> float:
    """Set u from z, and return -f*(-u)."""
    total = 0.0
    for i in range(loss.m):
        fit.u[i] = loss.weights[i] * (fit.z[i] - 1)
        total += loss.weights[i] * loss.y[i] * log(fit.z[i]) - loss.offset * fit.u[i]
    return total
