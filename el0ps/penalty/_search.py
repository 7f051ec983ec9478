"""The numerical search for tau and mu, as magnitudes, on the side of 0 that `sign` gives.

A penalty's method comes as a function and its first argument: an unbound method and the penalty,
or a C function and its context. So the same code runs in Python and, compiled, for the solver.
"""

from collections.abc import Callable
from math import inf
from typing import Any

# Magnitudes beyond these count as 0 and as infinity.
_SMALLEST, _LARGEST = 1e-100, 1e100
_ROUNDING = 1e-14

Method = Callable[..., float]
Bracket = tuple[float, float]
NO_GUESS = (0.0, inf)


def next_trial(low: float, high: float) -> float:
    """A point strictly inside the bracket, or one of its ends when the search is over."""
    if high == inf:
        return high if low > _LARGEST else 8.0 * low if low > 0 else 1.0
    if low == 0:
        return low if high < _SMALLEST else high / 8.0
    return 0.5 * (low + high)


def bracket_slope(
    conjugate: Method, h: Any, i: int, lmbd: float, sign: float, guess: Bracket, tol: float
) -> Bracket:
    """(low, high) around tau = sup {v >= 0 : h*(sign v) <= lmbd}. `guess` is tried first."""
    low, high = 0.0, inf
    for v in guess:
        if low < v < high:
            low, high = (v, high) if conjugate(h, i, sign * v) <= lmbd else (low, v)
    v = next_trial(low, high)
    while low < v < high and high - low > tol * min(low, 1.0):
        low, high = (v, high) if conjugate(h, i, sign * v) <= lmbd else (low, v)
        v = next_trial(low, high)
    return low, high


def prox_step(prox: Method, h: Any, i: int, sign: float, tau: float, x: float) -> float:
    """One proximal step from x towards the minimisers of h(x) - tau x, of which mu is the largest.

    It moves down exactly when x > mu. The step x / tau makes the test free of scale.
    """
    eta = x / tau if tau > 0 else 1.0
    return sign * prox(h, i, sign * (x + eta * tau), eta)


def bracket_limit(prox: Method, h: Any, i: int, sign: float, tau: float, guess: Bracket) -> Bracket:
    """(low, high) around mu, the largest x at which tau is a subgradient of h."""
    low, high = 0.0, inf
    for x in guess:
        if low < x < high:
            stays = prox_step(prox, h, i, sign, tau, x) >= x * (1 - _ROUNDING)
            low, high = (x, high) if stays else (low, x)
    x = next_trial(low, high)
    while low < x < high:
        stays = prox_step(prox, h, i, sign, tau, x) >= x * (1 - _ROUNDING)
        low, high = (x, high) if stays else (low, x)
        x = next_trial(low, high)
    return low, high


def search_side(
    conjugate: Method,
    prox: Method,
    h: Any,
    i: int,
    lmbd: float,
    sign: float,
    guesses: tuple[Bracket, Bracket],
) -> tuple[float, float, tuple[Bracket, Bracket]]:
    """tau, mu and their brackets. With a like column's brackets as guesses it takes six calls."""
    slope = bracket_slope(conjugate, h, i, lmbd, sign, guesses[0], 0.0)
    tau, above = slope
    if above == inf:
        return inf, 0.0, (slope, guesses[1])
    if conjugate(h, i, sign * above) == inf:
        # The domain of h* ends at tau, so its subdifferential there is unbounded or empty.
        return tau, inf, (slope, guesses[1])
    limit = bracket_limit(prox, h, i, sign, tau, guesses[1])
    if limit[1] == inf:
        return tau, inf, (slope, limit)
    # A last step lands exactly on a bound or a kink of h, where bisection only comes close.
    mu = prox_step(prox, h, i, sign, tau, limit[0]) if limit[0] > 0 else 0.0
    return tau, mu, (slope, limit)
