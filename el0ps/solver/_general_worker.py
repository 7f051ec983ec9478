"""The memory of one thread of the general search."""

from math import inf
from time import perf_counter

import numpy as np
from numpy.typing import NDArray

from el0ps._engine import entry
from el0ps._engine.closing.state import Closing
from el0ps._engine.model.columns import Columns
from el0ps._engine.model.loss import KULLBACK_LEIBLER, Fit, Loss
from el0ps._engine.model.penalty import Penalty
from el0ps._engine.native import Ints, aligned
from el0ps._engine.proof.basis import Basis
from el0ps._engine.proof.bound import Proof
from el0ps._engine.proof.correction import Correction
from el0ps._engine.proof.rows import Rows
from el0ps._engine.relaxation.factor import Factor
from el0ps._engine.relaxation.interior_point import Interior
from el0ps._engine.relaxation.state import MAX_GROUPS, Groups, Moving, Relaxation, WorkingSet
from el0ps._engine.search.branching import BINS, Similarity
from el0ps._engine.search.heuristic import Heuristic
from el0ps._engine.search.moves import Moves
from el0ps._engine.search.scan import MAX_CANDIDATES, Scan
from el0ps._engine.search.state import LEAVING_NODE, NEW, Options, Search
from el0ps._engine.search.tree import FRAME_SIZE, Tree
from el0ps._engine.search.widening import Widening
from el0ps.solver._closing import can_close, new_closing
from el0ps.solver._worker import Worker

Flags = NDArray[np.bool_]
_FIRST_CAPACITY = 88  # slots. Not a power of two, whose rows would collide in the cache
_FIRST_LIVE = 70  # columns of a node that is worth closing; the search adapts it
_BY_COLUMN = ("state", "forced", "excluded", "group", "live", "nonzeros")
_WARM_CAPACITY = 1 << 15
_WORKING_BYTES = 300 << 20  # beside the size of A


def _integers(count: int) -> Ints:
    return np.empty(count, np.int64)


def _new_tree(count: int) -> Tree:
    depth = count + MAX_GROUPS  # each frame made a variable nonzero, or a group
    return Tree(
        **{name: _integers(count) for name in _BY_COLUMN},
        members=_integers(8 * count),
        member_capacity=4 * count,
        warm_columns=_integers(_WARM_CAPACITY),
        warm_values=np.empty(_WARM_CAPACITY),
        warm_capacity=_WARM_CAPACITY,
        frames=_integers(depth * FRAME_SIZE),
        frame_bounds=np.empty(depth),
        frame_prices=np.empty(depth),
    ).allocate(MAX_GROUPS)


def _new_factor(capacity: int) -> Factor:
    return Factor(stride=capacity, upper=aligned(capacity**2)).allocate(capacity)


def _new_proof(a: Columns, capacity: int) -> Proof:
    rows = Rows().allocate(a.rows)
    vectors, lows = (aligned(capacity * a.rows, zero=False) for _ in range(2))
    basis = Basis(columns=a, weights=rows.curvature, weighted=aligned(a.rows), vectors=vectors)
    basis.lows, basis.factor = lows, _new_factor(capacity)
    basis.recipes = aligned(capacity**2, zero=False)
    correction = Correction(rows=rows, basis=basis.allocate(capacity))
    correction.step, correction.row_norms = aligned(a.rows), aligned(a.rows)
    return Proof(correction=correction.allocate(capacity)).allocate(max(capacity, MAX_GROUPS))


