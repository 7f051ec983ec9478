"""Minimise the loss's quadratic model plus the relaxed penalties of the built-in family.

The objective is piecewise quadratic. Each step is Newton's on the current pieces, cut where a
variable or a group reaches the end of its piece. It ends at the exact minimum, however
correlated the columns are.
"""

from math import inf, sqrt

from el0ps._engine.control import halted
from el0ps._engine.factor import (
    AT_BOUND,
    AT_ZERO,
    CURVED,
    LINEAR,
    append,
    remove,
    solve,
    synchronise,
)
from el0ps._engine.native import inlined, kernel
from el0ps._engine.penalty import CORNER, side
from el0ps._engine.simd import clear, combine
from el0ps._engine.state import NONZERO, ZERO, Search
from el0ps._engine.working_set import relative_noise, weigh_groups

# Groups.piece, by increasing mass
_LACKING, _IN_CORNER, _MET = range(3)


@inlined
def _side(s: Search, slot: int) -> int:
    return side(s.working.entry[slot], s.factor.sign[slot])


@inlined
def _knee(s: Search, slot: int) -> float:
    """The |x| at which the LINEAR piece ends and the CURVED one starts."""
    return 0.0 if s.working.mode[slot] == NONZERO else s.penalty.mu[_side(s, slot)]


@inlined
def _corner_weight(s: Search, group: int) -> float:
    weight = s.penalty.lmbd - s.penalty.likeness[s.groups.leader[group]]
    return weight if weight > 1e-9 * s.penalty.lmbd else 0.0


@inlined
def _corner_start(s: Search, group: int) -> float:
    return 1 - CORNER if _corner_weight(s, group) > 0 else 1.0


@kernel
def _set_group(s: Search, group: int, piece: int) -> None:
    curvature = 0.0 if piece == _MET else 2 * s.penalty.likeness[s.groups.leader[group]]
    if piece == _IN_CORNER:
        curvature += _corner_weight(s, group) / CORNER
    s.groups.piece[group], s.groups.stiffness[group] = piece, sqrt(curvature)


@kernel
def _update_pulls(s: Search) -> None:
    groups = s.groups
    for group in range(1, groups.count):
        groups.pull[group] = groups.stiffness[group] ** 2 * (1 - groups.mass[group])
        if groups.piece[group] == _LACKING:
            groups.pull[group] += _corner_weight(s, group)


@inlined
def _set_moving(s: Search, slot: int, piece: int) -> None:
    f, h = s.factor, s.penalty
    e, k, group, sign = s.working.entry[slot], _side(s, slot), s.working.group[slot], f.sign[slot]
    linear, knee = piece == LINEAR, _knee(s, slot)
    f.piece[slot] = piece
    f.slope[slot] = sign * (h.tau[k] if linear else h.alpha[e])
    f.curvature[slot] = 0.0 if linear else 2 * h.beta[e]
    inner, outer = 0.0 if linear else sign * knee, sign * (knee if linear else h.bound[k])
    f.low[slot], f.high[slot] = min(inner, outer), max(inner, outer)
    f.mass_rate[slot] = sign / h.mu[k] if group else 0.0
    f.link[slot] = f.mass_rate[slot] * s.groups.stiffness[group]


@kernel
def _classify(s: Search) -> None:
    """Find every group's and every variable's piece from x."""
    ws, groups = s.working, s.groups
    weigh_groups(s)
    for group in range(1, groups.count):
        if groups.mass[group] >= 1 or not groups.is_open[group]:
            _set_group(s, group, _MET)
        else:
            lacking = groups.mass[group] <= _corner_start(s, group)
            _set_group(s, group, _LACKING if lacking else _IN_CORNER)
    for slot in range(ws.size):
        size = abs(ws.x[slot])
        s.factor.sign[slot] = -1.0 if ws.x[slot] < 0 else 1.0
        if size == 0:
            s.factor.piece[slot] = AT_ZERO
        elif size >= s.penalty.bound[_side(s, slot)]:
            s.factor.piece[slot] = AT_BOUND
        else:
            _set_moving(s, slot, LINEAR if size < _knee(s, slot) else CURVED)
    _update_pulls(s)
    synchronise(s)


@inlined
def _pull(s: Search, slot: int, k: int) -> float:
    """How much a slot's group lowers the slope of its penalty on side k."""
    group = s.working.group[slot]
    return s.groups.pull[group] / s.penalty.mu[k] if group else 0.0


@kernel
def _newton_direction(s: Search, first: int) -> None:
    """The variables before position `first` are known to be at their best."""
    f, ws = s.factor, s.working
    slots, vector, group, mass_rate = f.slot, f.vector, ws.group, f.mass_rate
    x, v, slope, curvature, pull = ws.x, ws.v, f.slope, f.curvature, s.groups.pull
    clear(vector, f.size + 4)
    for i in range(first, f.size):
        slot = slots[i]
        resistance = slope[slot] + curvature[slot] * x[slot] - pull[group[slot]] * mass_rate[slot]
        vector[i] = v[slot] - resistance
    solve(s, first)
    rate = s.groups.rate
    clear(rate, s.groups.count)
    if s.groups.count > 1:
        for i in range(f.size):
            if group[slots[i]]:
                rate[group[slots[i]]] += mass_rate[slots[i]] * vector[i]


