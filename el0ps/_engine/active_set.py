"""Minimise the loss's quadratic model plus the relaxed penalties of the built-in family.

The objective is piecewise quadratic. Each step is Newton's on the current pieces, cut where a
variable or a group reaches the end of its piece. It ends at the exact minimum, however
correlated the columns are.
"""

from math import inf, sqrt

from el0ps._engine.control import halted
from el0ps._engine.factor import AT_BOUND, AT_ZERO, CURVED, LINEAR, solve, synchronise
from el0ps._engine.native import inlined, kernel
from el0ps._engine.penalty import CORNER, side
from el0ps._engine.state import NONZERO, ZERO, Search
from el0ps._engine.working_set import move, noise, weigh_groups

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
def _group_curvature(s: Search, group: int) -> float:
    if s.groups.piece[group] == _MET:
        return 0.0
    curved = 2 * s.penalty.likeness[s.groups.leader[group]]
    in_corner = s.groups.piece[group] == _IN_CORNER
    return curved + _corner_weight(s, group) / CORNER if in_corner else curved


@kernel
def _update_pulls(s: Search) -> None:
    groups = s.groups
    for group in range(1, groups.count):
        groups.pull[group] = _group_curvature(s, group) * (1 - groups.mass[group])
        if groups.piece[group] == _LACKING:
            groups.pull[group] += _corner_weight(s, group)


@kernel
def _set_piece(s: Search, slot: int, piece: int) -> None:
    f, h = s.factor, s.penalty
    f.piece[slot] = piece
    if piece >= LINEAR:
        e, k, group = s.working.entry[slot], _side(s, slot), s.working.group[slot]
        f.slope[slot] = f.sign[slot] * (h.tau[k] if piece == LINEAR else h.alpha[e])
        f.curvature[slot] = 0.0 if piece == LINEAR else 2 * h.beta[e]
        f.link[slot] = f.sign[slot] * sqrt(_group_curvature(s, group)) / h.mu[k] if group else 0.0


@kernel
def _classify(s: Search) -> None:
    """Find every group's and every variable's piece from x."""
    ws, groups = s.working, s.groups
    weigh_groups(s)
    for group in range(1, groups.count):
        if groups.mass[group] >= 1:
            groups.piece[group] = _MET
        else:
            lacking = groups.mass[group] <= _corner_start(s, group)
            groups.piece[group] = _LACKING if lacking else _IN_CORNER
    for slot in range(ws.size):
        size = abs(ws.x[slot])
        s.factor.sign[slot] = -1.0 if ws.x[slot] < 0 else 1.0
        if size == 0:
            s.factor.piece[slot] = AT_ZERO
        elif size >= s.penalty.bound[_side(s, slot)]:
            s.factor.piece[slot] = AT_BOUND
        else:
            _set_piece(s, slot, LINEAR if size < _knee(s, slot) else CURVED)


@inlined
def _pull(s: Search, slot: int, k: int) -> float:
    """How much a slot's group lowers the slope of its penalty on side k."""
    group = s.working.group[slot]
    return s.groups.pull[group] / s.penalty.mu[k] if group else 0.0


@kernel
def _newton_direction(s: Search) -> None:
    f, ws, groups = s.factor, s.working, s.groups
    synchronise(s)
    _update_pulls(s)
    for i in range(f.size):
        slot = f.slot[i]
        slope = f.slope[slot] + f.curvature[slot] * ws.x[slot]
        f.vector[i] = ws.v[slot] - slope + f.sign[slot] * _pull(s, slot, _side(s, slot))
    solve(s)
    for group in range(groups.count):
        groups.rate[group] = 0.0
    for i in range(f.size):
        slot = f.slot[i]
        if ws.group[slot]:
            groups.rate[ws.group[slot]] += f.sign[slot] * f.vector[i] / s.penalty.mu[_side(s, slot)]


@inlined
def _piece_end(s: Search, slot: int, outwards: bool) -> float:
    """The |x| at which a moving variable leaves its piece."""
    if s.factor.piece[slot] == LINEAR:
        return _knee(s, slot) if outwards else 0.0
    return s.penalty.bound[_side(s, slot)] if outwards else _knee(s, slot)


@kernel
def _first_variable_block(s: Search) -> tuple[float, int]:
    f = s.factor
    length, position = 1.0, -1
    for i in range(f.size):
        slot = f.slot[i]
        rate = f.sign[slot] * f.vector[i]
        room = abs(_piece_end(s, slot, rate > 0) - abs(s.working.x[slot]))
        if room < length * abs(rate):
            length, position = room / abs(rate), i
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
    if length > 0:
        for i in range(f.size):
            slot, step = f.slot[i], length * f.vector[i]
            size = max(f.sign[slot] * (ws.x[slot] + step), 0.0)
            ws.x[slot] = f.sign[slot] * min(size, s.penalty.bound[_side(s, slot)])
            move(s, slot, step)
        for group in range(1, groups.count):
            groups.mass[group] += length * groups.rate[group]
    s.work += f.size * (12 + ws.size / 10) + 3 * ws.size


@kernel
def _cross_variable(s: Search, position: int) -> None:
    f = s.factor
    slot = f.slot[position]
    end = _piece_end(s, slot, f.sign[slot] * f.vector[position] > 0)
    s.working.x[slot] = f.sign[slot] * end
    if end == 0:
        f.piece[slot] = AT_ZERO
    elif end == s.penalty.bound[_side(s, slot)]:
        f.piece[slot] = AT_BOUND
    else:
        _set_piece(s, slot, CURVED if f.piece[slot] == LINEAR else LINEAR)


@kernel
def _cross_group(s: Search, group: int) -> None:
    stride = 1 if _corner_weight(s, group) > 0 else 2
    s.groups.piece[group] += stride if s.groups.rate[group] > 0 else -stride
    for slot in range(s.working.size):
        if s.working.group[slot] == group:
            _set_piece(s, slot, s.factor.piece[slot])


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
    _update_pulls(s)
    best, chosen = 0.0, -1
    for slot in range(ws.size):
        if f.piece[slot] < LINEAR and ws.mode[slot] != ZERO:
            force = _release_force(s, slot)
            if force > 0 and force > noise(s, slot) / 2:
                score = force / s.columns.norms[ws.column[slot]]
                if score > best:
                    best, chosen = score, slot
    if chosen < 0:
        return False
    if f.piece[chosen] == AT_ZERO:
        f.sign[chosen] = -1.0 if ws.v[chosen] < 0 else 1.0
        linear = _knee(s, chosen) > 0
    else:
        linear = _knee(s, chosen) >= abs(ws.x[chosen])
    _set_piece(s, chosen, LINEAR if linear else CURVED)
    return True


@kernel
def minimise_family(s: Search) -> None:
    """From any x, with the v that goes with it."""
    _classify(s)
    for _ in range(50 + 5 * s.working.size):
        _newton_direction(s)
        if halted(s):
            return
        s.stats[2] += 1
        s.stats[3] += s.factor.size
        s.stats[4] += s.working.size
        length, position = _first_variable_block(s)
        group_length, group = _first_group_block(s)
        _advance(s, min(length, group_length))
        if group_length < length:
            _cross_group(s, group)
        elif position >= 0:
            _cross_variable(s, position)
        elif not _release_one(s):
            return
