"""Reading A: the 16-bit copy that scans use, and products with it."""

from math import sqrt

from numpy import float32, int16, int32, rint

from el0ps._engine.native import Floats, Ints, Shorts, Singles, at, inlined, kernel
from el0ps._engine.simd import DOUBLES, SHORTS, dot, four_dots, splat, store
from el0ps._engine.state import Columns

ONE = 32767  # in fixed point. By Cauchy-Schwarz, a product of unit vectors fits 32 bits.
_BLOCK = 32  # columns transposed together, so that they stay in the cache between two passes


@kernel
def _dot(column: Floats, step: int, other: Floats, m: int) -> float:
    """For a column of the user's array, which is not padded."""
    whole = m & -DOUBLES if step == 1 else 0
    total = dot(column, other, whole)
    for i in range(whole, m):
        total += column[i * step] * other[i]
    return total


@kernel
def _measure_rows(a: Columns, first: int, last: int) -> None:
    """The norms of some columns, row by row."""
    norms, step = at(a.norms, first), a.column_step
    for k in range(last - first):
        norms[k] = 0.0
    for i in range(a.m):
        row = at(a.data, i * a.row_step + first * step)
        for k in range(last - first):
            norms[k] += row[k * step] * row[k * step]
    for k in range(last - first):
        norms[k] = sqrt(norms[k])


@inlined
def normalise(a: Columns, source: Floats, step: int, norm: float, target: Shorts) -> None:
    scale = ONE / norm if norm > 0 else 0.0
    store(target, a.rows - SHORTS, splat(int16(0)))
    for i in range(a.m):
        target[i] = int16(int32(rint(source[i * step] * scale)))


@inlined
def _from_fixed(product: int) -> float32:
    return float32(product) * float32(1 / ONE**2)


@kernel
def read_columns(a: Columns, first: int, last: int) -> None:
    """Fill `norms` and `unit` for a range of columns, reading A in the order of its memory."""
    if a.row_step == 1:
        for j in range(first, last):
            source = at(a.data, j * a.column_step)
            a.norms[j] = sqrt(_dot(source, 1, source, a.m))
            normalise(a, source, 1, a.norms[j], at(a.unit, j * a.rows))
        return
    for start in range(first, last, _BLOCK):
        stop = min(start + _BLOCK, last)
        _measure_rows(a, start, stop)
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
    elif step == 1:  # the same as below, but vectorised
        for i in range(a.m):
            target[i] = source[i]
    else:
        for i in range(a.m):
            target[i] = source[i * step]


@kernel
def products(a: Columns, indices: Ints, count: int, other: Shorts, out: Singles) -> None:
    """out[k] = <unit column indices[k], other>. Up to three more values are written."""
    unit, rows, last = a.unit, a.rows, count - 1
    for k in range(0, count, 4):
        sums = four_dots(
            at(unit, indices[k] * rows),
            at(unit, indices[min(k + 1, last)] * rows),
            at(unit, indices[min(k + 2, last)] * rows),
            at(unit, indices[min(k + 3, last)] * rows),
            other,
            rows,
            SHORTS,
        )
        out[k], out[k + 1] = _from_fixed(sums[0]), _from_fixed(sums[1])
        out[k + 2], out[k + 3] = _from_fixed(sums[2]), _from_fixed(sums[3])


@kernel
def exact_product(a: Columns, j: int, other: Floats) -> float:
    """<column j, other> in double precision."""
    return _dot(at(a.data, j * a.column_step), a.row_step, other, a.m)
