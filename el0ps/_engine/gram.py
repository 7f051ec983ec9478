"""Cached columns of A'A, in single precision and for unit columns.

With least squares, A'u = A'y - sum_j x_j A'a_j costs n per nonzero instead of m per live column.
"""

from math import sqrt

from numpy import float32

from el0ps._engine.columns import normalise
from el0ps._engine.native import Singles, at, inlined, kernel
from el0ps._engine.simd import SINGLES, dot, fma, load, splat, store, totals
from el0ps._engine.state import FREE, Search

_BATCH = 4  # columns computed in one pass over A


@inlined
def gram_row(s: Search, index: int) -> Singles:
    """Row 0 belongs to y, and `gram_slot` tells the others."""
    return at(s.scan.gram, index * s.scan.gram_stride)


@kernel
def _multiply(s: Search, a: Singles, b: Singles, c: Singles, d: Singles) -> None:
    """Append the products of four vectors with all columns, taken two at a time."""
    unit, rows, count = s.columns.unit, s.columns.rows, s.columns.count
    out, stride = gram_row(s, s.scan.gram_count), s.scan.gram_stride
    for j in range(0, count, 2):
        left, right = at(unit, j * rows), at(unit, min(j + 1, count - 1) * rows)
        la = lb = lc = ld = ra = rb = rc = rd = splat(float32(0))
        for i in range(0, rows, SINGLES):
            one, two = load(left, i), load(right, i)
            la, ra = fma(load(a, i), one, la), fma(load(a, i), two, ra)
            lb, rb = fma(load(b, i), one, lb), fma(load(b, i), two, rb)
            lc, rc = fma(load(c, i), one, lc), fma(load(c, i), two, rc)
            ld, rd = fma(load(d, i), one, ld), fma(load(d, i), two, rd)
        left_sums, right_sums = totals((la, lb, lc, ld)), totals((ra, rb, rc, rd))
        for k in range(_BATCH):
            out[k * stride + j], out[k * stride + j + 1] = left_sums[k], right_sums[k]
    s.scan.gram_count += _BATCH
    s.work += count * (4 + rows / 10)
    s.stats[7] += 1


@kernel
def _list_missing(s: Search) -> tuple[int, int]:
    """Put the nonzero columns that are not cached in `picked`; count them and all nonzeros."""
    ws = s.working
    missing, nonzeros = 0, 0
    for slot in range(ws.size):
        if ws.x[slot] != 0:
            nonzeros += 1
            if s.scan.gram_slot[ws.column[slot]] < 0:
                ws.picked[missing] = ws.column[slot]
                missing += 1
    return missing, nonzeros


@kernel
def _fill_batch(s: Search, count: int) -> int:
    """Round the list up to whole batches with the columns most likely to be needed next."""
    ws = s.working
    while count % _BATCH:
        chosen, best = ws.picked[count - 1], -2 * s.penalty.lmbd
        for slot in range(ws.size):
            if ws.mode[slot] == FREE and ws.x[slot] == 0 and ws.gain[slot] > best:
                if s.scan.gram_slot[ws.column[slot]] < 0:
                    chosen, best = ws.column[slot], ws.gain[slot]
        s.scan.gram_slot[chosen] = 0
        ws.picked[count] = chosen
        count += 1
    return count


@kernel
def _cache(s: Search, count: int) -> None:
    a, scan, picked = s.columns, s.scan, s.working.picked
    if scan.gram_count == 0:
        y = scan.direction
        normalise(a, s.loss.y, 1, sqrt(dot(s.loss.y, s.loss.y, a.m)), y)
        _multiply(s, y, y, y, y)
    for first in range(0, _fill_batch(s, count), _BATCH):
        for k in range(_BATCH):
            scan.gram_slot[picked[first + k]] = scan.gram_count + k
        _multiply(
            s,
            at(a.unit, picked[first] * a.rows),
            at(a.unit, picked[first + 1] * a.rows),
            at(a.unit, picked[first + 2] * a.rows),
            at(a.unit, picked[first + 3] * a.rows),
        )


@kernel
def gram_is_ready(s: Search) -> bool:
    """Whether to scan through the cache. It buys missing columns with what it would have saved."""
    a, scan = s.columns, s.scan
    if scan.gram_capacity == 0:
        return False
    missing, nonzeros = _list_missing(s)
    saving = float(s.tree.live_count * a.rows - (nonzeros + 1) * a.count)
    if saving <= 0:
        return False
    scan.gram_credit += saving * s.options.tune[4]
    if missing > 0 or scan.gram_count == 0:
        batches = (missing + _BATCH - 1) // _BATCH + (scan.gram_count == 0)
        price = float(batches * a.count * a.rows)
        if scan.gram_credit < price or scan.gram_count + batches * _BATCH > scan.gram_capacity:
            return False
        if price > 5e8:  # too long to go without a look at the clock
            return False
        scan.gram_credit -= price
        _cache(s, missing)
    return True


@kernel
def _accumulate(s: Search, index: int, weight: float) -> None:
    dense, row, factor = s.scan.dense, gram_row(s, index), splat(float32(weight))
    for j in range(0, s.columns.count, SINGLES):
        store(dense, j, fma(factor, load(row, j), load(dense, j)))


@kernel
def gram_products(s: Search) -> tuple[float, float]:
    """Fill `products`. Returns their scale, and a bound on their error before scaling."""
    a, ws, scan = s.columns, s.working, s.scan
    y_norm = scale = sqrt(dot(s.loss.y, s.loss.y, a.m))
    for slot in range(ws.size):
        scale += abs(ws.x[slot]) * a.norms[ws.column[slot]]
    dense, live, products, terms = scan.dense, s.tree.live, scan.products, 1
    for j in range(0, a.count, SINGLES):
        store(dense, j, splat(float32(0)))
    _accumulate(s, 0, y_norm / scale)
    for slot in range(ws.size):
        if ws.x[slot] != 0:
            j = ws.column[slot]
            _accumulate(s, scan.gram_slot[j], -ws.x[slot] * a.norms[j] / scale)
            terms += 1
    for k in range(s.tree.live_count):
        products[k] = dense[live[k]]
    s.work += terms * a.count / 12 + s.tree.live_count
    s.stats[8] += terms * a.count
    # The weights add up to 1 in absolute value, and each term is rounded twice.
    return scale, a.rounding + terms * 2.0**-22
