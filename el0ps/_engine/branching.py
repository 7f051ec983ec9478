"""Choose what to branch on: a fractional variable and the columns correlated with it."""

from math import inf

from el0ps._engine.columns import products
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
        in_group = ws.group[slot] != 0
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
def _similarity_limit(s: Search, j: int) -> float:
    """Raise the threshold until the group's mass is well under 1, or its child gains nothing."""
    a, ws = s.columns, s.working
    count = 0
    for slot in range(ws.size):
        if ws.mode[slot] == FREE and ws.group[slot] == 0 and ws.x[slot] != 0:
            ws.picked[count] = ws.column[slot]
            count += 1
    found = s.scan.products
    products(a, ws.picked, count, at(a.unit, j * a.rows), found)
    mass = 0.0
    while True:
        nearest = 0
        for k in range(count):
            if abs(found[k]) > abs(found[nearest]):
                nearest = k
        if abs(found[nearest]) < s.scan.similar:
            return s.scan.similar
        mass += share(s, ws.slot_of[ws.picked[nearest]])
        if mass > s.options.tune[6]:
            return abs(found[nearest]) + 1e-5
        found[nearest] = 0


@kernel
def _list_similar(s: Search, j: int) -> None:
    tree, h = s.tree, s.penalty
    if s.scan.similar == 0:
        s.scan.similar = _find_similarity(s)
    limit = _similarity_limit(s, j)
    if limit > 1:
        return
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
    list_member(tree, j)
    # The trail must keep room for one entry per live column, whatever is branched on later.
    room = tree.group_count < MAX_GROUPS and first + 2 * tree.live_count < tree.member_capacity
    if s.options.groupbranching and fractional and room and not open_group(s, j):
        _list_similar(s, j)
    dive(s, first)
