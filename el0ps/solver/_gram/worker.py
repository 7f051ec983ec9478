"""The memory of one thread of the Gram search."""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np

from el0ps._engine import control, entry
from el0ps._engine.gram.state import (
    AT_NODE,
    LEAVING_NODE,
    PENDING,
    Completion,
    Frames,
    GramSearch,
    Node,
    Root,
)
from el0ps._engine.native import Ints, aligned
from el0ps._engine.native.simd import DOUBLES, padded
from el0ps._validation import Array
from el0ps.solver._worker import Worker

_FRAME_BYTES = 200 << 20


class Verdict(NamedTuple):
    """On a support: a bound on its objective, and a point with at most the given objective."""

    bound: float
    objective: float
    coefficients: Array


class GramWorker(Worker):
    def __init__(self, n: int) -> None:
        super().__init__(n + 1)
        stride = padded(n, DOUBLES)
        # Each frame has one free variable fewer than the one before. Pages are only used if needed.
        capacity = min((n + 12) ** 3 // 3, max(_FRAME_BYTES // 8, 4 * (n + 2) * stride))
        node = Node(memory=aligned(capacity, zero=False), capacity=capacity, pending_stride=stride)
        node.variables, node.pending = (
            np.empty((n + 1) * (n + 2) // 2, np.int64),
            aligned(PENDING * stride),
        )
        node.vectors = 2
        completion = Completion(rows=aligned(n * stride), live_rows=aligned(n * stride))
        s = self.search = GramSearch(clock=self.clock, best=self.best, node=node.allocate(stride))
        s.frames, s.completion = Frames().allocate(n), completion.allocate(stride)

    def configure(
        self, root: Root, columns: Ints, settle: Callable[[Ints], tuple[Ints, Verdict]]
    ) -> None:
        """`columns` holds each variable's. `settle` completes and judges a support of those."""
        s = self.search
        s.root, self._columns, self._settle = root, columns, settle
        s.frames.depth = s.completion.row_count = s.completion.next_choice = 0
        s.stage, s.node.bound = LEAVING_NODE, inf

    def start_at_root(self, H: Array, x: Array, value: float, error: float, price: float) -> None:
        """With v = 0. `value` already allows for the price's multiplier."""
        node, n, stride = self.search.node, x.size, self.search.root.stride
        block = node.memory[: (n + 2) * stride].reshape(n + 2, stride)
        block[:2] = block[:, n:] = 0
        block[0, :n], block[2:, :n] = x, H
        node.offset = node.variables_offset = node.nonzero_count = node.pending_count = 0
        node.stride, node.size, node.variables[:n] = stride, n, np.arange(n)
        node.diagonal[:n], node.trace = H.diagonal(), H.trace()
        node.value, node.error, node.bound, node.price, node.barrier = (
            value,
            error,
            -inf,
            price,
            1.0,
        )
        self.search.stage, self.busy, self.lower_bound = AT_NODE, True, value - error

    def _advance(self) -> int:
        return entry.advance_gram(self.search.address)

    def _settle_leaf(self) -> None:
        s = self.search
        chosen = [j for j in (s.completion.first, s.completion.second) if j >= 0]
        variables = np.append(s.node.nonzeros[: s.node.nonzero_count], chosen).astype(np.int64)
        support, verdict = self._settle(self._columns[variables])
        if verdict.objective < control.best_value(self.best):
            self.hold(verdict.coefficients, verdict.objective)
            self.clock.shared.best = min(self.clock.shared.best, verdict.objective)
        if (bound := max(verdict.bound, s.leaf_bound)) < self.cutoff:
            self.leave_open(bound, support)

    def update_bound(self) -> None:
        s, frames = self.search, self.search.frames
        waiting = frames.bound[: frames.depth].min() if frames.depth else inf
        self.lower_bound = min(self.unproven, s.node.bound if s.stage == AT_NODE else inf, waiting)

    def give_subtree(self, other: "GramWorker") -> None:
        frames, node = self.search.frames, self.search.node
        waiting = np.flatnonzero(frames.bound[: frames.depth] < self.clock.shared.best)
        if waiting.size == 0:
            return
        k, copy, theirs = int(waiting[0]), other.search.frames, other.search.node
        for name in (
            "stride",
            "size",
            "nonzero_count",
            "position",
            "value",
            "error",
            "bound",
            "price",
            "barrier",
        ):
            getattr(copy, name)[0] = getattr(frames, name)[k]
        size, length = frames.size[k], (frames.size[k] + 2) * frames.stride[k]
        theirs.memory[:length] = node.memory[frames.offset[k] :][:length]
        theirs.variables[:size] = node.variables[frames.variables_offset[k] :][:size]
        theirs.nonzeros[:] = node.nonzeros
        copy.offset[0], copy.variables_offset[0], copy.depth, frames.bound[k] = 0, 0, 1, inf
        other.search.stage, other.busy = LEAVING_NODE, True
        other.update_bound()

    def grow(self) -> bool:
        return False
