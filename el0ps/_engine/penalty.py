"""h, h* and g**, for h(x) = alpha |x| + beta x^2 on a box, or through a user's functions.

`e` is a column's entry in the penalty's arrays.
"""

from math import copysign, inf, nan, sqrt

from el0ps._engine.native import call_function, inlined, kernel
from el0ps._engine.state import NONZERO, Penalty

# A group's cost has a corner where the box binds. The primal solver rounds it off over this
# much of the group's mass; the bounds, which come from the dual, do not.
CORNER = 1e-6


@inlined
def entry_of(h: Penalty, j: int) -> int:
    return j if h.varied else int(j == h.n)


@inlined
def side(e: int, x: float) -> int:
    """The index in `bound`, `tau` and `mu` for the sign of x."""
    return 2 * e + (x < 0)


@inlined
def is_custom(h: Penalty, e: int) -> bool:
    return h.custom != 0 and e < h.n


@kernel
def family_slope(alpha: float, beta: float, bound: float, lmbd: float) -> float:
    """tau, the largest v with h*(v) <= lmbd."""
    if bound == 0:
        return inf
    if beta > 0 and lmbd < beta * bound * bound:
        return alpha + 2 * sqrt(lmbd * beta)
    return alpha if bound == inf else alpha + lmbd / bound + beta * bound


@kernel
def tabulate_family(h: Penalty) -> None:
    """Fill `tau`, `mu` and `likeness`."""
    for e in range(h.entries):
        beta = h.beta[e]
        for k in range(2 * e, 2 * e + 2):
            h.tau[k] = family_slope(h.alpha[e], beta, h.bound[k], h.lmbd)
            h.mu[k] = min(h.bound[k], sqrt(h.lmbd / beta)) if beta > 0 else h.bound[k]
        # A group's cost depends on its members through beta mu^2 alone.
        low, high = min(h.mu[2 * e], h.mu[2 * e + 1]), max(h.mu[2 * e], h.mu[2 * e + 1])
        alike = high < inf and (beta == 0 or low == 0 or low == high)
        h.likeness[e] = min(beta * high * high, h.lmbd) if alike else nan


@inlined
def value(h: Penalty, e: int, x: float) -> float:
    """h(x)."""
    if is_custom(h, e):
        return call_function(h.value_at, (h.context, e, x))
    return abs(x) * (h.alpha[e] + h.beta[e] * abs(x))


@inlined
def gain(h: Penalty, e: int, v: float) -> float:
    """p = h*(v) - lmbd: what the dual bound loses if the variable is nonzero."""
    if is_custom(h, e):
        conjugate = call_function(h.conjugate_at, (h.context, e, v))
        return conjugate - h.lmbd if conjugate == conjugate else inf
    excess, beta, bound = abs(v) - h.alpha[e], h.beta[e], h.bound[side(e, v)]
    if excess <= 0:
        return -h.lmbd
    if beta == 0:
        return excess * bound - h.lmbd
    x = min(excess / (2 * beta), bound)
    return x * (excess - beta * x) - h.lmbd


@inlined
def prox(h: Penalty, e: int, x: float, eta: float) -> float:
    """argmin_t (t - x)^2 / 2 + eta h(t)."""
    if is_custom(h, e):
        return call_function(h.prox_at, (h.context, e, x, eta))
    shrunk = max(abs(x) - eta * h.alpha[e], 0.0) / (1 + 2 * eta * h.beta[e])
    return copysign(min(shrunk, h.bound[side(e, x)]), x)


@inlined
def relaxed_value(h: Penalty, e: int, x: float, mode: int) -> float:
    """A node's term for one variable: h + lmbd if it is fixed nonzero, else g**."""
    if x == 0:
        return h.lmbd if mode == NONZERO else 0.0
    if mode != NONZERO and abs(x) < h.mu[side(e, x)]:
        return h.tau[side(e, x)] * abs(x)
    return value(h, e, x) + h.lmbd


@inlined
def open_sign(h: Penalty, e: int) -> float:
    """A sign that the variable may take."""
    return 1.0 if h.mu[2 * e] > 0 else -1.0


@kernel
def group_cost(h: Penalty, leader: int, mass: float) -> float:
    """What "one member is nonzero" adds to the members' g**, where mass = sum |x| / mu."""
    lack = 1 - mass
    if lack <= 0:
        return 0.0
    if h.custom:
        sign = open_sign(h, leader)
        total = mass * h.mu[side(leader, sign)]
        return h.lmbd + value(h, leader, sign * total) - h.tau[side(leader, sign)] * total
    curved = h.likeness[leader]
    rounded = lack - CORNER / 2 if lack > CORNER else lack * lack / (2 * CORNER)
    return curved * lack * lack + (h.lmbd - curved) * rounded
