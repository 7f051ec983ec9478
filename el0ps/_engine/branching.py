"""Choose what to branch on: a fractional variable and the columns correlated with it."""

from math import sqrt

from el0ps._engine.columns import products
from el0ps._engine.control import cutoff
from el0ps._engine.factor import stiffness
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
    remaining = 0.02 * _SAMPLED_COLUMNS * _SAMPLED_PARTNERS
    for k in range(_BINS - 1, 0, -1):
        remaining -= counts[k]
        if remaining <= 0:
            return k / _BINS
    return 1 / _BINS


@inlined
def _is_fractional(s: Search, slot: int) -> bool:
    return s.working.mode[slot] == FREE and s.working.x[slot] != 0 and share(s, slot) < 1


@kernel
def _branching_score(s: Search, slot: int) -> float:
    """The children's bounds rise by about z^2 and (1 - z)^2 times the variable's stiffness.

    The stiffness only describes small moves, so it is left out far from the cutoff.
    """
    z = share(s, slot)
    if z == 0:  # mu is infinite
        return abs(s.working.x[slot]) * s.columns.norms[s.working.column[slot]]
    if cutoff(s) - s.tree.bound < s.penalty.lmbd and s.factor.position[slot] >= 0:
        return abs(s.working.x[slot]) * (1 - z) * sqrt(stiffness(s, slot))
    return z * (1 - z)


@kernel
def fractional_slot(s: Search) -> int:
    """The best fractional variable, outside the groups if possible; -1 if there is none."""
    ws = s.working
    for grouped in range(2):
        chosen, best = -1, -1.0
        for slot in range(ws.size):
            if (ws.group[slot] != 0) == grouped and _is_fractional(s, slot) and not s.shared.stop:
                score = _branching_score(s, slot)
                if chosen < 0 or score > best:
                    chosen, best = slot, score
        if chosen >= 0:
            return chosen
    return -1


@kernel
def _list_similar(s: Search, j: int) -> None:
    a, tree, h = s.columns, s.tree, s.penalty
    if s.scan.similar == 0:
        s.scan.similar = _find_similarity(s)
    products(a, tree.live, tree.live_count, at(a.unit, j * a.rows), s.scan.products)
    s.work += tree.live_count * (2 + a.rows / 50)
    likeness, found, live = h.likeness[entry_of(h, j)], s.scan.products, tree.live
    similar = s.scan.similar
    for k in range(tree.live_count):
        if abs(found[k]) >= similar and live[k] != j:
            alike = abs(h.likeness[entry_of(h, live[k])] - likeness) <= 1e-9 * likeness
            if alike and not open_group(s, live[k]):
                list_member(tree, live[k])


@kernel
def _is_spread_out(s: Search) -> bool:
    """Groups pay where the relaxation spreads its weight over many fractional variables."""
    nonzeros = fractional = 0
    for slot in range(s.working.size):
        nonzeros += s.working.x[slot] != 0
        fractional += _is_fractional(s, slot)
    return 3 * fractional >= 2 * nonzeros > 0


@kernel
def branch(s: Search, j: int) -> None:
    """On column j, with the columns like it if that looks better."""
    tree = s.tree
    first = tree.member_count
    list_member(tree, j)
    # The trail must keep room for one entry per live column, whatever is branched on later.
    room = tree.group_count < MAX_GROUPS and first + 2 * tree.live_count < tree.member_capacity
    if s.options.groupbranching and room and not open_group(s, j) and _is_spread_out(s):
        _list_similar(s, j)
    dive(s, first)
