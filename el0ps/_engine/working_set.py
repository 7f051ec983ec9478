"""The working set: its columns, the model's Hessian on them, and the loss at its point."""

from el0ps._engine.columns import gather
from el0ps._engine.control import halted
from el0ps._engine.factor import AT_ZERO, discard, remove
from el0ps._engine.loss import anchor_model, apply_curvature, evaluate_loss, second_derivative
from el0ps._engine.native import Floats, at, inlined, kernel
from el0ps._engine.penalty import entry_of, group_cost, relaxed_value, side
from el0ps._engine.simd import DOUBLES, add_multiple, clear, combine, dot, four_dots
from el0ps._engine.state import (
    FREE,
    KULLBACK_LEIBLER,
    LEAST_SQUARES,
    NEVER,
    NONZERO,
    SQUARED_HINGE,
    ZERO,
    Search,
)


@inlined
def atom(s: Search, slot: int) -> Floats:
    return at(s.working.atoms, slot * s.columns.rows)


@inlined
def hessian_row(s: Search, slot: int) -> Floats:
    return at(s.working.hessian, slot * s.working.capacity)


@inlined
def move(s: Search, slot: int, step: float) -> None:
    """Update the model's v for x[slot] += step."""
    add_multiple(s.working.v, -step, hessian_row(s, slot), s.working.size)


@kernel
def correlate(s: Search, other: Floats, count: int, out: Floats) -> None:
    """out[slot] = <atom, other> for the first slots. Up to three more values are written."""
    atoms, rows, m = s.working.atoms, s.columns.rows, s.columns.m
    for k in range(0, count, 4):
        a = at(atoms, k * rows)
        out[k], out[k + 1], out[k + 2], out[k + 3] = four_dots(
            a, at(a, rows), at(a, 2 * rows), at(a, 3 * rows), other, m, DOUBLES
        )
    s.work += count * (2 + m / 12)


@kernel
def _fill_hessian(s: Search, slot: int, count: int) -> None:
    hessian, stride, row = s.working.hessian, s.working.capacity, s.working.picked_values
    apply_curvature(s.loss, s.fit, atom(s, slot), s.fit.scratch)
    correlate(s, s.fit.scratch, count, row)
    for other in range(count):
        hessian[slot * stride + other] = hessian[other * stride + slot] = row[other]


@kernel
def _follow_hinge(s: Search) -> bool:
    """Give the Hessian a rank-one update for each row that crossed the margin, if they are few."""
    ws, fit, m = s.working, s.fit, s.columns.m
    crossed = 0
    for i in range(m):
        fit.scratch[i] = second_derivative(s.loss, fit, i) - fit.curvature[i]
        crossed += fit.scratch[i] != 0
    fit.updates += crossed
    if 3 * crossed > m or fit.updates > 1000:  # rounding errors add up
        return False
    for i in range(m):
        if fit.scratch[i] != 0 and not s.shared.stop:
            for slot in range(ws.size):
                ws.picked_values[slot] = atom(s, slot)[i]
            for slot in range(ws.size):
                weight = fit.scratch[i] * ws.picked_values[slot]
                add_multiple(hessian_row(s, slot), weight, ws.picked_values, ws.size)
            s.work += ws.size * (4 + ws.size / 12)
    if crossed:
        anchor_model(s.loss, fit)
        discard(s)
    return True


@kernel
def renew_model(s: Search) -> None:
    """Take the Hessian at the current point. Until then an older one serves as well."""
    if s.loss.kind == SQUARED_HINGE and _follow_hinge(s):
        return
    s.fit.updates = 0
    anchor_model(s.loss, s.fit)
    renew_hessian(s)


@kernel
def renew_hessian(s: Search) -> None:
    for slot in range(s.working.size):
        if not s.shared.stop:
            _fill_hessian(s, slot, slot + 1)
    discard(s)


@kernel
def _vacant_slot(s: Search, idle_since: int) -> int:
    """The slot unused for longest, unless the set is small or all of it is recent."""
    ws = s.working
    oldest, used, busy = ws.size, idle_since, 0
    for slot in range(ws.size):
        if ws.x[slot] != 0 or ws.saved_x[slot] != 0 or s.tree.state[ws.column[slot]] == NONZERO:
            busy += 1
        elif ws.used[slot] < used:
            oldest, used = slot, ws.used[slot]
    return ws.size if ws.size < 12 + 1.5 * busy or not s.options.workingset else oldest


@kernel
def open_group(s: Search, j: int) -> int:
    """The group of column j, if it still needs a nonzero member; else 0."""
    group = s.tree.group[j]
    return group if s.tree.satisfied_at[group] == NEVER else 0


@kernel
def admit(s: Search, j: int, idle_since: int) -> int:
    """Give column j a slot, at x = 0. Returns -1, and asks for more room, if there is none."""
    ws = s.working
    slot = ws.slot_of[j]
    if slot < 0:
        slot = _vacant_slot(s, idle_since)
        if slot + DOUBLES >= ws.capacity:
            s.full = 1
            return -1
        _replace(s, slot, j)
    ws.used[slot] = ws.clock
    return slot


