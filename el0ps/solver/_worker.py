"""The memory of one thread's search."""

from math import inf

import numpy as np

from el0ps._engine import entry, search, state
from el0ps._engine.native import Ints, aligned
from el0ps._engine.scan import MAX_CANDIDATES
from el0ps._engine.state import MAX_GROUPS, NEVER, Columns, Options, Search, Shared
from el0ps._engine.tree import FRAME_SIZE
from el0ps.solver._problem import Point, Problem

_FIRST_CAPACITY = 136  # slots. Not a power of two, whose rows would collide in the cache
_WARM_CAPACITY = 1 << 15
_WORKING_BYTES = 300 << 20  # beside the size of A


def _integers(count: int) -> Ints:
    return np.empty(count, np.int64)


def _new_tree(problem: Problem) -> state.Tree:
    count = problem.columns.count
    depth = count + MAX_GROUPS  # each frame made a variable nonzero, or a group
    tree = state.Tree(
        state=np.zeros(count, np.int64),
        forced=np.zeros(count, np.int64),
        group=np.zeros(count, np.int64),
        live=_integers(count),
        nonzeros=_integers(count),
        group_count=1,
        members=_integers(8 * count),
        member_capacity=4 * count,
        warm_columns=_integers(_WARM_CAPACITY),
        warm_values=np.empty(_WARM_CAPACITY),
        warm_capacity=_WARM_CAPACITY,
        bound=-inf,
        frames=_integers(depth * FRAME_SIZE),
        frame_bounds=np.empty(depth),
    )
    tree.allocate(MAX_GROUPS)
    tree.satisfied_at[0] = NEVER
    tree.forced[problem.forced] = tree.forced[problem.columns.n :] = 1
    return tree


def _new_scan(a: Columns) -> state.Scan:
    scan = state.Scan(direction=aligned(a.rows, np.int16), scores=np.empty(a.count))
    scan.products = np.empty(a.count + MAX_CANDIDATES, np.float32)
    scan.allocate(MAX_CANDIDATES)
    return scan


def _new_slots(a: Columns, capacity: int) -> tuple[state.WorkingSet, state.Factor]:
    working = state.WorkingSet(capacity=capacity, slot_of=np.full(a.count, -1))
    working.atoms, working.hessian = aligned(capacity * a.rows), aligned(capacity**2)
    factor = state.Factor(upper=aligned(capacity**2))
    working.allocate(capacity)
    factor.allocate(capacity)
    return working, factor


class Worker:
    """Searches one subtree at a time."""

    def __init__(self, problem: Problem, options: Options, shared: Shared) -> None:
        a = problem.columns
        self._problem = problem
        s = self.search = Search(columns=a, loss=problem.loss, penalty=problem.h, unproven=inf)
        s.options, s.shared = options, shared
        s.tree, s.scan = _new_tree(problem), _new_scan(a)
        s.working, s.factor = _new_slots(a, _FIRST_CAPACITY)
        s.fit, s.groups = state.Fit(), state.Groups(count=1)
        s.fit.allocate(a.rows)
        s.groups.allocate(MAX_GROUPS)
        s.incumbent = state.Incumbent(value=inf, columns=_integers(a.count))
        s.incumbent.values = np.empty(a.count)
        self.busy = False
        self.lower_bound = inf  # of the subtrees that it has not closed

    def start_at_root(self, start: Point) -> None:
        problem, incumbent = self._problem, self.search.incumbent
        x = start.x
        if problem.fit_intercept:
            x = np.append(x, start.intercept + problem.shift @ x)
        support = np.flatnonzero(x)
        # Setting a zero column's value to 0 can only lower the objective, which stays a bound.
        support = support[problem.columns.norms[support] > 0]
        incumbent.value, incumbent.size = start.objective, support.size
        incumbent.columns[: support.size], incumbent.values[: support.size] = support, x[support]
        self.busy, self.lower_bound = True, problem.loss.infimum

    def advance(self, work: float, nodes: int, abort: float = inf) -> bool:
        """Search for about `work` nanoseconds or `nodes` nodes. True if the subtree is done."""
        s = self.search
        s.pause_at, s.abort_at, s.node_limit = s.work + work, s.work + abort, s.nodes + nodes
        return bool(entry.advance(s.address) == search.FINISHED)

    def update_bound(self) -> None:
        s = self.search
        waiting = s.tree.frame_bounds[: s.tree.depth].min(initial=inf)
        self.lower_bound = max(min(s.unproven, s.tree.bound, waiting), s.loss.infimum)

    def give_subtree(self, other: "Worker") -> None:
        """Hand the oldest unexplored sibling, which tends to be the largest, to an idle worker."""
        tree, copy = self.search.tree, other.search.tree
        waiting = np.flatnonzero(tree.frame_bounds[: tree.depth] < self.search.shared.best)
        if waiting.size == 0:
            return
        frame = int(waiting[0])
        copy.copy_from(tree)
        copy.depth, copy.bound = frame + 1, inf
        tree.frame_bounds[frame] = copy.frame_bounds[:frame] = inf
        other.search.stage, other.busy = search.LEAVING_NODE, True
        other.update_bound()

    def grow(self) -> bool:
        """Enlarge the working set. False if that would take too much memory."""
        s, a = self.search, self._problem.columns
        old, allowed = s.working, (_WORKING_BYTES + 8 * a.m * a.n) / 8
        largest = int(((a.rows**2 + 8 * allowed) ** 0.5 - a.rows) / 4)  # 2 c^2 + c rows = allowed
        capacity = min(2 * old.capacity, max(largest, 0)) // 16 * 16 + 8
        if capacity <= old.capacity:
            return False
        try:
            s.working, s.factor = _new_slots(a, capacity)
        except MemoryError:
            return False
        new, size = s.working, old.size
        new.size, new.clock, new.slot_of = size, old.clock, old.slot_of
        for name in ("column", "entry", "used", "x", "v_at_zero"):
            getattr(new, name)[:size] = getattr(old, name)[:size]
        new.atoms[: size * a.rows] = old.atoms[: size * a.rows]
        block = old.hessian.reshape(old.capacity, -1)[:size, :size]
        new.hessian.reshape(capacity, -1)[:size, :size] = block
        s.factor.position[:] = -1
        s.full = False
        return True

    def best_point(self) -> Point:
        problem, incumbent = self._problem, self.search.incumbent
        n, size = problem.columns.n, incumbent.size
        x = np.zeros(n + 1)
        x[incumbent.columns[:size]] = incumbent.values[:size]
        x += 0.0  # no negative zeros
        intercept = float(x[n] - problem.shift @ x[:n]) if problem.fit_intercept else 0.0
        return problem.point(x[:n], intercept)
