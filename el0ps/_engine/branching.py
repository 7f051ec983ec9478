"""Choose what to branch on: a fractional variable and the columns correlated with it."""

from math import inf

from el0ps._engine.columns import products
from el0ps._engine.control import cutoff
from el0ps._engine.factor import stiffness
from el0ps._engine.gram import gram_row
from el0ps._engine.native import at, inlined, kernel
from el0ps._engine.penalty import entry_of
from el0ps._engine.state import FREE, MAX_GROUPS, Search
from el0ps._engine.tree import dive, list_member
from el0ps._engine.working_set import open_group, share

_SAMPLED_COLUMNS, _SAMPLED_PARTNERS, _BINS = 32, 128, 256


@inlined
def _next_random(state: int) -> int:
    return state * 48271 % 2147483647


@kernel
def _find_similarity(s: Search) -> float:
    """The 98th percentile of |correlation|, from a seeded sample of pairs of columns."""
    a, scan = s.columns, s.scan
    partners, found, counts = scan.candidates, scan.products, scan.candidate_scores
    for k in range(_BINS):
        counts[k] = 0.0
    state = 1
    for k in range(_SAMPLED_PARTNERS):
        state = _next_random(state)
        partners[k] = state % a.n
    for _ in range(_SAMPLED_COLUMNS):
        state = _next_random(state)
        products(a, partners, _SAMPLED_PARTNERS, at(a.unit, state % a.n * a.rows), found)
        for k in range(_SAMPLED_PARTNERS):
            if partners[k] != state % a.n:
                counts[min(int(abs(found[k]) * _BINS), _BINS - 1)] += 1
    remaining = s.options.tune[5] * _SAMPLED_COLUMNS * _SAMPLED_PARTNERS
    for k in range(_BINS - 1, 0, -1):
        remaining -= counts[k]
        if remaining <= 0:
            return k / _BINS
    return 1 / _BINS


@kernel
def fractional_slot(s: Search) -> int:
    """The largest fractional variable, outside the groups if possible; -1 if there is none."""
    ws = s.working
    chosen, best, grouped = -1, -inf, True
    for slot in range(ws.size):
        if ws.mode[slot] != FREE or ws.x[slot] == 0 or share(s, slot) >= 1:
            continue
        size = share(s, slot) or abs(ws.x[slot]) * s.columns.norms[ws.column[slot]]
        tune = s.options.tune
        z = share(s, slot)
        if z > 0:
            size = z * (1 - z + tune[16]) ** tune[15]
            if tune[17] != 0 and (cutoff(s) - s.root_bound) * tune[22] < s.penalty.lmbd and (cutoff(s) - s.tree.bound) * tune[23] < s.penalty.lmbd and s.factor.position[slot] >= 0:
                size *= stiffness(s, slot) ** tune[17]
        in_group = ws.group[slot] != 0
        if tune[18] > 0:
            size *= tune[18] if in_group else 1.0
            in_group = True
        if in_group < grouped or (in_group == grouped and size > best):
            chosen, best, grouped = slot, size, in_group
    return chosen


@kernel
def _correlate(s: Search, j: int) -> None:
    """Fill `products` with the live columns' correlations with column j."""
    a, scan, tree = s.columns, s.scan, s.tree
    if scan.gram_capacity > 0 and scan.gram_slot[j] >= 0:
        row, found, live = gram_row(s, scan.gram_slot[j]), scan.products, tree.live
        for k in range(tree.live_count):
            found[k] = row[live[k]]
    else:
        products(a, tree.live, tree.live_count, at(a.unit, j * a.rows), scan.products)
        s.work += tree.live_count * (1 + a.rows / 20)


@kernel
def _list_similar(s: Search, j: int) -> None:
    tree, h = s.tree, s.penalty
    if s.scan.similar == 0:
        s.scan.similar = _find_similarity(s)
    limit = s.scan.similar
    _correlate(s, j)
    likeness, found, live = h.likeness[entry_of(h, j)], s.scan.products, tree.live
    for k in range(tree.live_count):
        if abs(found[k]) >= limit and live[k] != j and not open_group(s, live[k]):
            if abs(h.likeness[entry_of(h, live[k])] - likeness) <= 1e-9 * likeness:
                list_member(tree, live[k])


@kernel
def branch(s: Search, j: int, fractional: bool) -> None:
    tree = s.tree
    first = tree.member_count
    if s.nodes == 0:
        s.root_bound = tree.bound
        s.stats[14] = (cutoff(s) - tree.bound) / s.penalty.lmbd
    list_member(tree, j)
    # The trail must keep room for one entry per live column, whatever is branched on later.
    room = tree.group_count < MAX_GROUPS and first + 2 * tree.live_count < tree.member_capacity
    tune = s.options.tune
    if cutoff(s) - tree.bound < tune[19] * s.penalty.lmbd:
        room = False
    partial = whole = 0
    for slot in range(s.working.size):
        if s.working.x[slot] != 0:
            is_whole = s.working.mode[slot] != FREE or share(s, slot) >= 1
            whole += is_whole
            partial += not is_whole
    if whole * tune[20] > partial:
        room = False
    if s.options.groupbranching and fractional and room and not open_group(s, j):
        _list_similar(s, j)
    dive(s, first)