@kernel
def _replace(s: Search, slot: int, j: int) -> None:
    ws, f = s.working, s.factor
    if slot == ws.size:
        ws.size += 1
        f.position[slot] = -1
    else:
        ws.slot_of[ws.column[slot]] = -1
    if f.position[slot] >= 0:
        remove(s, f.position[slot])
    ws.slot_of[j], ws.column[slot], ws.entry[slot] = slot, j, entry_of(s.penalty, j)
    ws.x[slot] = ws.saved_x[slot] = ws.best_x[slot] = 0.0
    ws.mode[slot] = s.tree.state[j]
    ws.group[slot] = open_group(s, j) if ws.mode[slot] == FREE else 0
    f.piece[slot] = AT_ZERO
    gather(s.columns, j, atom(s, slot))
    _fill_hessian(s, slot, ws.size)
    if s.loss.kind == LEAST_SQUARES:  # `scratch` holds the atom times the weights
        ws.v_at_zero[slot] = dot(s.fit.scratch, s.loss.y, s.columns.m)


@kernel
def load_node(s: Search) -> None:
    """Make the slots and the groups describe the tree's current node."""
    ws, tree, groups = s.working, s.tree, s.groups
    for k in range(tree.nonzero_count):
        if ws.slot_of[tree.nonzeros[k]] < 0 and not halted(s):
            admit(s, tree.nonzeros[k], ws.clock)
    groups.count = tree.group_count
    for group in range(1, groups.count):
        groups.is_open[group] = tree.satisfied_at[group] == NEVER
        groups.leader[group] = tree.group_leader[group]
    column, mode, slot_group, x = ws.column, ws.mode, ws.group, ws.x
    state, column_group, is_open = tree.state, tree.group, groups.is_open
    for slot in range(ws.size):
        decided, group = state[column[slot]], column_group[column[slot]]
        mode[slot], slot_group[slot] = decided, group * (is_open[group] & (decided == FREE))
        x[slot] *= decided != ZERO


@kernel
def list_nonzeros(s: Search) -> int:
    """Put the slots with x != 0, and their values, in `picked`. Returns their number."""
    x, picked, values = s.working.x, s.working.picked, s.working.picked_values
    count = 0
    for slot in range(s.working.size):
        picked[count], values[count] = slot, x[slot]
        count += x[slot] != 0
    return count


@kernel
def predict(s: Search) -> None:
    """w = A x, and the loss there."""
    ws, m, count = s.working, s.columns.m, list_nonzeros(s)
    clear(s.fit.w, m)
    combine(s.fit.w, 1.0, ws.atoms, s.columns.rows, m, ws.picked, ws.picked_values, count)
    if s.loss.kind == KULLBACK_LEIBLER:
        clear(s.fit.magnitude, m)
        for k in range(count):
            column, magnitude = atom(s, ws.picked[k]), s.fit.magnitude
            for i in range(m):
                magnitude[i] += abs(ws.picked_values[k] * column[i])
    evaluate_loss(s.loss, s.fit)
    s.work += m * (count / 12 + (1 if s.loss.kind == LEAST_SQUARES else 6))


@inlined
def share(s: Search, slot: int) -> float:
    """|x| / mu: how much of lmbd the relaxation pays for the slot."""
    x = s.working.x[slot]
    return abs(x) / s.penalty.mu[side(s.working.entry[slot], x)] if x != 0 else 0.0


@kernel
def weigh_groups(s: Search) -> None:
    ws, groups = s.working, s.groups
    for group in range(groups.count):
        groups.mass[group] = 0.0
    for slot in range(ws.size):
        if ws.group[slot] != 0:
            groups.mass[ws.group[slot]] += share(s, slot)


@inlined
def intercept_refund(s: Search) -> float:
    """The intercept is handled as a variable fixed nonzero, but it does not pay lmbd."""
    return s.penalty.lmbd * (s.columns.count - s.columns.n)


@kernel
def relaxed_penalty(s: Search) -> float:
    """All of the relaxation's objective but the loss."""
    ws, groups = s.working, s.groups
    total = -intercept_refund(s)
    for slot in range(ws.size):
        total += relaxed_value(s.penalty, ws.entry[slot], ws.x[slot], ws.mode[slot])
    weigh_groups(s)
    for group in range(1, groups.count):
        if groups.is_open[group]:
            total += group_cost(s.penalty, groups.leader[group], groups.mass[group])
    return total


@inlined
def relative_noise(s: Search) -> float:
    """The size of the rounding errors in v, for a column of unit norm."""
    return 1e-13 * s.fit.u_norm + 1e-15 * s.loss.force


@inlined
def noise(s: Search, slot: int) -> float:
    return s.columns.norms[s.working.column[slot]] * relative_noise(s)
