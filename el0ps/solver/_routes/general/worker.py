"""One thread of the general search."""

from math import inf

import numpy as np

from el0ps._engine.closing.loop import close_node
from el0ps._engine.closing.state import Closing
from el0ps._engine.indicators.state import IndicatorSearch
from el0ps._engine.model.columns import Columns
from el0ps._engine.model.loss import Loss
from el0ps._engine.model.losses import KINDS
from el0ps._engine.model.penalty import Penalty
from el0ps._engine.native import Floats
from el0ps._engine.relaxation.state import Relaxation
from el0ps._engine.search.loop import advance
from el0ps._engine.search.state import LEAVING_NODE, Options, Search
from el0ps.solver._driver.audit import Position, Sibling, read_trail
from el0ps.solver._driver.run import Run
from el0ps.solver._driver.worker import Worker
from el0ps.solver._problem.penalty import Family
from el0ps.solver._routes.general.model import Model

_WORKING_BYTES = 300 << 20  # The working set may take this much, plus the size of A.
_MOST_CLOSING_ROWS = 20_000  # Closing copies the live columns.


def grow_working_set(search: Search | IndicatorSearch) -> bool:
    """Give it up to twice the slots. Return False if the memory allows no more."""
    r, a = search.relaxation, search.relaxation.columns
    allowed = (_WORKING_BYTES + 8 * a.m * a.n) / 8
    largest = int(((a.rows**2 + 8 * allowed) ** 0.5 - a.rows) / 4)  # 2 c^2 + c rows = allowed
    capacity = min(2 * r.working.capacity, max(largest, 0)) // 16 * 16 + 8
    if capacity <= r.working.capacity:
        return False
    try:
        search.grow(capacity)
    except MemoryError:
        return False
    search.clock.needs_memory = False
    return True


def _can_close(r: Relaxation) -> bool:
    """Closing needs a loss that is quadratic nearby, and a range for every variable."""
    is_quadratic = KINDS[r.loss.kind].curvature_within is not None and not r.loss.offset_norm
    has_ranges = not r.penalty.custom and r.penalty.mu[0] < inf and r.columns.count == r.columns.n
    return is_quadratic and has_ranges and r.columns.m <= _MOST_CLOSING_ROWS


class GeneralWorker(Worker):
    model: Model
    penalty: Penalty | None = None  # of its latest search
    family: Family | None = None  # what that penalty describes, unless it is the user's own

    def __init__(self, a: Columns, loss: Loss) -> None:
        self.search = Search(a, loss)
        self._closing: Closing | None = None
        super().__init__(self.search.clock, self.search.best)

    def configure(
        self, penalty: Penalty, options: Options, forced: list[int], excluded: list[int]
    ) -> None:
        """Get ready for a new search, with an empty working set."""
        s = self.search
        s.reset()
        s.relaxation.penalty, s.options, s.tree.price = penalty, options, penalty.price
        s.tree.give(forced, excluded)
        s.relaxation.working.evicts, s.tree.keeps_empty = options.workingset, self.run.lists_all

    def equip(self, run: Run) -> None:
        s = self.search
        if s.options.closing and _can_close(s.relaxation):
            run.load(close_node)
            self._closing = self._closing or Closing(s)
            self._closing.reset()
            s.close_at, s.closing_address = close_node.address, self._closing.address

    def grow(self) -> bool:
        return grow_working_set(self.search)

    def _advance(self) -> int:
        return advance(self.search)

    def _settle_leaf(self) -> None:
        """The engine has fitted the leaf as well as it can, so its bound is final."""
        tree, a, ws = (
            self.search.tree,
            self.search.relaxation.columns,
            self.search.relaxation.working,
        )
        support, bound = tree.nonzeros[: tree.nonzero_count], tree.bound
        support = support[support < a.n]
        if self.run.lists_all:
            x = np.zeros(a.count)
            x[ws.column[: ws.size]] = ws.x[: ws.size] + 0.0
            point = self.model.to_point(x, self.run.lmbd, frozenset(support.tolist()))
            bound = self.run.take_leaf(point, bound)
        self.note_leaf(bound, support)

    def _node_bound(self) -> float:
        return inf if self.search.stage == LEAVING_NODE else self.search.tree.bound

    def _sibling_bounds(self) -> Floats:
        return self.search.tree.frames.bound[: self.search.tree.depth]

    def _take_frame(self, giver: "GeneralWorker", depth: int) -> None:
        tree = self.search.tree
        tree.copy_from(giver.search.tree)
        tree.frames.copy_from(giver.search.tree.frames)
        tree.depth, tree.bound, tree.frames.bound[:depth] = depth + 1, inf, inf
        self.search.stage = LEAVING_NODE

    def _position(self) -> Position:
        tree, frames, a = self.search.tree, self.search.tree.frames, self.search.relaxation.columns
        trail = read_trail(tree, range(a.count))
        members = tree.members[::2].tolist()
        # The intercept is fixed at the root, before any frame is made.
        skipped = sum(decision.term == a.n for decision in trail)
        siblings = [
            Sibling(
                frames.trail_size[k] - skipped,
                members[frames.first_member[k] : frames.last_member[k]],
                frames.bound[k],
            )
            for k in range(tree.depth)
        ]
        pruned_by = tree.pruned_by if self.search.stage == LEAVING_NODE else None
        return Position([d for d in trail if d.term < a.n], siblings, tree.bound, pruned_by)
