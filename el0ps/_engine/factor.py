"""An LDL' factorisation that follows the set of moving variables, one row at a time."""

from el0ps._engine.native import at, kernel
from el0ps._engine.simd import DOUBLES, add_multiple, dot
from el0ps._engine.state import Factor, Search

# Factor.piece: where a variable stands on its penalty. It moves on the last two.
AT_ZERO, AT_BOUND, LINEAR, CURVED = range(4)

# A dependent column gets this much of its diagonal as a pivot. The long step that follows
# runs along the dependency until some variable reaches zero or a bound.
_LEAST_PIVOT = 1e-14


@kernel
def _forward(f: Factor, stride: int) -> None:
    """vector <- U'^-1 vector. Rows of U are zero up to the diagonal, so whole vectors do."""
    size, vector, upper = f.size, f.vector, f.upper
    for i in range(size - 1):
        start = (i + 1) & -DOUBLES
        add_multiple(at(vector, start), -vector[i], at(upper, i * stride + start), size - start)


@kernel
def solve(s: Search) -> None:
    """vector <- (U' D U)^-1 vector."""
    f, stride = s.factor, s.working.capacity
    size, vector, upper, pivots = f.size, f.vector, f.upper, f.pivots
    _forward(f, stride)
    for i in range(size):
        vector[i] /= pivots[i]
    for i in range(size, size + DOUBLES):
        vector[i] = 0.0
    for i in range(size - 2, -1, -1):
        start = (i + 1) & -DOUBLES
        vector[i] -= dot(at(vector, start), at(upper, i * stride + start), size - start)
    s.work += size * (15 + size / 8)


@kernel
def _append(s: Search, slot: int) -> None:
    f, ws = s.factor, s.working
    size, stride, vector = f.size, ws.capacity, f.vector
    hessian, link, group = at(ws.hessian, slot * stride), f.link[slot], ws.group[slot]
    for i in range(size):
        vector[i] = hessian[f.slot[i]]
    if link != 0:
        for i in range(size):
            if f.held_group[i] == group:
                vector[i] += link * f.held_link[i]
    _forward(f, stride)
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
        if not current:
            remove(s, i)
    # The fractional variables come last: they leave most often, and the last rows are cheapest.
    for piece in range(CURVED, LINEAR - 1, -1):
        for slot in range(ws.size):
            if f.piece[slot] == piece and f.position[slot] < 0 and not s.shared.stop:
                _append(s, slot)
