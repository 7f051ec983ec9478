"""Depth-first moves: decide variables and groups, and undo the decisions.

A branching dives into its nonzero child and leaves a frame, from which `backtrack` makes the
zero child.
"""

from math import inf

from el0ps._engine.control import NEVER
from el0ps._engine.model.penalty import FREE, NONZERO, ZERO
from el0ps._engine.native import Floats, Ints, Struct, at, inlined, kernel

# A frame: the parent's counters, and where the branching's columns and its solution end.
_LIVE, _NONZEROS, _GROUPS, _MEMBERS, _MEMBERS_END, WARM, WARM_END = range(7)
FRAME_SIZE = 7


class Tree(Struct):
    """The current node, the trails that undo it, and one frame per unexplored sibling."""

    state: Ints  # by column
    forced: Ints  # by column: always selected, as the intercept is
    excluded: Ints  # by column: zero from the root on
    live: Ints  # free columns first; behind them the fixed ones, latest first
    live_count: int
    nonzeros: Ints
    nonzero_count: int
    group: Ints  # by column
    group_count: int
    group_leader: Ints  # a column
    satisfied_at: Ints  # by group: index in `nonzeros` of its first nonzero member
    members: Ints  # trail of (column, former group)
    member_count: int
    member_capacity: int
    warm_columns: Ints  # the solutions of the frames' relaxations
    warm_values: Floats
    warm_count: int
    warm_capacity: int
    bound: float  # known for the current node
    price: float  # at which its relaxation was last solved
    depth: int
    frames: Ints
    frame_bounds: Floats
    frame_prices: Floats


@inlined
def open_group(tree: Tree, j: int) -> int:
    """The group of column j, if it still needs a nonzero member; else 0."""
    return tree.group[j] if tree.satisfied_at[tree.group[j]] == NEVER else 0


@inlined
def frame_at(tree: Tree, depth: int) -> Ints:
    return at(tree.frames, depth * FRAME_SIZE)


@kernel
def promised(tree: Tree) -> int:
    """The nonzeros that every point of the node has, the intercept included."""
    count = tree.nonzero_count
    for group in range(1, tree.group_count):
        count += tree.satisfied_at[group] == NEVER
    return count


@kernel
def fix_nonzero(tree: Tree, j: int) -> None:
    """Call `compact` once all variables are fixed."""
    if open_group(tree, j):
        tree.satisfied_at[tree.group[j]] = tree.nonzero_count
    tree.state[j] = NONZERO
    tree.nonzeros[tree.nonzero_count] = j
    tree.nonzero_count += 1


@kernel
def compact(tree: Tree) -> None:
    """Move the columns just fixed behind the live ones, which keep their order."""
    live, count = tree.live, 0
    for k in range(tree.live_count):
        j = live[k]
        live[k], live[count] = live[count], j
        count += tree.state[j] == FREE
    tree.live_count = count


@kernel
def plant(tree: Tree, norms: Floats, count: int) -> None:
    """Make the root: the forced variables are nonzero, and zero columns are zero."""
    tree.nonzero_count = tree.member_count = tree.warm_count = tree.depth = 0
    tree.live_count, tree.group_count, tree.satisfied_at[0], tree.bound = count, 1, NEVER, -inf
    for j in range(count):
        useless = norms[j] == 0 or tree.excluded[j] != 0
        tree.live[j], tree.group[j], tree.state[j] = j, 0, ZERO if useless else FREE
        if tree.forced[j]:
            fix_nonzero(tree, j)
    compact(tree)


@kernel
def list_member(tree: Tree, j: int) -> None:
    """Add a column to the branching that is being made."""
    tree.members[2 * tree.member_count] = j
    tree.members[2 * tree.member_count + 1] = tree.group[j]
    tree.member_count += 1


@kernel
def dive(tree: Tree, first_member: int, first_warm: int) -> None:
    """Branch on the members listed since `first_member`: one of them is nonzero, or none."""
    frame = frame_at(tree, tree.depth)
    frame[_LIVE], frame[_NONZEROS] = tree.live_count, tree.nonzero_count
    frame[_GROUPS], frame[WARM], frame[WARM_END] = tree.group_count, first_warm, tree.warm_count
    frame[_MEMBERS], frame[_MEMBERS_END] = first_member, tree.member_count
    tree.frame_bounds[tree.depth], tree.frame_prices[tree.depth] = tree.bound, tree.price
    tree.depth += 1
    leader = tree.members[2 * first_member]
    if tree.member_count == first_member + 1:
        fix_nonzero(tree, leader)
        compact(tree)
        return
    group = tree.group_count
    tree.group_count += 1
    tree.satisfied_at[group], tree.group_leader[group] = NEVER, leader
    for k in range(first_member, tree.member_count):
        tree.group[tree.members[2 * k]] = group


@kernel
def _undo(tree: Tree, frame: Ints) -> None:
    for k in range(tree.member_count - 1, frame[_MEMBERS] - 1, -1):
        tree.group[tree.members[2 * k]] = tree.members[2 * k + 1]
    for k in range(tree.live_count, frame[_LIVE]):
        tree.state[tree.live[k]] = FREE
    tree.live_count, tree.nonzero_count = frame[_LIVE], frame[_NONZEROS]
    tree.group_count, tree.member_count = frame[_GROUPS], frame[_MEMBERS]
    tree.warm_count = frame[WARM]
    for group in range(1, tree.group_count):
        if tree.satisfied_at[group] >= tree.nonzero_count:
            tree.satisfied_at[group] = NEVER


@kernel
def backtrack(tree: Tree, target: float) -> bool:
    """Go to the latest zero child whose bound is under `target`; False if none is left."""
    while tree.depth > 0:
        tree.depth -= 1
        tree.bound, tree.price = tree.frame_bounds[tree.depth], tree.frame_prices[tree.depth]
        if tree.bound < target:
            frame = frame_at(tree, tree.depth)
            _undo(tree, frame)
            for k in range(frame[_MEMBERS], frame[_MEMBERS_END]):
                tree.state[tree.members[2 * k]] = ZERO
            compact(tree)
            return True
    return False
