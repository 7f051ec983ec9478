"""The general search's tree, which is walked depth first. Its terms are single columns.

A branching dives into its nonzero child and leaves a frame, from which `backtrack` later makes the
zero child. A branching on several columns makes them a cluster, one of which must be nonzero.
"""

from math import inf

import numpy as np

from el0ps._engine.control import NEVER
from el0ps._engine.decisions import (
    BRANCHING,
    DOMINANCE,
    FREE,
    GIVEN,
    NONZERO,
    ZERO,
    Decisions,
    fix,
    record,
    undo,
)
from el0ps._engine.native import Floats, Ints, Struct, inlined, kernel, overrides
from el0ps._engine.relaxation.state import MAX_CLUSTERS

_WARM_CAPACITY = 1 << 15


class Frames(Struct):
    """For each depth, this holds a node that was branched on, and whose zero child still waits."""

    trail_size: Ints  # These four are the node's counters.
    live_count: Ints
    nonzero_count: Ints
    cluster_count: Ints
    first_member: Ints  # The branching's columns lie between these two, in `Tree.members`.
    last_member: Ints
    first_warm: Ints  # The node's solution lies between these two, in `Tree.warm_values`.
    last_warm: Ints
    bound: Floats
    price: Floats


class Tree(Decisions):
    """The current node, and the frames of its ancestors."""

    forced: Ints  # by column: always selected, as the intercept is
    excluded: Ints  # by column: zero from the root on
    has_given: int  # One of those two holds a column.
    keeps_empty: int  # Even a column of zeros is branched on, since it makes another selection.
    live: Ints  # The free columns come first, and behind them the fixed ones, latest first.
    live_count: int
    nonzeros: Ints
    nonzero_count: int = 0
    cluster: Ints  # by column
    cluster_count: int = 1
    cluster_leader: Ints  # by cluster: one of its columns
    satisfied_at: Ints  # by cluster: the index in `nonzeros` of its first nonzero member
    members: Ints  # pairs of a column that was branched on and its former cluster
    member_count: int = 0
    member_capacity: int
    warm_columns: Ints  # the solutions of the frames' relaxations
    warm_values: Floats
    warm_count: int = 0
    bound: float = -inf  # the best that is known for the current node
    price: float  # at which its relaxation was last solved
    fair_price: float = 0.0  # At this price, the incumbent may well be the best point of any size.
    low_price: float = 0.0  # Under this one, relaxations have been dense.
    depth: int = 0
    frames: Frames

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self.forced, self.excluded = np.zeros((2, count), np.int64)
        self.live, self.nonzeros, self.cluster = np.empty((3, count), np.int64)
        self.members, self.member_capacity = np.empty(8 * count, np.int64), 4 * count
        self.warm_columns = np.empty(_WARM_CAPACITY, np.int64)
        self.warm_values = np.empty(_WARM_CAPACITY)
        # Each frame has made a variable nonzero, or a cluster.
        self.frames = Frames().allocate(count + MAX_CLUSTERS, zero=False)
        self.allocate(MAX_CLUSTERS)

    def give(self, forced: list[int], excluded: list[int]) -> None:
        """Name the columns that are nonzero, and those that are zero, from the root on."""
        if forced or excluded or self.has_given:
            self.forced[:] = self.excluded[:] = 0
            self.forced[forced] = self.excluded[excluded] = 1
        self.has_given = bool(forced or excluded)


@inlined
def open_cluster(tree: Tree, j: int) -> int:
    """Return the cluster of column j if it still needs a nonzero member, and otherwise 0."""
    return tree.cluster[j] if tree.satisfied_at[tree.cluster[j]] == NEVER else 0


@overrides(fix)
def _fix_column(tree: Tree, j: int, value: int, reason: int) -> None:
    """The column stays among the live ones until `compact` is called."""
    record(tree, j, value, reason)
    if value == NONZERO:
        if open_cluster(tree, j):
            tree.satisfied_at[tree.cluster[j]] = tree.nonzero_count
        tree.nonzeros[tree.nonzero_count] = j
        tree.nonzero_count += 1


