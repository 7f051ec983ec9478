"""Extend the working set's bound to all live columns, from single-precision products.

Each column gets a score: an upper bound on |v| where one function h* serves all columns, else
on its gain. Rounding errors can only lower the bound. A column whose score matters becomes a
candidate for the working set, where it is computed in double precision.
"""

from math import inf

from el0ps._engine.bound import group_terms, separable_bound
from el0ps._engine.columns import normalise, products
from el0ps._engine.gram import gram_is_ready, gram_products
from el0ps._engine.native import inlined, kernel
from el0ps._engine.penalty import entry_of, family_slope, gain
from el0ps._engine.state import Search
from el0ps._engine.working_set import open_group

MAX_CANDIDATES = 512


@kernel
def score_at(s: Search, p: float) -> float:
    """The score above which a column's gain exceeds p."""
    h = s.penalty
    if p < -h.lmbd:
        return -inf
    if not h.even:
        return p
    return family_slope(h.alpha[0], h.beta[0], max(h.bound[0], h.bound[1]), h.lmbd + p)


@inlined
def gain_at(s: Search, score: float) -> float:
    h = s.penalty
    return gain(h, 0, max(score, 0.0) * (1 if h.bound[0] > 0 else -1)) if h.even else score


@kernel
def _multiply(s: Search) -> tuple[float, float]:
    """v = scale * norms * (products +- error)."""
    a = s.columns
    if gram_is_ready(s):
        scale, error = gram_products(s)
        if scale * error < 1e-3 * s.fit.u_norm:
            return scale, error
    normalise(a, s.fit.u, 1, s.fit.u_norm, s.scan.direction)
    products(a, s.tree.live, s.tree.live_count, s.scan.direction, s.scan.products)
    s.work += s.tree.live_count * (1 + a.rows / 20)
    s.stats[9] += s.tree.live_count
    return s.fit.u_norm, a.rounding


@kernel
def _score(s: Search) -> None:
    h, live, norms = s.penalty, s.tree.live, s.columns.norms
    scale, error = _multiply(s)
    found, scores = s.scan.products, s.scan.scores
    if h.even:
        up, down = 1.0 * (h.bound[0] > 0), -1.0 * (h.bound[1] > 0)
        for k in range(s.tree.live_count):
            scores[k] = (max(up * found[k], down * found[k]) + error) * scale * norms[live[k]]
    else:
        for k in range(s.tree.live_count):
            e, size = entry_of(h, live[k]), scale * norms[live[k]]
            # h* grows with |v| on either side of zero.
            low, high = (found[k] - error) * size, (found[k] + error) * size
            scores[k] = max(
                gain(h, e, low) if low < 0 else -h.lmbd, gain(h, e, high) if high > 0 else -h.lmbd
            )
    s.work += s.tree.live_count * (2 if h.even else 8)


@kernel
def propose(s: Search, j: int, score: float, wanted: int) -> None:
    """Keep the `wanted` best candidates, best first."""
    scan = s.scan
    k = min(scan.candidate_count, wanted - 1)
    if scan.candidate_count == wanted and score <= scan.candidate_scores[k]:
        return
    scan.candidate_count = k + 1
    while k > 0 and scan.candidate_scores[k - 1] < score:
        scan.candidates[k] = scan.candidates[k - 1]
        scan.candidate_scores[k] = scan.candidate_scores[k - 1]
        k -= 1
    scan.candidates[k], scan.candidate_scores[k] = j, score


@kernel
def scan_columns(s: Search, wanted: int) -> float:
    """D(u) over all columns, inf if a group has no member left. Lists the candidates."""
    groups, tree = s.groups, s.tree
    bound = separable_bound(s)
    _score(s)
    level, top = groups.level, groups.top
    for group in range(groups.count):
        level[group] = score_at(s, min(top[group], 0.0) if groups.is_open[group] else 0.0)
    s.scan.candidate_count = 0
    live, group_of, scores, slot_of = tree.live, tree.group, s.scan.scores, s.working.slot_of
    for k in range(tree.live_count):
        j = live[k]
        if scores[k] > level[group_of[j]] and slot_of[j] < 0:
            p, group = gain_at(s, scores[k]), open_group(s, j)
            bound -= max(p, 0.0)
            top[group] = max(top[group], p)
            propose(s, j, scores[k] - max(level[group], -s.penalty.lmbd), wanted)
    s.stats[10] += 1
    s.stats[11] += tree.live_count
    terms = group_terms(s, -inf)
    return inf if terms == inf else bound + terms
