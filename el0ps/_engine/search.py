"""The branch-and-bound loop."""

from math import inf

from el0ps._engine.bound import counting_bound
from el0ps._engine.branching import branch, fractional_slot
from el0ps._engine.control import allowed_gap, best_value, cutoff, halted
from el0ps._engine.fixing import fix_by_counting, fix_variables
from el0ps._engine.heuristic import offer_start, search_near_relaxation
from el0ps._engine.loss import anchor_model
from el0ps._engine.native import kernel
from el0ps._engine.relaxation import solve_relaxation
from el0ps._engine.scan import MAX_CANDIDATES, scan_columns
from el0ps._engine.state import FREE, ZERO, Search
from el0ps._engine.tree import backtrack, compact, fix_nonzero
from el0ps._engine.working_set import admit, load_node, predict

# What `advance` returns
FINISHED, PAUSED = range(2)
# Search.stage
NEW, AT_ROOT, AT_NODE, LEAVING_NODE = range(4)
_LONG_ROOT = 5e7  # work; past it, a limit might come before the first incumbent
_LARGEST_START = 1000  # nonzeros; a denser warm start costs more to refit than it can save
_ROUNDS_WITH_EVICTION = 50  # after that many, a node's working set only grows, so that it ends


@kernel
def _plant(s: Search) -> None:
    """Make the root: the forced variables are nonzero, and useless columns are zero."""
    tree = s.tree
    for j in range(s.columns.count):
        tree.live[j] = j
        if tree.forced[j]:
            fix_nonzero(s, j)
        elif s.columns.norms[j] == 0:
            tree.state[j] = ZERO
    tree.live_count = s.columns.count
    compact(s)


@kernel
def _load_start(s: Search) -> None:
    """Refit the incumbent that Python gave; it is also the root's warm start."""
    ws, incumbent = s.working, s.incumbent
    load_node(s)
    for k in range(incumbent.size if incumbent.size <= _LARGEST_START else 0):
        slot = admit(s, incumbent.columns[k], 0) if not halted(s) else -1
        if slot >= 0:
            ws.x[slot] = incumbent.values[k]
    if not halted(s):
        offer_start(s)


@kernel
def _mark_used(s: Search) -> int:
    """Start a round. Returns the number of nonzeros."""
    ws = s.working
    ws.clock += 1
    count = 0
    for slot in range(ws.size):
        if ws.x[slot] != 0:
            ws.used[slot] = ws.clock
            count += 1
    return count


@kernel
def _admit_candidates(s: Search, idle_since: int) -> None:
    for k in range(s.scan.candidate_count):
        j = s.scan.candidates[k]
        if s.tree.state[j] == FREE and not halted(s):
            admit(s, j, idle_since)


@kernel
def _admit_all(s: Search) -> None:
    for k in range(s.tree.live_count):
        if s.working.size < MAX_CANDIDATES and not halted(s):
            admit(s, s.tree.live[k], 0)


@kernel
def _is_worth_a_round(s: Search, bound: float, decrease: float) -> bool:
    """Whether to admit the candidates, or to branch with the bound as it is."""
    if s.scan.candidate_count == 0:
        return False
    shortfall = cutoff(s) - s.primal
    if shortfall <= 0 or not s.options.dualpruning:
        return True
    return s.dual - bound > shortfall / 2 and decrease > shortfall / 100


@kernel
def _bound_node(s: Search) -> None:
    """Raise `tree.bound` until it reaches the cutoff, or clearly will not."""
    tree, first_round, previous = s.tree, s.working.clock, inf
    load_node(s)
    tree.bound = max(tree.bound, counting_bound(s))
    if s.options.simpruning:
        fix_by_counting(s)
    if not s.options.workingset:
        _admit_all(s)
    while tree.bound < cutoff(s) and not halted(s):
        load_node(s)
        solve_relaxation(s, cutoff(s) if s.options.dualpruning else inf, allowed_gap(s) / 10)
        if halted(s):
            return
        bound = scan_columns(s, min(8 + _mark_used(s) // 2, MAX_CANDIDATES))
        if bound > tree.bound:
            tree.bound = bound
        if tree.bound >= cutoff(s):
            return
        changed = bound > -inf and fix_variables(s, bound)
        if _is_worth_a_round(s, bound, previous - s.primal):
            evicting = s.working.clock < first_round + _ROUNDS_WITH_EVICTION
            _admit_candidates(s, s.working.clock - 1 if evicting else first_round - 2)
        elif not changed:
            load_node(s)
            return
        previous = inf if changed else s.primal
        if s.nodes == 0 and s.work > _LONG_ROOT and _is_heuristic_due(s):
            load_node(s)
            search_near_relaxation(s, False)


@kernel
def _is_heuristic_due(s: Search) -> bool:
    """Heuristics get 30% of the work at first, and 3% in the long run."""
    share = max(0.3 / (1 + s.heuristic_runs / 50), 0.03)
    return s.options.heuristics != 0 and s.heuristic_work <= share * s.work


@kernel
def _visit(s: Search) -> None:
    """Close the current node or branch on it. If the search is halted, it stays as it is."""
    tree, searched = s.tree, False
    while True:
        _bound_node(s)
        if tree.bound >= cutoff(s) or halted(s):
            break
        slot, best = fractional_slot(s), best_value(s)
        if slot < 0 or (not searched and _is_heuristic_due(s)):
            search_near_relaxation(s, slot < 0)
            searched = True
        if best_value(s) < best or halted(s):
            continue
        if tree.live_count == 0:
            s.unproven = min(s.unproven, tree.bound)
            tree.bound = inf
            break
        branch(s, s.working.column[slot] if slot >= 0 else tree.live[0])
        s.nodes += 1
        return
    if tree.bound >= cutoff(s):
        s.nodes += 1
        s.stage = LEAVING_NODE


@kernel
def advance(s: Search) -> int:
    """Search until the tree is exhausted, or until it is time to return to Python."""
    if s.working.size == 0:
        predict(s)
        anchor_model(s.loss, s.fit)
    if s.stage == NEW:
        _plant(s)
        s.stage = AT_ROOT
    if s.stage == AT_ROOT:
        _load_start(s)
        s.stage = AT_ROOT if halted(s) else AT_NODE
    while not halted(s):
        if s.stage == LEAVING_NODE:
            if not backtrack(s, cutoff(s)):
                return FINISHED
            s.stage = AT_NODE
        if s.work > s.pause_at or s.nodes >= s.node_limit:
            break
        _visit(s)
    return PAUSED
