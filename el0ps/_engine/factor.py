"""An LDL' factorisation that follows the set of moving variables, one row at a time."""

from el0ps._engine.native import at, kernel
from el0ps._engine.simd import DOUBLES, clear, fma, four_dots, load, splat, store
from el0ps._engine.state import Factor, Search

# Factor.piece: where a variable stands on its penalty. It moves on the last two.
AT_ZERO, AT_BOUND, LINEAR, CURVED = range(4)

# A dependent column gets this much of its diagonal as a pivot. The long step that follows
# runs along the dependency until some variable reaches zero or a bound.
_LEAST_PIVOT = 1e-14


@kernel
def _forward(f: Factor, stride: int, first: int) -> None:
    """vector <- U'^-1 vector, for a vector that is zero before `first`.

    Rows of U are zero up to the diagonal, so whole vectors can be subtracted. Four rows go
    together: the chain from one result to the next then runs in registers.
    """
    size, vector = f.size, f.vector
    for i in range(first & -4, size - 1, 4):
        a = at(f.upper, i * stride)
        b, c, d = at(a, stride), at(a, 2 * stride), at(a, 3 * stride)
        p = -vector[i]
        q = -vector[i + 1] - p * a[i + 1]
        r = -vector[i + 2] - p * a[i + 2] - q * b[i + 2] if i + 2 < size else 0.0
        t = -vector[i + 3] - p * a[i + 3] - q * b[i + 3] - r * c[i + 3] if i + 3 < size else 0.0
        for k in range(i & -DOUBLES, size, DOUBLES):
            part = fma(splat(q), load(b, k), fma(splat(p), load(a, k), load(vector, k)))
            store(vector, k, fma(splat(t), load(d, k), fma(splat(r), load(c, k), part)))


@kernel
def _backward(f: Factor, stride: int) -> None:
    """vector <- U^-1 vector, four rows at a time, for a vector that is zero from `size` on."""
    size, vector, solved = f.size, f.vector, f.scratch
    clear(solved, size + 4)
    for i in range((size - 1) & -4, -1, -4):
        start = (i + 4) & -DOUBLES
        a = at(f.upper, i * stride + start)
        b, c, d = at(a, stride), at(a, 2 * stride), at(a, 3 * stride)
        p, q, r, t = four_dots(a, b, c, d, at(solved, start), size - start, DOUBLES)
        k = i - start
        t = vector[i + 3] - t
        r = vector[i + 2] - r - t * c[k + 3]
        q = vector[i + 1] - q - t * b[k + 3] - r * b[k + 2]
        p = vector[i] - p - t * a[k + 3] - r * a[k + 2] - q * a[k + 1]
        solved[i], solved[i + 1], solved[i + 2], solved[i + 3] = p, q, r, t
        vector[i], vector[i + 1], vector[i + 2], vector[i + 3] = p, q, r, t


@kernel
def solve(s: Search, first: int) -> None:
    """vector <- (U' D U)^-1 vector, for a vector that is zero before `first`."""
    f, stride = s.factor, s.working.capacity
    size, vector, pivots = f.size, f.vector, f.pivots
    _forward(f, stride, first)
    for i in range(first, size):
        vector[i] /= pivots[i]
    store(vector, size, splat(0.0))
    _backward(f, stride)
    s.work += size * (8 + size / 10)


@kernel
def stiffness(s: Search, slot: int) -> float:
    """The model's curvature along a moving variable when the others follow: 1 / (H^-1)_ss."""
    f = s.factor
    clear(f.vector, f.size)
    f.vector[f.position[slot]] = 1.0
    _forward(f, s.working.capacity, f.position[slot])
    total = 0.0
    for i in range(f.position[slot], f.size):
        total += f.vector[i] ** 2 / f.pivots[i]
    return 1 / total


@kernel
def append(s: Search, slot: int) -> None:
    f, ws = s.factor, s.working
    size, stride, vector = f.size, ws.capacity, f.vector
    hessian, link, group = at(ws.hessian, slot * stride), f.link[slot], ws.group[slot]
    for i in range(size):
        vector[i] = hessian[f.slot[i]]
    if link != 0:
        for i in range(size):
            if f.held_group[i] == group:
                vector[i] += link * f.held_link[i]
    store(vector, size, splat(0.0))
    _forward(f, stride, 0)
    diagonal = pivot = hessian[slot] + f.curvature[slot] + link * link
    upper, pivots = f.upper, f.pivots
    for i in range(size):
        multiplier = vector[i] / pivots[i]
        upper[i * stride + size] = multiplier
        pivot -= multiplier * vector[i]
    pivots[size] = max(abs(pivot), _LEAST_PIVOT * diagonal)
    f.slot[size], f.position[slot] = slot, size
    f.held_curvature[size], f.held_link[size], f.held_group[size] = f.curvature[slot], link, group
    f.size += 1
    s.work += size * (8 + size / 16)


@kernel
def remove(s: Search, position: int) -> None:
    """Delete a row and its column. The rows below take a rank-one update as they move up."""
    f, stride = s.factor, s.working.capacity
    last, upper, pivots, spike = f.size - 1, f.upper, f.pivots, f.scratch
    f.position[f.slot[position]] = -1
    for i in range(position):
        row = at(upper, i * stride)
        for k in range(position, last):
            row[k] = row[k + 1]
    for k in range(position, last):
        spike[k] = upper[position * stride + k + 1]
    weight = pivots[position]
    for i in range(position, last):
        head, old = spike[i], pivots[i + 1]
        pivots[i] = old + weight * head * head
        kept, added = old / pivots[i], weight * head / pivots[i]
        weight *= kept
        source, target = at(upper, (i + 1) * stride + 1), at(upper, i * stride)
        for k in range(i + 1, last):
            entry = source[k]
            target[k] = kept * entry + added * spike[k]
            spike[k] -= head * entry
        f.slot[i] = f.slot[i + 1]
        f.position[f.slot[i]] = i
        f.held_curvature[i], f.held_link[i] = f.held_curvature[i + 1], f.held_link[i + 1]
        f.held_group[i] = f.held_group[i + 1]
    f.size = last
    s.work += (last - position) * (15 + last / 4)


@kernel
def discard(s: Search) -> None:
    f = s.factor
    for i in range(f.size):
        f.position[f.slot[i]] = -1
    f.size = 0


@kernel
def synchronise(s: Search) -> None:
    """Make the factor match every slot's `piece`, `curvature` and `link`."""
    f, ws = s.factor, s.working
    for i in range(f.size - 1, -1, -1):
        slot = f.slot[i]
        current = (
            f.piece[slot] >= LINEAR
            and f.held_curvature[i] == f.curvature[slot]
            and f.held_link[i] == f.link[slot]
            and (f.link[slot] == 0 or f.held_group[i] == ws.group[slot])
        )
        if not current and not s.shared.stop:
            remove(s, i)
    # The fractional variables come last: they leave most often, and the last rows are cheapest.
    for piece in range(CURVED, LINEAR - 1, -1):
        for slot in range(ws.size):
            if f.piece[slot] == piece and f.position[slot] < 0 and not s.shared.stop:
                append(s, slot)
