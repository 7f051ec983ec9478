"""Proximal Newton on the working set: exact steps on a quadratic model, then a line search."""

from math import inf

from el0ps._engine.active_set import minimise_family
from el0ps._engine.bound import group_terms, separable_bound
from el0ps._engine.control import halted
from el0ps._engine.loss import domain_error, update_multipliers
from el0ps._engine.native import kernel
from el0ps._engine.proximal import minimise_custom
from el0ps._engine.simd import clear, copy
from el0ps._engine.state import LEAST_SQUARES, Search
from el0ps._engine.working_set import correlate, predict, relaxed_penalty, renew_model

_ROUNDING = 1e-14  # of an objective value, relative


@kernel
def _measure(s: Search) -> None:
    correlate(s, s.fit.u, s.working.size, s.working.v)
    s.dual = separable_bound(s) + group_terms(s, -s.penalty.lmbd)


@kernel
def evaluate(s: Search) -> None:
    """Set `primal`, `dual` and v at x, or at zero if x is outside the domain."""
    for _ in range(2):
        predict(s)
        s.primal = s.fit.value + relaxed_penalty(s)
        if s.primal < inf:
            break
        clear(s.working.x, s.working.size)
    _measure(s)


@kernel
def _descend(s: Search) -> float:
    """One step. Returns the fraction of the model's step that the true objective accepted."""
    ws = s.working
    before, penalty_before = s.primal, s.primal - s.fit.value
    copy(ws.start_x, ws.x, ws.size)
    copy(ws.start_v, ws.v, ws.size)
    if s.penalty.custom:
        minimise_custom(s)
    else:
        minimise_family(s)
    penalty = relaxed_penalty(s)
    promised = penalty - penalty_before
    for slot in range(ws.size):
        ws.step[slot] = ws.x[slot] - ws.start_x[slot]
        promised -= ws.start_v[slot] * ws.step[slot]
    length, allowance = 1.0, _ROUNDING * (abs(before) + abs(s.fit.dual))
    while True:
        predict(s)
        s.primal = s.fit.value + penalty
        if s.primal <= before + 1e-4 * length * min(promised, 0.0) + allowance or length == 0:
            _measure(s)
            return length
        length = length / 2 if length > 1e-20 and not halted(s) else 0.0
        for slot in range(ws.size):
            ws.x[slot] = ws.start_x[slot] + (length * ws.step[slot] if length > 0 else 0.0)
        penalty = relaxed_penalty(s)


@kernel
def _is_decided(s: Search, target: float, tolerance: float) -> bool:
    """The bound reaches the target, or is near enough to a value that never will."""
    if s.dual >= target:
        return True
    gap = s.primal - s.dual
    if s.primal < target < inf:
        return gap <= s.options.tune[2] * min(target - s.primal, s.penalty.lmbd)
    return gap <= tolerance and domain_error(s.loss, s.fit) <= s.loss.margin / 2


@kernel
def solve_relaxation(s: Search, target: float, tolerance: float) -> None:
    """After `evaluate`: until it is clear whether `dual` can reach `target` (inf for none).

    It also ends when the gap is within `tolerance`, or when rounding errors stop all progress.
    """
    stalls, best_dual = 0, s.dual
    for iteration in range(500):
        if halted(s) or stalls == 4 or _is_decided(s, target, tolerance):
            return
        primal, gap = s.primal, s.primal - s.dual
        length = _descend(s)
        s.stats[5] += 1
        decrease = primal - s.primal
        progress = decrease > _ROUNDING * abs(primal) or s.dual > best_dual
        stalls, best_dual = 0 if progress else stalls + 1, max(best_dual, s.dual)
        error = domain_error(s.loss, s.fit)
        if error > s.loss.margin / 4 and length == 1 and decrease <= s.loss.stiffness * error**2:
            update_multipliers(s.loss, s.fit)
            evaluate(s)
            stalls = 0
        slow = length < 1 or (iteration > 0 and not s.primal - s.dual < s.options.tune[3] * gap)
        if slow and s.loss.kind != LEAST_SQUARES:
            s.stats[6] += 1
            renew_model(s)
