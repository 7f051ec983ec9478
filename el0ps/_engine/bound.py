"""The dual bound D(u) of docs/solver.md on the working set. Only D(u) ever prunes."""

from math import copysign, inf

from el0ps._engine.native import inlined, kernel
from el0ps._engine.penalty import gain
from el0ps._engine.state import NONZERO, ZERO, Search
from el0ps._engine.working_set import intercept_refund, noise


@inlined
def _rounded_gain(s: Search, slot: int, slack: float) -> float:
    """p(v), with the part of v that is rounding noise charged at x rather than at the bound.

    Without this, no floating-point u would be feasible where h* is finite at one point only,
    as for the intercept.
    """
    ws = s.working
    v = ws.v[slot]
    slack = min(slack, abs(v))
    return gain(s.penalty, ws.entry[slot], v - copysign(slack, v)) + slack * abs(ws.x[slot])


@kernel
def separable_bound(s: Search) -> float:
    """D(u) without the groups' terms. Fills `working.gain` and `groups.top`."""
    ws, top = s.working, s.groups.top
    for group in range(s.groups.count):
        top[group] = -inf
    total = s.fit.dual - intercept_refund(s)
    for slot in range(ws.size):
        if ws.mode[slot] == ZERO:
            continue
        p = _rounded_gain(s, slot, noise(s, slot))
        if p == inf:  # v must then be exact, which takes a wider allowance
            p = _rounded_gain(s, slot, 1e3 * noise(s, slot))
        ws.gain[slot] = p
        total -= p if ws.mode[slot] == NONZERO else max(p, 0.0)
        if ws.group[slot]:
            top[ws.group[slot]] = max(top[ws.group[slot]], p)
    s.work += 8 * ws.size
    return total


@kernel
def group_terms(s: Search, least_gain: float) -> float:
    """Each open group pays for its cheapest member, whose gain is at least `least_gain`."""
    total = 0.0
    for group in range(1, s.groups.count):
        if s.groups.is_open[group]:
            total += max(0.0, -max(s.groups.top[group], least_gain))
    return total


@kernel
def counting_bound(s: Search) -> float:
    """D(0): the least loss, plus lmbd for each nonzero that the node has promised."""
    promised = s.tree.nonzero_count
    for group in range(1, s.groups.count):
        promised += s.groups.is_open[group]
    return s.loss.infimum + s.penalty.lmbd * promised - intercept_refund(s)
