"""h(x) = alpha |x| + beta x^2 on [lo, hi]: the one formula behind twelve penalties."""

from math import copysign, inf, nan, sqrt
from typing import Any

import numpy as np

from el0ps._validation import Array, PerColumn, check_columns, check_parameter, support_of
from el0ps.penalty._base import BasePenalty, Interval, Side, at

# For each parameter, its sign and whether it has to be finite.
_PARAMETERS = {
    "alpha": (1, True),
    "beta": (1, True),
    "M": (1, False),
    "x_lb": (-1, False),
    "x_ub": (1, False),
}


class Family(BasePenalty):
    """h(x) = alpha |x| + beta x^2 on [lo, hi], which is [-M, M] unless a subclass says otherwise.

    The formulas keep to what Numba compiles, because a user's subclass inherits them.
    """

    alpha: Any = 0.0
    beta: Any = 0.0
    M: Any = inf

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _PARAMETERS:
            sign, finite = _PARAMETERS[name]
            value = check_parameter(name, value, sign=sign, finite=finite)
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in vars(self).items() if name in _PARAMETERS)
        return f"{self}({', '.join(given)})"

    def _lo(self) -> PerColumn:
        return -self.M

    def _hi(self) -> PerColumn:
        return self.M

    def _reach(self, i: int, x: float) -> float:
        """How far the domain extends on the side of x."""
        return at(self._hi(), i) if x > 0 else -at(self._lo(), i)

    def value(self, i: int, x: float) -> float:
        if abs(x) > self._reach(i, x):
            return inf
        return abs(x) * (at(self.alpha, i) + at(self.beta, i) * abs(x))

    def conjugate(self, i: int, x: float) -> float:
        excess, beta, reach = abs(x) - at(self.alpha, i), at(self.beta, i), self._reach(i, x)
        if excess <= 0 or reach == 0:
            return 0.0
        if beta == 0:
            return excess * reach
        best = min(excess / (2 * beta), reach)
        return best * (excess - beta * best)

    def prox(self, i: int, x: float, eta: float) -> float:
        shrunk = max(abs(x) - eta * at(self.alpha, i), 0.0) / (1 + 2 * eta * at(self.beta, i))
        return copysign(min(shrunk, self._reach(i, x)), x)

    def subdiff(self, i: int, x: float) -> Interval:
        lo, hi, alpha = at(self._lo(), i), at(self._hi(), i), at(self.alpha, i)
        if not lo <= x <= hi:
            return [nan, nan]
        smooth = 2 * at(self.beta, i) * x
        low = -inf if x == lo else smooth + (alpha if x > 0 else -alpha)
        high = inf if x == hi else smooth + (-alpha if x < 0 else alpha)
        return [low, high]

    def conjugate_subdiff(self, i: int, x: float) -> Interval:
        # These are the maximisers of xz - h(z).
        lo, hi = at(self._lo(), i), at(self._hi(), i)
        alpha, beta = at(self.alpha, i), at(self.beta, i)
        if beta > 0:
            best = min(max(copysign(max(abs(x) - alpha, 0.0), x) / (2 * beta), lo), hi)
            return [best, best]
        low = hi if x > alpha else lo if x <= -alpha else 0.0
        high = lo if x < -alpha else hi if x >= alpha else 0.0
        return [nan, nan] if low == inf or high == -inf else [low, high]

    def _closed_form(self, i: int, lmbd: float, sign: float) -> Side:
        alpha, beta, reach = at(self.alpha, i), at(self.beta, i), self._reach(i, sign)
        if reach == 0:
            return Side(inf, 0.0, inf)
        if beta > 0 and lmbd < beta * reach * reach:
            tau = alpha + 2 * sqrt(lmbd * beta)
            return Side(tau, sqrt(lmbd / beta), tau)
        if reach == inf:
            return Side(alpha, inf, inf)
        return Side(alpha + lmbd / reach + beta * reach, reach, inf)

    def _check_columns(self, n: int) -> None:
        for name in _PARAMETERS:
            if isinstance(value := getattr(self, name, None), np.ndarray):
                check_columns(name, value, n)

    def _family(self, n: int) -> tuple[Array, Array, Array, Array] | None:
        self._check_columns(n)
        if not self._has_builtin_formulas():
            return None
        parameters: Any = self.alpha, self.beta, self._lo(), self._hi()
        if any(isinstance(values, np.ndarray) for values in parameters):
            parameters = np.broadcast_arrays(*parameters)
        table = np.broadcast_to(np.array(parameters, np.float64).reshape(4, -1), (4, n))
        return table[0], table[1], table[2], table[3]

    def _total(self, x: Array) -> float:
        x = np.asarray(x, dtype=np.float64)
        if not self._has_builtin_formulas():
            return super()._total(x)
        self._check_columns(x.size)
        support = support_of(x)
        t, alpha, beta, lo, hi = (
            values[support] if isinstance(values, np.ndarray) else values
            for values in (x, self.alpha, self.beta, self._lo(), self._hi())
        )
        size = np.abs(t)
        return inf if np.count_nonzero((t < lo) | (t > hi)) else float(size @ (alpha + beta * size))
