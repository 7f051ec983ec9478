"""Fix the variables for which one choice alone would lift D(u) by `gap`, to the cutoff.

Each test holds for every solution better than the incumbent, so they all hold together.
"""

from el0ps._engine.model.penalty import FREE, ZERO
from el0ps._engine.native import inlined, kernel
from el0ps._engine.proof.bound import Proof
from el0ps._engine.relaxation.objective import share
from el0ps._engine.relaxation.state import Groups, Relaxation
from el0ps._engine.search.node import counting_bound
from el0ps._engine.search.scan import Scan, score_at
from el0ps._engine.search.tree import Tree, compact, fix_nonzero, open_group


@inlined
def _least_gain(proof: Proof, groups: Groups, group: int, gap: float) -> float:
    """Under this gain, making a column of the group nonzero costs more than the gap."""
    return (min(proof.top[group], 0.0) if groups.is_open[group] else 0.0) - gap


@kernel
def screen(tree: Tree, scan: Scan, proof: Proof, r: Relaxation, gap: float) -> bool:
    """Rule out columns outside the working set, from their scores. False if none can be."""
    if gap >= r.penalty.price:
        return False
    for group in range(r.groups.count):
        scan.level[group] = score_at(r.penalty, _least_gain(proof, r.groups, group, gap))
    for k in range(tree.live_count):
        j = tree.live[k]
        tree.state[j] = ZERO if scan.scores[k] < scan.level[tree.group[j]] else FREE
    ws = r.working
    for slot in range(ws.size):
        if ws.mode[slot] == FREE:
            tree.state[ws.column[slot]] = FREE
    r.clock.work += 2 * tree.live_count
    return True


@kernel
def fix_slots(tree: Tree, proof: Proof, r: Relaxation, gap: float) -> tuple[bool, bool]:
    """Returns whether any slot was fixed, and whether that changes the relaxation's solution."""
    ws = r.working
    fixed = changed = False
    for slot in range(ws.size):
        if ws.mode[slot] != FREE:
            continue
        if proof.gain[slot] > gap:
            fix_nonzero(tree, ws.column[slot])
            fixed, changed = True, changed or share(r, slot) < 1
        elif proof.gain[slot] < _least_gain(proof, r.groups, ws.group[slot], gap):
            tree.state[ws.column[slot]] = ZERO
            fixed, changed = True, changed or ws.x[slot] != 0
    return fixed, changed


@kernel
def fix_by_counting(tree: Tree, r: Relaxation, cutoff: float) -> bool:
    """If the node cannot afford one more nonzero, only its groups' members stay free."""
    if counting_bound(r, tree, 1) < cutoff:
        return False
    for k in range(tree.live_count):
        if not open_group(tree, tree.live[k]):
            tree.state[tree.live[k]] = ZERO
    compact(tree)
    return True
