"""Describe a matrix to the engine, in one pass over it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from el0ps._engine import entry
from el0ps._engine.model.columns import ONE, Columns
from el0ps._engine.native import aligned
from el0ps._engine.native.simd import SHORTS, padded
from el0ps._validation import Array, check_matrix

_CHUNK = 1 << 22  # entries of A that are read between two looks at the clock


def read_columns(A: Array, intercept: bool, check_time: Callable[[], None]) -> Columns:
    a = _describe(A, intercept)
    width = max(_CHUNK // a.m, 8)
    for first in range(0, a.n, width):
        check_time()
        chunk = slice(first, min(first + width, a.n))
        entry.read_columns(a.address, chunk.start, chunk.stop)
        check_norms(a.norms[chunk], A, slice(None), chunk, a.centre[chunk])
    return a


def check_norms(norms: Array, A: Array, rows: Any, chunk: slice, centre: Array) -> None:
    """Refuse NaN, and columns whose squares leave the range of a double."""
    if not norms.max() < 1e140:
        check_matrix("A", A)
        raise ValueError("A has a column of norm above 1e140. Rescale it.")
    tiny = norms < 1e-140
    if tiny.any() and (A[:, chunk][:, tiny][rows] != centre[tiny]).any():
        raise ValueError("A has a nonzero column of norm below 1e-140. Rescale it.")


def _describe(data: Array, intercept: bool) -> Columns:
    m, n = data.shape
    rows, count = padded(m, SHORTS), n + intercept
    a = Columns(m=m, rows=rows, n=n, count=count, data=data)
    a.norms, a.centre = np.zeros(count), np.zeros(count)
    a.row_step, a.column_step = (stride // data.itemsize for stride in data.strides)
    a.unit = aligned(rows * count, np.int16, zero=False)
    # Rounding moves a unit vector by at most d, so a product by 2 d + d^2. Integer sums are
    # exact, and the last term covers their conversion to single precision.
    d = m**0.5 / (2 * ONE)
    a.rounding = 2 * d + d * d + 2.0**-21
    if intercept:
        a.norms[n], a.centre[n] = m**0.5, -1.0
        a.unit[rows * n :] = (np.arange(rows) < m) * round(ONE / m**0.5)
    return a