class GeneralWorker(Worker):
    def __init__(self, a: Columns, loss: Loss) -> None:
        super().__init__(a.count)
        r = Relaxation(columns=a, loss=loss, clock=self.clock, fit=Fit().allocate(a.rows))
        r.weighted = aligned(4 * a.rows)
        r.groups, r.interior = Groups().allocate(MAX_GROUPS), Interior()
        if loss.kind == KULLBACK_LEIBLER:
            r.interior.allocate(a.rows)
        s = self.search = Search(clock=self.clock, best=self.best, relaxation=r.allocate(a.rows))
        self._closing: Closing | None = None
        s.tree = _new_tree(a.count)
        products, correlations = np.empty((2, a.count + MAX_CANDIDATES), np.float32)
        s.scan = Scan(
            direction=aligned(a.rows, np.int16), products=products, scores=np.empty(a.count)
        )
        s.scan.allocate(MAX_CANDIDATES)
        s.similarity = Similarity(correlations=correlations).allocate(BINS)
        self._make_slots(min(_FIRST_CAPACITY, a.count // 8 * 8 + 24), np.full(a.count, -1))

    def _make_slots(self, capacity: int, slot_of: Ints) -> None:
        s, r = self.search, self.search.relaxation
        working = WorkingSet(capacity=capacity, slot_of=slot_of)
        working.atoms, working.hessian = aligned(capacity * r.columns.rows), aligned(capacity**2)
        moving = Moving(factor=_new_factor(capacity)).allocate(capacity)
        moving.position[:] = -1
        moves = Moves(forced=s.tree.forced).allocate(capacity)
        widening = Widening(scan=s.scan, columns=s.tree.live)
        heuristic = Heuristic(moves=moves, widening=widening).allocate(max(capacity, MAX_GROUPS))
        proof = _new_proof(r.columns, capacity)
        r.working, r.moving, s.heuristic, s.proof = (
            working.allocate(capacity),
            moving,
            heuristic,
            proof,
        )

    def configure(self, penalty: Penalty, options: Options, forced: Flags, excluded: Flags) -> None:
        """For a new search, with an empty working set."""
        s, r = self.search, self.search.relaxation
        r.penalty, s.options, s.tree.price, s.stage = penalty, options, penalty.price, NEW
        s.close_at = 0
        s.tree.forced[:], s.tree.excluded[:] = forced, excluded
        s.tree.bound, s.tree.depth, s.root_bound, s.contradicted = -inf, 0, -inf, False
        ws = r.working
        ws.slot_of[ws.column[: ws.size]] = -1
        ws.is_new[:] = ws.new_count = s.heuristic.has_restarted = 0
        ws.size = ws.round = r.moving.factor.size = s.heuristic.work = s.heuristic.runs = 0
        ws.evicts, r.groups.count, s.heuristic.polished = options.workingset, 1, inf

    def equip(self) -> float:
        s, began = self.search, perf_counter()
        if not (s.options.closing and can_close(s.relaxation)):
            return 0.0
        s.close_at, seconds = entry.load_closing().address, perf_counter() - began
        c = self._closing = self._closing or new_closing(s.relaxation.columns)
        s.closing_address, s.own_address = c.address, s.address
        c.most_live, c.wasted = _FIRST_LIVE, 0.0
        return seconds

    def _advance(self) -> int:
        return entry.advance(self.search.address)

    def _settle_leaf(self) -> None:
        tree = self.search.tree
        support = tree.nonzeros[: tree.nonzero_count]
        self.leave_open(tree.bound, support[support < self.search.relaxation.columns.n])

    def update_bound(self) -> None:
        tree = self.search.tree
        waiting = tree.frame_bounds[: tree.depth].min() if tree.depth else inf
        self.lower_bound = min(self.unproven, tree.bound, waiting)

    def give_subtree(self, other: "GeneralWorker") -> None:
        tree, copy = self.search.tree, other.search.tree
        waiting = np.flatnonzero(tree.frame_bounds[: tree.depth] < self.clock.shared.best)
        if waiting.size == 0:
            return
        frame = int(waiting[0])
        copy.copy_from(tree)
        copy.depth, copy.bound = frame + 1, inf
        tree.frame_bounds[frame] = copy.frame_bounds[:frame] = inf
        other.search.stage, other.busy = LEAVING_NODE, True
        other.update_bound()

    def grow(self) -> bool:
        s, r = self.search, self.search.relaxation
        a, old, heuristic = r.columns, r.working, s.heuristic
        allowed = (_WORKING_BYTES + 8 * a.m * a.n) / 8
        largest = int(((a.rows**2 + 8 * allowed) ** 0.5 - a.rows) / 4)  # 2 c^2 + c rows = allowed
        capacity = min(2 * old.capacity, max(largest, 0)) // 16 * 16 + 8
        if capacity <= old.capacity:
            return False
        try:
            self._make_slots(capacity, old.slot_of)
        except MemoryError:
            return False
        new, size = r.working, old.size
        new.size, new.round, new.evicts, new.new_count = size, old.round, old.evicts, old.new_count
        for name in ("column", "entry", "mode", "used", "x", "v_at_zero", "is_new"):
            getattr(new, name)[:size] = getattr(old, name)[:size]
        new.atoms[: size * a.rows] = old.atoms[: size * a.rows]
        block = old.hessian.reshape(old.capacity, -1)[:size, :size]
        new.hessian.reshape(capacity, -1)[:size, :size] = block
        s.heuristic.work, s.heuristic.runs = heuristic.work, heuristic.runs
        s.heuristic.polished = heuristic.polished
        s.heuristic.has_restarted = heuristic.has_restarted
        self.clock.needs_room = False
        return True
