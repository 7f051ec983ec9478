"""Depth-first moves: decide variables and groups, and undo the decisions.

A branching dives into its nonzero child and leaves a frame, from which `backtrack` makes the
zero child.
"""

from el0ps._engine.control import halted
from el0ps._engine.native import Ints, at, kernel
from el0ps._engine.penalty import entry_of
from el0ps._engine.simd import clear
from el0ps._engine.state import FREE, NEVER, NONZERO, ZERO, Search, Tree
from el0ps._engine.working_set import admit, open_group

# A frame: the parent's counters, and where the branching's columns and its solution end.
_LIVE, _NONZEROS, _GROUPS, _MEMBERS, _MEMBERS_END, _WARM, _WARM_END = range(7)
FRAME_SIZE = 7


@kernel
def fix_nonzero(s: Search, j: int) -> None:
    """Call `compact` once all variables are fixed."""
    tree, group = s.tree, open_group(s, j)
    if group:
        tree.satisfied_at[group] = tree.nonzero_count
    tree.state[j] = NONZERO
    tree.nonzeros[tree.nonzero_count] = j
    tree.nonzero_count += 1


@kernel
def compact(s: Search) -> None:
    """Move the columns just fixed behind the live ones, which keep their order."""
    live, state = s.tree.live, s.tree.state
    count = 0
    for k in range(s.tree.live_count):
        j = live[k]
        live[k], live[count] = live[count], j
        count += state[j] == FREE
    s.work += s.tree.live_count
    s.tree.live_count = count


@kernel
def list_member(tree: Tree, j: int) -> None:
    """Add a column to the branching that is being made."""
    tree.members[2 * tree.member_count] = j
    tree.members[2 * tree.member_count + 1] = tree.group[j]
    tree.member_count += 1


@kernel
def _save_solution(s: Search) -> None:
    """A warm start for the zero child, as far as there is room for it."""
    tree, ws = s.tree, s.working
    for slot in range(ws.size):
        if ws.x[slot] != 0 and tree.warm_count < tree.warm_capacity:
            tree.warm_columns[tree.warm_count] = ws.column[slot]
            tree.warm_values[tree.warm_count] = ws.x[slot]
            tree.warm_count += 1


@kernel
def dive(s: Search, first_member: int) -> None:
    """Branch on the members listed since `first_member`: one of them is nonzero, or none."""
    tree = s.tree
    frame = at(tree.frames, tree.depth * FRAME_SIZE)
    frame[_LIVE], frame[_NONZEROS] = tree.live_count, tree.nonzero_count
    frame[_GROUPS], frame[_WARM] = tree.group_count, tree.warm_count
    frame[_MEMBERS], frame[_MEMBERS_END] = first_member, tree.member_count
    _save_solution(s)
    frame[_WARM_END] = tree.warm_count
    tree.frame_bounds[tree.depth] = tree.bound
    tree.depth += 1
    leader = tree.members[2 * first_member]
    if tree.member_count == first_member + 1:
        fix_nonzero(s, leader)
        compact(s)
        return
    group = tree.group_count
    tree.group_count += 1
    tree.satisfied_at[group] = NEVER
    tree.group_leader[group] = entry_of(s.penalty, leader)
    for k in range(first_member, tree.member_count):
        tree.group[tree.members[2 * k]] = group


@kernel
def _undo(tree: Tree, frame: Ints) -> None:
    for k in range(tree.member_count - 1, frame[_MEMBERS] - 1, -1):
        tree.group[tree.members[2 * k]] = tree.members[2 * k + 1]
    live, state = tree.live, tree.state
    for k in range(tree.live_count, frame[_LIVE]):
        state[live[k]] = FREE
    tree.live_count, tree.nonzero_count = frame[_LIVE], frame[_NONZEROS]
    tree.group_count, tree.member_count = frame[_GROUPS], frame[_MEMBERS]
    tree.warm_count = frame[_WARM]
    for group in range(1, tree.group_count):
        if tree.satisfied_at[group] >= tree.nonzero_count:
            tree.satisfied_at[group] = NEVER


@kernel
def _restore_solution(s: Search, frame: Ints) -> None:
    tree, ws = s.tree, s.working
    clear(ws.x, ws.size)
    for known in range(1, -1, -1):  # those that still have a slot first, so that they keep it
        for k in range(frame[_WARM], frame[_WARM_END]):
            j = tree.warm_columns[k]
            if tree.state[j] != ZERO and (ws.slot_of[j] >= 0) == known and not halted(s):
                slot = admit(s, j, ws.clock)
                if slot >= 0:
                    ws.x[slot] = tree.warm_values[k]


@kernel
def backtrack(s: Search, target: float) -> bool:
    """Go to the latest zero child whose bound is under `target`; False if none is left."""
    tree = s.tree
    while tree.depth > 0:
        tree.depth -= 1
        tree.bound = tree.frame_bounds[tree.depth]
        if tree.bound < target:
            frame = at(tree.frames, tree.depth * FRAME_SIZE)
            _undo(tree, frame)
            for k in range(frame[_MEMBERS], frame[_MEMBERS_END]):
                tree.state[tree.members[2 * k]] = ZERO
            compact(s)
            _restore_solution(s, frame)
            return True
    return False