@kernel
def compact(tree: Tree) -> None:
    """Move the columns that were just fixed behind the live ones, which keep their order."""
    live, count = tree.live, 0
    for k in range(tree.live_count):
        j = live[k]
        live[k], live[count] = live[count], j
        count += tree.state[j] == FREE
    tree.live_count = count


@kernel
def promised(tree: Tree) -> int:
    """Count the nonzeros that every point of the node has, the intercept included."""
    count = tree.nonzero_count
    for cluster in range(1, tree.cluster_count):
        count += tree.satisfied_at[cluster] == NEVER
    return count


@kernel
def plant(tree: Tree, norms: Floats, count: int) -> None:
    """Make the root: the forced columns are nonzero, and the excluded and empty ones are zero."""
    tree.trail_size = tree.nonzero_count = 0
    tree.live_count, tree.satisfied_at[0], empty = count, NEVER, 0
    for j in range(count):
        tree.live[j], tree.cluster[j], tree.state[j] = j, 0, FREE
        empty += norms[j] == 0
    for j in range(count if tree.has_given or empty else 0):
        if tree.forced[j]:
            fix(tree, j, NONZERO, GIVEN)
        elif tree.excluded[j] or (norms[j] == 0 and not tree.keeps_empty):
            fix(tree, j, ZERO, GIVEN if tree.excluded[j] else DOMINANCE)
    if tree.trail_size:
        compact(tree)


@kernel
def list_member(tree: Tree, j: int) -> None:
    """Add a column to the branching that is being made."""
    tree.members[2 * tree.member_count] = j
    tree.members[2 * tree.member_count + 1] = tree.cluster[j]
    tree.member_count += 1


@inlined
def can_keep_warm_value(tree: Tree) -> bool:
    return tree.warm_count < _WARM_CAPACITY


@kernel
def dive(tree: Tree, first_member: int, first_warm: int) -> None:
    """Branch on the members listed since `first_member`: one of them is nonzero, or none is."""
    frames, k = tree.frames, tree.depth
    frames.trail_size[k], frames.live_count[k] = tree.trail_size, tree.live_count
    frames.nonzero_count[k], frames.cluster_count[k] = tree.nonzero_count, tree.cluster_count
    frames.first_member[k], frames.last_member[k] = first_member, tree.member_count
    frames.first_warm[k], frames.last_warm[k] = first_warm, tree.warm_count
    frames.bound[k], frames.price[k], tree.depth = tree.bound, tree.price, k + 1
    leader = tree.members[2 * first_member]
    if tree.member_count == first_member + 1:
        fix(tree, leader, NONZERO, BRANCHING)
        compact(tree)
        return
    cluster = tree.cluster_count
    tree.cluster_count += 1
    tree.satisfied_at[cluster], tree.cluster_leader[cluster] = NEVER, leader
    for member in range(first_member, tree.member_count):
        tree.cluster[tree.members[2 * member]] = cluster


@kernel
def _return_to(tree: Tree, k: int) -> None:
    """Make the node of frame k the current one again."""
    frames = tree.frames
    for member in range(tree.member_count - 1, frames.first_member[k] - 1, -1):
        tree.cluster[tree.members[2 * member]] = tree.members[2 * member + 1]
    undo(tree, frames.trail_size[k])
    tree.live_count, tree.nonzero_count = frames.live_count[k], frames.nonzero_count[k]
    tree.cluster_count, tree.member_count = frames.cluster_count[k], frames.first_member[k]
    tree.warm_count = frames.first_warm[k]
    for cluster in range(1, tree.cluster_count):
        if tree.satisfied_at[cluster] >= tree.nonzero_count:
            tree.satisfied_at[cluster] = NEVER


@kernel
def backtrack(tree: Tree, target: float) -> bool:
    """Go to the latest zero child whose bound is under `target`. Return False if none is left."""
    frames = tree.frames
    while tree.depth > 0:
        k = tree.depth = tree.depth - 1
        tree.bound, tree.price = frames.bound[k], frames.price[k]
        if tree.bound < target:
            _return_to(tree, k)
            for member in range(frames.first_member[k], frames.last_member[k]):
                fix(tree, tree.members[2 * member], ZERO, BRANCHING)
            compact(tree)
            return True
    return False