@kernel
def _first_variable_block(s: Search) -> tuple[float, int]:
    f = s.factor
    slots, vector, low, high, x = f.slot, f.vector, f.low, f.high, s.working.x
    length, position = 1.0, -1
    for i in range(f.size):
        slot = slots[i]
        reached = x[slot] + length * vector[i]
        if max(reached - high[slot], low[slot] - reached) > 0:
            length = ((high[slot] if vector[i] > 0 else low[slot]) - x[slot]) / vector[i]
            position = i
    return length, position


@kernel
def _first_group_block(s: Search) -> tuple[float, int]:
    groups = s.groups
    length, blocking = inf, 0
    for group in range(1, groups.count):
        rate, piece = groups.rate[group], groups.piece[group]
        if rate == 0 or piece == (_MET if rate > 0 else _LACKING):
            continue
        meets_one = piece == (_IN_CORNER if rate > 0 else _MET)
        end = 1.0 if meets_one else _corner_start(s, group)
        distance = max((end - groups.mass[group]) / rate, 0.0)
        if distance < length:
            length, blocking = distance, group
    return length, blocking


@kernel
def _advance(s: Search, length: float) -> None:
    f, ws, groups = s.factor, s.working, s.groups
    slots, vector, low, high, x = f.slot, f.vector, f.low, f.high, ws.x
    for i in range(f.size):
        slot = slots[i]
        x[slot] = min(max(x[slot] + length * vector[i], low[slot]), high[slot])
    combine(ws.v, -length, ws.hessian, ws.capacity, ws.size, slots, vector, f.size)
    for group in range(1, groups.count):
        groups.mass[group] += length * groups.rate[group]
    _update_pulls(s)
    s.work += f.size * (5 + ws.size / 12) + ws.size


@kernel
def _cross_variable(s: Search, position: int) -> None:
    f = s.factor
    slot = f.slot[position]
    end = s.working.x[slot] = f.high[slot] if f.vector[position] > 0 else f.low[slot]
    remove(s, position)
    if end == 0:
        f.piece[slot] = AT_ZERO
    elif abs(end) == s.penalty.bound[_side(s, slot)]:
        f.piece[slot] = AT_BOUND
    else:
        _set_moving(s, slot, CURVED if f.piece[slot] == LINEAR else LINEAR)
        append(s, slot)


@kernel
def _cross_group(s: Search, group: int) -> None:
    f, groups = s.factor, s.groups
    stride = 1 if _corner_weight(s, group) > 0 else 2
    _set_group(s, group, groups.piece[group] + (stride if groups.rate[group] > 0 else -stride))
    for i in range(f.size):
        if s.working.group[f.slot[i]] == group:
            f.link[f.slot[i]] = f.mass_rate[f.slot[i]] * groups.stiffness[group]
    _update_pulls(s)
    synchronise(s)


@inlined
def _release_force(s: Search, slot: int) -> float:
    """How hard the objective pulls a variable away from zero or from its bound."""
    ws, f, h = s.working, s.factor, s.penalty
    e = ws.entry[slot]
    if f.piece[slot] == AT_ZERO:
        k = side(e, ws.v[slot])
        if h.bound[k] == 0:
            return 0.0
        slope = h.alpha[e] if ws.mode[slot] == NONZERO else h.tau[k]
        return abs(ws.v[slot]) + _pull(s, slot, k) - slope
    k = _side(s, slot)
    slope = h.alpha[e] + 2 * h.beta[e] * h.bound[k] if _knee(s, slot) < h.bound[k] else h.tau[k]
    return slope - _pull(s, slot, k) - f.sign[slot] * ws.v[slot]


@kernel
def _release_one(s: Search) -> bool:
    """Let the most strained of the stopped variables move; False if none wants to."""
    ws, f = s.working, s.factor
    stopped, piece, mode, count = ws.picked, f.piece, ws.mode, 0
    for slot in range(ws.size):
        stopped[count] = slot
        count += (piece[slot] < LINEAR) & (mode[slot] != ZERO)
    best, chosen, least = 0.0, -1, relative_noise(s) / 2
    for k in range(count):
        slot = stopped[k]
        force = _release_force(s, slot) / s.columns.norms[ws.column[slot]]
        if force > max(best, least):
            best, chosen = force, slot
    if chosen < 0:
        return False
    if piece[chosen] == AT_ZERO:
        f.sign[chosen] = -1.0 if ws.v[chosen] < 0 else 1.0
        linear = _knee(s, chosen) > 0
    else:
        linear = _knee(s, chosen) >= abs(ws.x[chosen])
    _set_moving(s, chosen, LINEAR if linear else CURVED)
    append(s, chosen)
    return True


@kernel
def minimise_family(s: Search) -> None:
    """From any x, with the v that goes with it."""
    _classify(s)
    settled = 0
    for _ in range(50 + 5 * s.working.size):
        if halted(s):
            return
        _newton_direction(s, settled)
        length, position = _first_variable_block(s)
        group_length, group = _first_group_block(s)
        _advance(s, min(length, group_length))
        settled = 0
        if group_length < length:
            _cross_group(s, group)
        elif position >= 0:
            _cross_variable(s, position)
        elif _release_one(s):
            settled = s.factor.size - 1
        else:
            return
