"""What a team asks of each of its threads, whichever engine that runs."""

from abc import ABC, abstractmethod
from math import inf
from typing import Any, NamedTuple

import numpy as np

from el0ps._engine import control
from el0ps._engine.control import AT_LEAF, FINISHED, Clock, Incumbent, Shared
from el0ps._engine.native import Ints
from el0ps._validation import Array, support_of

MAX_OPEN_LEAVES = 200  # More than these are not worth settling one by one.
_LEAF_WORK = 5e4


class Leaf(NamedTuple):
    """A support that rounding errors kept from being ruled out."""

    bound: float
    support: tuple[int, ...]


class Worker(ABC):
    """Searches one subtree at a time."""

    is_punctual = True  # it returns within about the work that it is given

    def __init__(self, count: int) -> None:
        self.clock = Clock()
        self.best = Incumbent(columns=np.empty(count, np.int64), values=np.empty(count))

    def enlist(self, shared: Shared, aims: dict[str, float]) -> None:
        """Forget any earlier search, and wait for a subtree."""
        clock, best = self.clock, self.best
        clock.shared = best.shared = shared
        clock.work = clock.nodes = clock.needs_room = best.size = 0
        best.value, best.ceiling, best.margin = inf, inf, 0.0
        for name, value in aims.items():
            setattr(best, name, value)
        self.busy = False
        self.open_leaves: list[Leaf] = []
        self.unproven = inf  # the least bound of those, and of any that there was no room to list
        self.lower_bound = inf  # of the subtrees that it has not closed

    @property
    def cutoff(self) -> float:
        return control.cutoff(self.best)

    def hold(self, x: Array, objective: float) -> None:
        """Take x as the incumbent."""
        support = support_of(x)
        self.best.value, self.best.size = objective, support.size
        self.best.columns[: support.size], self.best.values[: support.size] = support, x[support]

    def solution(self) -> Array:
        best = self.best
        x = np.zeros(best.values.size)
        x[best.columns[: best.size]] = best.values[: best.size]
        return x + 0.0  # no negative zeros

    def advance(self, work: float, nodes: int, abort: float = inf) -> bool:
        """Search for about `work` nanoseconds or `nodes` nodes. True if the subtree is done."""
        clock = self.clock
        clock.pause_at, clock.abort_at = clock.work + work, clock.work + abort
        clock.node_limit = clock.nodes + nodes
        while (outcome := self._advance()) == AT_LEAF:
            self._settle_leaf()
            clock.work += _LEAF_WORK
        return outcome == FINISHED

    def equip(self) -> float:
        """Get what only a long search needs. Returns the seconds spent compiling."""
        return 0.0

    def leave_open(self, bound: float, support: Ints) -> None:
        self.unproven = min(self.unproven, bound)
        if len(self.open_leaves) <= MAX_OPEN_LEAVES:
            self.open_leaves.append(Leaf(bound, tuple(sorted(support.tolist()))))

    @abstractmethod
    def _settle_leaf(self) -> None: ...

    @abstractmethod
    def _advance(self) -> int: ...

    @abstractmethod
    def update_bound(self) -> None: ...

    @abstractmethod
    def give_subtree(self, other: Any) -> None:
        """Hand the oldest unexplored sibling, which tends to be the largest, to an idle worker."""

    @abstractmethod
    def grow(self) -> bool:
        """Make the room that the engine asked for. False if that would take too much memory."""
