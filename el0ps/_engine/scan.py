"""Extend the working set's bound to all live columns, from 16-bit products.

Each column gets a score: an upper bound on |v| where one function h* serves all columns, else
on its gain. Rounding errors can only lower the bound. A column whose score matters, in double
precision too if there is a doubt, becomes a candidate for the working set.
"""

from math import inf

from el0ps._engine.bound import group_terms, separable_bound
from el0ps._engine.columns import exact_product, normalise, products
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
def _score(s: Search, j: int, v: float, error: float) -> float:
    """The highest score within `error` of v; about the lowest for a negative `error`."""
    h, low, high = s.penalty, v - error, v + error
    if h.even:
        return max(high * (h.bound[0] > 0), -low * (h.bound[1] > 0))
    # h* grows with |v| on either side of zero.
    e = entry_of(h, j)
    return max(gain(h, e, low) if low < 0 else -h.lmbd, gain(h, e, high) if high > 0 else -h.lmbd)


@kernel
def _score_all(s: Search) -> None:
    a, h, live = s.columns, s.penalty, s.tree.live
    count, found, scores = s.tree.live_count, s.scan.products, s.scan.scores
    norms, error, u_norm = a.norms, a.rounding, s.fit.u_norm
    normalise(a, s.fit.u, 1, u_norm, s.scan.direction)
    products(a, live, count, s.scan.direction, found)
    if h.even:  # as in `_score`, in a form that is vectorised
        up, down = 1.0 * (h.bound[0] > 0), -1.0 * (h.bound[1] > 0)
        for k in range(count):
            scores[k] = (max(up * found[k], down * found[k]) + error) * u_norm * norms[live[k]]
    else:
        for k in range(count):
            size = u_norm * norms[live[k]]
            scores[k] = _score(s, live[k], found[k] * size, error * size)
    s.work += count * (a.rows / 50 + (3 if h.even else 9))


@kernel
def _sharpened(s: Search, k: int, level: float) -> float:
    """The score at position k, in double precision if it might not exceed `level` after all."""
    a, j = s.columns, s.tree.live[k]
    size = s.fit.u_norm * a.norms[j]
    if _score(s, j, s.scan.products[k] * size, -a.rounding * size) > level:
        return s.scan.scores[k]
    s.work += a.m / 2
    return _score(s, j, exact_product(a, j, s.fit.u), a.m * 2.0**-52 * size)


@kernel
def _propose(s: Search, j: int, score: float, wanted: int) -> None:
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
    s.scan.candidate_count = 0
    if not s.fit.dual > -inf:  # u is unusable
        return -inf
    bound = separable_bound(s)
    _score_all(s)
    level, top = groups.level, groups.top
    for group in range(groups.count):
        level[group] = score_at(s, min(top[group], 0.0) if groups.is_open[group] else 0.0)
    live, group_of, scores, slot_of = tree.live, tree.group, s.scan.scores, s.working.slot_of
    for k in range(tree.live_count):
        j = live[k]
        if scores[k] <= level[group_of[j]] or slot_of[j] >= 0:
            continue
        scores[k] = _sharpened(s, k, level[group_of[j]])
        if not scores[k] <= level[group_of[j]]:
            p, group = gain_at(s, scores[k]), open_group(s, j)
            bound -= max(p, 0.0)
            top[group] = max(top[group], p)
            _propose(s, j, scores[k] - max(level[group], -s.penalty.lmbd), wanted)
    terms = group_terms(s, -inf)
    return inf if terms == inf else bound + terms
