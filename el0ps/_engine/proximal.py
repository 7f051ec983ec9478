"""Minimise the loss's quadratic model plus the relaxation of a user's penalty.

Coordinate steps need only the prox, and find the kinks. Newton steps, with derivatives by
finite differences, then move the other variables together, as correlated columns require.
"""

from math import copysign, inf, sqrt

from el0ps._engine.control import halted
from el0ps._engine.factor import AT_BOUND, AT_ZERO, CURVED, LINEAR, solve, synchronise
from el0ps._engine.native import kernel
from el0ps._engine.penalty import open_sign, prox, side, value
from el0ps._engine.state import NONZERO, ZERO, Search
from el0ps._engine.working_set import (
    hessian_row,
    move,
    noise,
    relaxed_penalty,
    share,
    weigh_groups,
)

_NEAR = 1e-9  # a group this close to mass 1 stands on its corner


@kernel
def _coordinate_minimum(s: Search, slot: int, eta: float) -> float:
    ws, h = s.working, s.penalty
    e, group = ws.entry[slot], ws.group[slot]
    target = ws.x[slot] + eta * ws.v[slot]
    tau, mu = h.tau[side(e, target)], h.mu[side(e, target)]
    if ws.mode[slot] == NONZERO:
        return prox(h, e, target, eta)
    if tau == inf:
        return 0.0
    size = abs(target) - eta * tau
    if size > mu:
        return prox(h, e, target, eta)
    if group:
        # While its mass is under 1, a group costs lmbd + h(the sum of its |x|).
        others = max(s.groups.mass[group] - share(s, slot), 0.0) * mu
        if others < mu and size + others < mu:
            total = abs(prox(h, e, target + copysign(others, target), eta))
            size = min(total, mu) - others
    return copysign(max(size, 0.0), target)


@kernel
def _sweep(s: Search) -> bool:
    """One coordinate step on each slot. False if none was more than rounding noise."""
    ws, mass = s.working, s.groups.mass
    weigh_groups(s)
    moved = False
    for slot in range(ws.size):
        curvature = hessian_row(s, slot)[slot]
        if ws.mode[slot] == ZERO or not curvature > 0:
            continue
        x = _coordinate_minimum(s, slot, 1 / curvature)
        step = x - ws.x[slot]
        if abs(step) > 0:
            moved |= abs(step) > max(noise(s, slot) / curvature, 1e-14 * abs(x))
            mass[ws.group[slot]] -= share(s, slot) if ws.group[slot] else 0.0
            ws.x[slot] = x
            mass[ws.group[slot]] += share(s, slot) if ws.group[slot] else 0.0
            move(s, slot, step)
    s.work += ws.size * (20 + ws.size / 20)
    return moved


@kernel
def _derivatives(s: Search, e: int, x: float, eta: float) -> tuple[float, float]:
    """h'(x) and h''(x); the second is inf on a kink or at the edge of the domain."""
    h, step = s.penalty, 1e-4 * abs(x)
    left, middle, right = value(h, e, x - step), value(h, e, x), value(h, e, x + step)
    slope, bend = (right - left) / (2 * step), right - 2 * middle + left
    if not bend <= 1e-2 * abs(slope) * step or not abs(slope) < inf:
        return 0.0, inf
    curvature = bend / step**2 if bend > 1e-14 * middle else 0.0
    # The prox turns the estimated slope into an exact one, at a point next to x.
    near = prox(h, e, x + eta * slope, eta)
    return slope + (x - near) * (1 / eta + curvature), curvature


@kernel
def _settled(old: float, new: float) -> float:
    """Keep a curvature that hardly changed, so that its row stays in the factor."""
    return old if abs(new - old) <= 1e-3 * abs(new) else new


@kernel
def _model_groups(s: Search) -> None:
    """Put h' of each group's total in `pull` and sqrt(h'') in `rate`, if it is under mu."""
    groups, h = s.groups, s.penalty
    for group in range(1, groups.count):
        if not groups.is_open[group]:
            continue
        e, mass = groups.leader[group], groups.mass[group]
        sign = open_sign(h, e)
        tau, mu = h.tau[side(e, sign)], h.mu[side(e, sign)]
        slope, curvature = sign * tau, 0.0
        if 0 < mass < 1 + _NEAR:
            slope, curvature = _derivatives(s, e, sign * mass * mu, mu / tau)
        if curvature == inf:  # hold the total where it is
            slope, curvature = sign * tau, 1e6 * tau / mu
        groups.pull[group], groups.rate[group] = abs(slope), sqrt(curvature)


@kernel
def _model_slot(s: Search, slot: int) -> None:
    ws, f, h = s.working, s.factor, s.penalty
    x, e, group = ws.x[slot], ws.entry[slot], ws.group[slot]
    sign = copysign(1.0, x)
    slope, curvature, link = sign * h.tau[side(e, x)], 0.0, 0.0
    f.piece[slot] = LINEAR
    if ws.mode[slot] == NONZERO or share(s, slot) >= 1:
        slope, curvature = _derivatives(s, e, x, 1 / hessian_row(s, slot)[slot])
        f.piece[slot] = CURVED if curvature < inf else AT_BOUND
    elif group:
        slope, link = sign * s.groups.pull[group], sign * s.groups.rate[group]
    f.slope[slot] = slope
    f.curvature[slot] = _settled(f.curvature[slot], curvature) if curvature < inf else 0.0
    f.link[slot] = _settled(f.link[slot], link)


@kernel
def _try_step(s: Search, length: float, before: float) -> bool:
    """Step along `factor.vector`, stopping variables at zero, if that lowers the model."""
    ws, f = s.working, s.factor
    start = f.scratch
    for i in range(f.size):
        x = start[i] + length * f.vector[i]
        ws.x[f.slot[i]] = x if x / start[i] > 1e-12 else 0.0
    change = relaxed_penalty(s) - before
    for i in range(f.size):
        row, pushed = hessian_row(s, f.slot[i]), 0.0
        for k in range(f.size):
            pushed += row[f.slot[k]] * (ws.x[f.slot[k]] - start[k])
        change += (ws.x[f.slot[i]] - start[i]) * (pushed / 2 - ws.v[f.slot[i]])
    s.work += f.size * (20 + f.size)
    return change <= 1e-14 * before


@kernel
def _newton_step(s: Search) -> None:
    ws, f = s.working, s.factor
    before = relaxed_penalty(s)
    _model_groups(s)
    for slot in range(ws.size):
        f.piece[slot] = AT_ZERO
        if ws.x[slot] != 0:
            _model_slot(s, slot)
    synchronise(s)
    for i in range(f.size):
        f.vector[i] = ws.v[f.slot[i]] - f.slope[f.slot[i]]
    solve(s, 0)
    length, to_zero = 1.0, 1.0
    for i in range(f.size):
        f.scratch[i] = ws.x[f.slot[i]]
        if f.vector[i] * f.scratch[i] < 0:
            to_zero = min(to_zero, -f.scratch[i] / f.vector[i])
    for _ in range(40):
        if halted(s):
            break
        if _try_step(s, length, before):
            for i in range(f.size):
                move(s, f.slot[i], ws.x[f.slot[i]] - f.scratch[i])
            return
        length = to_zero if length > to_zero else length / 2
    for i in range(f.size):
        ws.x[f.slot[i]] = f.scratch[i]


@kernel
def minimise_custom(s: Search) -> None:
    """From any x, with the v that goes with it."""
    for _ in range(20):
        if not _sweep(s) or halted(s):
            return
        _newton_step(s)
