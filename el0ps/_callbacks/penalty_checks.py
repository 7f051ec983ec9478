"""Spot checks that a penalty's prox, conjugate and closed forms belong to its value.

They try every column, through the C functions that the engine will call.
"""

from math import copysign, inf, isclose
from typing import Any

import numpy as np
from numba import njit

from el0ps._callbacks.pointers import OF_NUMBER, PROX, Callbacks, extended
from el0ps.penalty._base import BasePenalty, SymmetricPenalty, search_slope_and_limit

# Where the prox is tried, as (x, eta), on both sides of 0.
_TRIALS = tuple(
    (s * x, eta) for x, eta in ((0.07, 0.01), (0.9, 0.3), (3.1, 1.7), (47.0, 2.3)) for s in (1, -1)
)
_POINTS = tuple(sign * x for x in (0.013, 0.6, 2.2, 31.0, 1e4) for sign in (1.0, -1.0))
_AGREEMENT, _ROUNDING = 1e-6, 1e-10
# A fault is its place in this list, the column, and three numbers for the message.
_FAULTS = (
    "value({i}, 0) must be 0, but is {0:.6g}.",
    "value({i}, {0:g}) must not be negative, but is {1:.6g}.",
    "value is not convex: value({i}, {0:g}) is above half of value({i}, {1:g}).",
    "prox contradicts value: prox({i}, {0:g}, {1:g}) gives {2:.9g}, which does not minimise "
    "(z - x)^2 / 2 + eta value(z).",
    "conjugate contradicts value and prox: conjugate({i}, {0:.6g}) must be {1:.9g}, not {2:.9g}.",
    "conjugate contradicts value: conjugate({i}, {0:.6g}) is {1:.9g}, but zv - value(z) reaches "
    "{2:.9g}.",
)
_NOT_ZERO, _NEGATIVE, _NOT_CONVEX, _WRONG_PROX, _WRONG_CONJUGATE, _LOW_CONJUGATE, _NONE = range(7)
Fault = tuple[int, int, float, float, float]


def check_penalty(callbacks: Callbacks, n: int) -> None:
    """Raise ValueError if the methods contradict each other."""
    penalty, (value, conjugate, prox) = callbacks.instance, callbacks.addresses
    pointers = OF_NUMBER(value), OF_NUMBER(conjugate), PROX(prox)
    kind, i, *numbers = _first_fault(*pointers, callbacks.context, n)
    callbacks.check()
    reason = (
        _closed_form_fault(penalty, i) if kind == _NONE else _FAULTS[kind].format(*numbers, i=i)
    )
    if reason:
        raise ValueError(f"{type(penalty).__name__}.{reason} The solver's bounds would be false.")


@njit(cache=True, nogil=True)
def _first_fault(value: Any, conjugate: Any, prox: Any, h: int, n: int) -> Fault:
    count = len(_POINTS)
    # Pairs (z, h(z)), and a slope to try with each.
    points, values, slopes = np.empty((3, count + len(_TRIALS)))
    for i in range(n):
        # h(0) = 0, h >= 0, and h(x / 2) <= h(x) / 2, which convexity implies.
        if not abs(value(h, i, 0.0)) <= 1e-14:
            return _NOT_ZERO, i, value(h, i, 0.0), 0.0, 0.0
        for k, x in enumerate(_POINTS):
            points[k], values[k], slopes[k] = x, value(h, i, x), x if k < count - 2 else 0.0
            if values[k] < -_ROUNDING:
                return _NEGATIVE, i, x, values[k], 0.0
            if value(h, i, x / 2) > values[k] / 2 * (1 + _AGREEMENT) + _ROUNDING:
                return _NOT_CONVEX, i, x / 2, x, 0.0
        # h(z) + h*(v) = zv at z = prox(x, eta) and v = (x - z) / eta.
        for k, (x, eta) in enumerate(_TRIALS, count):
            z = points[k] = prox(h, i, x, eta)
            values[k] = value(h, i, z)
            cost = (0.5 * (z - x) ** 2 + eta * values[k]) * (1 - 1e-9) - _ROUNDING
            for t in (z - 1e-3 * x, z + 1e-3 * x):
                if not cost < inf or 0.5 * (t - x) ** 2 + eta * value(h, i, t) < cost:
                    return _WRONG_PROX, i, x, eta, z
            # Drawn in a little, since an inexact prox may put v just outside the domain of h*.
            slack = 1e-8 * abs(x) / eta
            v = slopes[k] = copysign(max(abs(x - z) / eta - slack, 0.0), x)
            expected, found = z * v - values[k], conjugate(h, i, v)
            if abs(found - expected) > abs(z) * (_AGREEMENT * abs(v) + 2 * slack) + _ROUNDING:
                return _WRONG_CONJUGATE, i, v, expected, found
        # h(z) + h*(v) >= zv for all pairs.
        for v in slopes:
            floor = 0.0
            for k in range(points.size):
                floor = max(floor, v * points[k] * (1 - _AGREEMENT) - values[k])
            if conjugate(h, i, v) < floor - _ROUNDING:
                return _LOW_CONJUGATE, i, v, conjugate(h, i, v), floor
    return _NONE, n - 1, 0.0, 0.0, 0.0


def _closed_form_fault(penalty: Any, i: int) -> str | None:
    """The solver finds tau and mu itself, but a closed form that differs reveals a mistake."""
    for suffix, sign in (("", 1.0), ("_pos", 1.0), ("_neg", -1.0)):
        slope, limit = (_own(penalty, f"param_{kind}{suffix}") for kind in ("slope", "limit"))
        for lmbd in (0.037, 2.9) if slope or limit else ():
            tau, mu = search_slope_and_limit(penalty, i, lmbd, sign)
            if slope and not isclose(sign * slope(i, lmbd), tau, rel_tol=1e-5, abs_tol=1e-7):
                return _mismatch(slope, i, lmbd, sign * tau)
            if limit and not _is_limit(penalty, i, lmbd, sign, tau, mu, sign * limit(i, lmbd)):
                return _mismatch(limit, i, lmbd, sign * mu)
    return None


def _is_limit(
    penalty: Any, i: int, lmbd: float, sign: float, tau: float, mu: float, claimed: float
) -> bool:
    if isclose(claimed, mu, rel_tol=1e-4, abs_tol=1e-7):
        return True
    # Where h is all but straight, any point at which tau |x| touches h + lmbd will do.
    touches = extended(penalty.value, i, sign * claimed) + lmbd
    return 0 < claimed < inf and isclose(tau * claimed, touches, rel_tol=1e-9)


def _own(penalty: Any, name: str) -> Any:
    """The method `name`, if the penalty has one that it does not inherit from the library."""
    inherited = (None, getattr(BasePenalty, name, None), getattr(SymmetricPenalty, name))
    return None if getattr(type(penalty), name, None) in inherited else getattr(penalty, name)


def _mismatch(method: Any, i: int, lmbd: float, expected: float) -> str:
    return (
        f"{method.__name__} contradicts conjugate and prox: for column {i} and lmbd = {lmbd:g} it "
        f"must give {expected:.9g}, but gives {method(i, lmbd):.9g}."
    )
