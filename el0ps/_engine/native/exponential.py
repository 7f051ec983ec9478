"""An exponential that LLVM can vectorise, which a call to the C library's would prevent."""

from math import factorial, log

from numpy import float64, int64

from el0ps._engine.native.compiler import inlined

# These two add up to log 2. The first ends in so many zeros that its multiples here are exact.
_LOG2_HIGH, _LOG2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_OVER_LOG2 = 1 / log(2)
_ROUNDER = 1.5 * 2.0**52  # Adding this rounds to an integer, which is left in the lowest bits.
_UNDERFLOW = 746.0
_SERIES = tuple(1 / factorial(k) for k in range(2, 14))  # of (exp(r) - 1 - r) / r^2


@inlined
def _four_terms(first: int, r: float, square: float) -> float:
    c = _SERIES
    return c[first] + c[first + 1] * r + (c[first + 2] + c[first + 3] * r) * square


@inlined
def decay(t: float) -> float:
    """Return exp(-t) for t >= 0, to within one unit in the last place."""
    x = -_UNDERFLOW if t > _UNDERFLOW else -t
    shifted = x * _OVER_LOG2 + _ROUNDER
    k = shifted - _ROUNDER
    high, low = x - k * _LOG2_HIGH, k * _LOG2_LOW
    r = high - low
    square = r * r
    fourth = square * square
    series = _four_terms(4, r, square) + fourth * _four_terms(8, r, square)
    series = _four_terms(0, r, square) + fourth * series
    # This is 2^(k + 64), which unlike 2^k is never subnormal.
    power = int64((float64(shifted).view(int64) + 1023 + 64) << 52).view(float64)
    return float((1 + (high + (square * series - low))) * power * 2.0**-64)
