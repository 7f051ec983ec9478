"""Reading A: the single-precision copy that scans use, and products with it."""

from math import sqrt

from numpy import float32

from el0ps._engine.native import Floats, Ints, Singles, at, kernel
from el0ps._engine.simd import SINGLES, four_dots
from el0ps._engine.state import Columns

_BLOCK = 32  # columns transposed together, so that they stay in the cache between two passes


@kernel
def _measure(a: Columns, first: int, last: int) -> None:
    norms = at(a.norms, first)
    for k in range(last - first):
        norms[k] = 0.0
    for i in range(a.m):
        row, step = at(a.data, i * a.row_step + first * a.column_step), a.column_step
        if step == 1:  # the same loop, but this one is vectorised
            for k in range(last - first):
                norms[k] += row[k] * row[k]
        else:
            for k in range(last - first):
                norms[k] += row[k * step] * row[k * step]
    for k in range(last - first):
        norms[k] = sqrt(norms[k])


@kernel
def normalise(a: Columns, source: Floats, step: int, norm: float, target: Singles) -> None:
    scale = 1 / norm if norm > 0 else 0.0
    for i in range(a.m):
        target[i] = float32(source[i * step] * scale)
    for i in range(a.m, a.rows):
        target[i] = 0


@kernel
def read_columns(a: Columns, first: int, last: int) -> None:
    """Fill `norms` and `unit` for a range of columns."""
    for start in range(first, last, _BLOCK):
        stop = min(start + _BLOCK, last)
        _measure(a, start, stop)
        for j in range(start, stop):
            source = at(a.data, j * a.column_step)
            normalise(a, source, a.row_step, a.norms[j], at(a.unit, j * a.rows))


@kernel
def gather(a: Columns, j: int, target: Floats) -> None:
    """Copy column j in double precision."""
    source, step = at(a.data, j * a.column_step), a.row_step
    if j == a.n:
        for i in range(a.m):
            target[i] = 1.0
    else:
        for i in range(a.m):
            target[i] = source[i * step]


@kernel
def products(a: Columns, indices: Ints, count: int, other: Singles, out: Singles) -> None:
    """out[k] = <unit column indices[k], other>. Up to three more values are written."""
    unit, rows, last = a.unit, a.rows, count - 1
    for k in range(0, count, 4):
        out[k], out[k + 1], out[k + 2], out[k + 3] = four_dots(
            at(unit, indices[k] * rows),
            at(unit, indices[min(k + 1, last)] * rows),
            at(unit, indices[min(k + 2, last)] * rows),
            at(unit, indices[min(k + 3, last)] * rows),
            other,
            rows,
            SINGLES,
        )
