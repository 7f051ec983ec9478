"""Incumbents: round a relaxation, then add, drop and swap variables within the working set.

A heuristic borrows the slots: its support is NONZERO, all else is ZERO, and there are no groups.
It may use columns that the node has ruled out, since any point is a valid incumbent.
"""

from math import inf

from el0ps._engine.control import allowed_gap, best_value, halted
from el0ps._engine.native import inlined, kernel
from el0ps._engine.penalty import prox, value
from el0ps._engine.relaxation import solve_relaxation
from el0ps._engine.simd import clear, copy
from el0ps._engine.state import NONZERO, ZERO, Search
from el0ps._engine.working_set import hessian_row, intercept_refund, load_node, share


@inlined
def _is_forced(s: Search, slot: int) -> bool:
    return s.tree.forced[s.working.column[slot]] != 0


@kernel
def _select_support(s: Search) -> None:
    ws = s.working
    s.groups.count = 1
    for slot in range(ws.size):
        ws.mode[slot] = NONZERO if ws.x[slot] != 0 or _is_forced(s, slot) else ZERO
        ws.group[slot] = 0


@kernel
def _objective(s: Search) -> float:
    ws, h = s.working, s.penalty
    total = s.fit.value - intercept_refund(s)
    for slot in range(ws.size):
        if ws.x[slot] != 0 or _is_forced(s, slot):
            total += h.lmbd + value(h, ws.entry[slot], ws.x[slot])
    return total


@kernel
def _refit(s: Search, tolerance: float) -> float:
    """Minimise over the support of x. Returns the objective."""
    _select_support(s)
    solve_relaxation(s, inf, tolerance)
    return s.primal


@kernel
def _record(s: Search) -> None:
    ws, incumbent = s.working, s.incumbent
    objective = _objective(s)
    if objective < incumbent.value + 1e-14 * abs(incumbent.value):  # ties go to the later fit
        incumbent.value, incumbent.size = objective, 0
        for slot in range(ws.size):
            if ws.x[slot] != 0:
                incumbent.columns[incumbent.size] = ws.column[slot]
                incumbent.values[incumbent.size] = ws.x[slot]
                incumbent.size += 1
        s.shared.best = min(s.shared.best, objective)


@kernel
def _offer(s: Search) -> None:
    """Refit x, and keep it if it beats the incumbent."""
    _refit(s, 1e-3 * allowed_gap(s))
    if _objective(s) < best_value(s):
        _record(s)
        _refit(s, -inf)  # to full precision
        _record(s)


@inlined
def _entering(s: Search, slot: int, v: float) -> tuple[float, float]:
    """The best value for a variable at zero, and what it changes in the model's objective."""
    h, e, curvature = s.penalty, s.working.entry[slot], hessian_row(s, slot)[slot]
    x = prox(h, e, v / curvature, 1 / curvature)
    return x, x * (curvature * x / 2 - v) + value(h, e, x) + h.lmbd


@kernel
def _best_addition(s: Search, leaving: int) -> tuple[float, int, float]:
    """(change, slot, x) for the best variable to add once `leaving`, if any, is zero."""
    ws = s.working
    freed, row = ws.x[leaving] if leaving >= 0 else 0.0, hessian_row(s, max(leaving, 0))
    best, chosen, chosen_x = inf, -1, 0.0
    for slot in range(ws.size):
        if ws.mode[slot] == ZERO:
            x, change = _entering(s, slot, ws.v[slot] + freed * row[slot])
            if change < best:
                best, chosen, chosen_x = change, slot, x
    s.work += 4 * ws.size
    return best, chosen, chosen_x


@kernel
def _make_best_move(s: Search) -> bool:
    """Apply the addition, removal or swap that the model likes best, if any gains."""
    ws, h = s.working, s.penalty
    best, entering, entering_x = _best_addition(s, -1)
    leaving = -1
    for slot in range(ws.size):
        x = ws.x[slot]
        if x == 0 or _is_forced(s, slot):
            continue
        drop = x * (ws.v[slot] + hessian_row(s, slot)[slot] * x / 2)
        drop -= value(h, ws.entry[slot], x) + h.lmbd
        change, other, other_x = _best_addition(s, slot)
        if drop + min(change, 0.0) < best:
            best, leaving = drop + min(change, 0.0), slot
            entering, entering_x = other if change < 0 else -1, other_x
    if not best < 0:
        return False
    if leaving >= 0:
        ws.x[leaving] = 0.0
    if entering >= 0:
        ws.x[entering] = entering_x
    return True


@kernel
def _has_incumbent_support(s: Search) -> bool:
    ws, incumbent = s.working, s.incumbent
    for k in range(incumbent.size):
        slot = ws.slot_of[incumbent.columns[k]]
        if slot < 0 or ws.x[slot] == 0:
            return False
    nonzeros = 0
    for slot in range(ws.size):
        nonzeros += ws.x[slot] != 0
    return nonzeros == incumbent.size


@kernel
def _local_search(s: Search) -> None:
    """From the support of x, for as long as the refit confirms the model's moves."""
    ws, lmbd = s.working, s.penalty.lmbd
    best = _refit(s, 1e-3 * lmbd)
    copy(ws.best_x, ws.x, ws.size)
    while not halted(s) and _make_best_move(s):
        objective = _refit(s, 1e-3 * lmbd)
        if not objective < best - 1e-6 * lmbd:
            break
        best = objective
        copy(ws.best_x, ws.x, ws.size)
    copy(ws.x, ws.best_x, ws.size)
    if best < best_value(s) + 1e-3 * lmbd and not _has_incumbent_support(s):
        _offer(s)


@kernel
def _round(s: Search) -> None:
    """Keep what the relaxation mostly pays for, and the largest member of each group."""
    ws, largest = s.working, s.groups.rate
    for group in range(s.groups.count):
        largest[group] = 0.0
    for slot in range(ws.size):
        if ws.group[slot]:
            largest[ws.group[slot]] = max(largest[ws.group[slot]], share(s, slot))
    for slot in range(ws.size):
        enough = min(largest[ws.group[slot]], 0.5) if ws.group[slot] else 0.5
        if ws.mode[slot] != NONZERO and share(s, slot) < enough:
            ws.x[slot] = 0.0


@kernel
def search_near_relaxation(s: Search, integral: bool) -> None:
    """Look for an incumbent, and leave x and the slots as they were."""
    ws, work = s.working, s.work
    copy(ws.saved_x, ws.x, ws.size)
    if integral:
        _offer(s)
    else:
        _round(s)
    if s.options.heuristics:
        _local_search(s)
    copy(ws.x, ws.saved_x, ws.size)
    clear(ws.saved_x, ws.size)
    load_node(s)
    s.heuristic_work += s.work - work
    s.heuristic_runs += 1


@kernel
def offer_start(s: Search) -> None:
    """Refit the support of x, which the caller has set."""
    _offer(s)
    load_node(s)
