"""Fix the variables for which one choice alone would lift D(u) to the cutoff.

Each test holds for every solution better than the incumbent, so they all hold together.
"""

from el0ps._engine.bound import counting_bound
from el0ps._engine.control import cutoff
from el0ps._engine.native import inlined, kernel
from el0ps._engine.scan import score_at
from el0ps._engine.state import FREE, ZERO, Search
from el0ps._engine.tree import compact, fix_nonzero
from el0ps._engine.working_set import open_group, share


@inlined
def _least_gain(s: Search, group: int, gap: float) -> float:
    """Under this gain, making a column of the group nonzero costs more than the gap."""
    return (min(s.groups.top[group], 0.0) if s.groups.is_open[group] else 0.0) - gap


@kernel
def _screen(s: Search, gap: float) -> bool:
    """Rule out columns outside the working set, from their scores."""
    groups, tree = s.groups, s.tree
    if gap >= s.penalty.lmbd:
        return False
    level = groups.level
    for group in range(groups.count):
        level[group] = score_at(s, _least_gain(s, group, gap))
    live, group_of, state, scores = tree.live, tree.group, tree.state, s.scan.scores
    for k in range(tree.live_count):
        state[live[k]] = ZERO if scores[k] < level[group_of[live[k]]] else FREE
    ws = s.working
    for slot in range(ws.size):
        if ws.mode[slot] == FREE:
            state[ws.column[slot]] = FREE
    s.work += tree.live_count
    return True


@kernel
def _prune_slots(s: Search, gap: float) -> tuple[bool, bool]:
    """Returns whether any slot was fixed, and whether that changes the relaxation's solution."""
    ws = s.working
    fixed = changed = False
    for slot in range(ws.size):
        if ws.mode[slot] != FREE:
            continue
        if ws.gain[slot] > gap:
            fix_nonzero(s, ws.column[slot])
            fixed, changed = True, changed or share(s, slot) < 1
        elif ws.gain[slot] < _least_gain(s, ws.group[slot], gap):
            s.tree.state[ws.column[slot]] = ZERO
            fixed, changed = True, changed or ws.x[slot] != 0
    return fixed, changed


@kernel
def fix_variables(s: Search, bound: float) -> bool:
    """After a scan that gave `bound`. True if the relaxation must be solved again."""
    gap = cutoff(s) - bound
    screened = s.options.screening != 0 and _screen(s, gap)
    fixed, changed = _prune_slots(s, gap) if s.options.simpruning else (False, False)
    if screened or fixed:
        compact(s)
    return changed


@kernel
def fix_by_counting(s: Search) -> None:
    """If the node cannot afford one more nonzero, only its groups' members stay free."""
    if counting_bound(s) + s.penalty.lmbd >= cutoff(s):
        tree = s.tree
        for k in range(tree.live_count):
            if not open_group(s, tree.live[k]):
                tree.state[tree.live[k]] = ZERO
        compact(s)
