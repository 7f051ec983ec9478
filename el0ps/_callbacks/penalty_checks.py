"""Spot checks that a penalty's prox, conjugate and closed forms belong to its value."""

from math import copysign, inf, isclose
from typing import Any

import numpy as np

from el0ps._callbacks.pointers import extended
from el0ps.penalty._base import BasePenalty, SymmetricPenalty, search_slope_and_limit

# Where the prox is tried, as (x, eta), on both sides of 0.
_TRIALS = [
    (s * x, eta) for x, eta in ((0.07, 0.01), (0.9, 0.3), (3.1, 1.7), (47.0, 2.3)) for s in (1, -1)
]
_POINTS = [sign * x for x in (0.013, 0.6, 2.2, 31.0, 1e4) for sign in (1.0, -1.0)]
_AGREEMENT, _ROUNDING = 1e-6, 1e-10


def check_penalty(penalty: Any, n: int) -> None:
    """Raise ValueError if the methods contradict each other."""
    for i in sorted({0, n // 2, n - 1}):
        reason = _value_fault(penalty, i) or _pair_fault(penalty, i)
        if not reason and i == n - 1:
            reason = _closed_form_fault(penalty, i)
        if reason:
            raise ValueError(
                f"{type(penalty).__name__}.{reason} The solver's bounds would be false."
            )


def _value_fault(penalty: Any, i: int) -> str | None:
    """h(0) = 0, h >= 0, and h(x / 2) <= h(x) / 2, which convexity implies."""
    if not abs(zero := extended(penalty.value, i, 0.0)) <= 1e-14:
        return f"value({i}, 0) must be 0, but is {zero:.6g}."
    for x in _POINTS:
        value = extended(penalty.value, i, x)
        if value < -_ROUNDING:
            return f"value({i}, {x:g}) must not be negative, but is {value:.6g}."
        if extended(penalty.value, i, x / 2) > value / 2 * (1 + _AGREEMENT) + _ROUNDING:
            return f"value is not convex: value({i}, {x / 2:g}) is above half of value({i}, {x:g})."
    return None


def _pair_fault(penalty: Any, i: int) -> str | None:
    """h(z) + h*(v) >= zv, with equality at z = prox(x, eta) and v = (x - z) / eta."""
    points, slopes = list(_POINTS), [0.0, *_POINTS[:-2]]
    for x, eta in _TRIALS:
        z = float(penalty.prox(i, x, eta))
        value = extended(penalty.value, i, z)
        if value == inf or _is_beaten(penalty, i, x, eta, z, value):
            return (
                f"prox contradicts value: prox({i}, {x:g}, {eta:g}) gives {z:.9g}, which does not "
                "minimise (z - x)^2 / 2 + eta value(z)."
            )
        # Drawn in a little, since an inexact prox may put v just outside the conjugate's domain.
        slack = 1e-8 * abs(x) / eta
        v = copysign(max(abs(x - z) / eta - slack, 0.0), x)
        expected, found = z * v - value, extended(penalty.conjugate, i, v)
        if not abs(found - expected) <= _AGREEMENT * abs(z * v) + 2 * slack * abs(z) + _ROUNDING:
            return (
                f"conjugate contradicts value and prox: conjugate({i}, {v:.6g}) must be "
                f"{expected:.9g}, but is {found:.9g}."
            )
        points.append(z)
        slopes.append(v)
    values = np.array([extended(penalty.value, i, z) for z in points])
    floors = (np.outer(slopes, points) * (1 - _AGREEMENT) - values).max(axis=1)
    for v, floor in zip(slopes, floors, strict=True):
        if (found := extended(penalty.conjugate, i, v)) < max(floor, 0.0) - _ROUNDING:
            return (
                f"conjugate contradicts value: conjugate({i}, {v:.6g}) is {found:.9g}, but "
                f"zv - value(z) reaches {max(floor, 0.0):.9g}."
            )
    return None


def _is_beaten(penalty: Any, i: int, x: float, eta: float, z: float, value: float) -> bool:
    """Whether a neighbour of z does better in the problem that defines the prox."""
    cost = 0.5 * (z - x) ** 2 + eta * value
    return any(
        0.5 * (t - x) ** 2 + eta * extended(penalty.value, i, t) < cost * (1 - 1e-9) - _ROUNDING
        for t in (z - 1e-3 * x, z + 1e-3 * x)
    )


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
