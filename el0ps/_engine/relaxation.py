"""Proximal Newton on the working set: exact steps on a quadratic model, then a line search."""

from math import inf, sqrt

from el0ps._engine.active_set import minimise_family
from el0ps._engine.bound import group_terms, separable_bound
from el0ps._engine.control import halted
from el0ps._engine.counts import (
    count_dual,
    linearise,
    model_dual_point,
    start_interior,
    step_interior,
)
from el0ps._engine.loss import evaluate_loss
from el0ps._engine.native import kernel
from el0ps._engine.proximal import minimise_custom
from el0ps._engine.simd import add_multiple, clear, combine, copy, dot
from el0ps._engine.state import KULLBACK_LEIBLER, LEAST_SQUARES, Search
from el0ps._engine.working_set import (
    correlate,
    list_nonzeros,
    predict,
    relaxed_penalty,
    renew_hessian,
    renew_model,
)

_ROUNDING = 1e-14  # of an objective value, relative


@kernel
def _minimise_model(s: Search) -> None:
    if s.penalty.custom:
        minimise_custom(s)
    else:
        minimise_family(s)


@kernel
def _measure(s: Search) -> None:
    correlate(s, s.fit.u, s.working.size, s.working.v)
    s.dual = separable_bound(s) + group_terms(s, -s.penalty.lmbd)


@kernel
def _evaluate(s: Search) -> None:
    """Set `primal`, `dual` and v at x, or at zero if x is far worse or outside the domain."""
    for _ in range(2):
        predict(s)
        s.primal = s.fit.value + relaxed_penalty(s)
        if s.fit.value <= s.loss.ceiling and s.primal < inf:
            break
        clear(s.working.x, s.working.size)
    _measure(s)


@kernel
def _jump(s: Search) -> None:
    """For least squares the model is the loss, so its minimum needs no line search."""
    ws = s.working
    copy(ws.v, ws.v_at_zero, ws.size)
    combine(
        ws.v, -1.0, ws.hessian, ws.capacity, ws.size, ws.picked, ws.picked_values, list_nonzeros(s)
    )
    _minimise_model(s)


@kernel
def _search_line(s: Search, penalty_change: float, start_value: float) -> float:
    """Bisect for the least f(w) + length * penalty_change, an upper bound by convexity.

    It stops just past the minimum, so that the next model sees the curvature that ended the step.
    """
    fit, m = s.fit, s.columns.m
    copy(fit.w_step, fit.w, m)
    add_multiple(fit.w_step, -1.0, fit.start_w, m)
    low, high, low_change, high_change = 0.0, 1.0, 0.0, inf
    for _ in range(150):
        if halted(s) or high - low < 1e-9 * high:
            break
        length = (low + high) / 2
        copy(fit.w, fit.start_w, m)
        add_multiple(fit.w, length, fit.w_step, m)
        evaluate_loss(s.loss, fit)
        s.work += 5 * m
        change = fit.value - start_value + length * penalty_change
        if change < inf and dot(fit.u, fit.w_step, m) > penalty_change:
            low, low_change = length, change
        else:
            high, high_change = length, change
        if high_change <= 0.9 * low_change < 0:
            return high
    return low


@kernel
def _descend(s: Search) -> float:
    """One step. Returns the fraction of the model's step that the true objective accepted."""
    ws, fit = s.working, s.fit
    before, start_value = s.primal, fit.value
    copy(ws.start_x, ws.x, ws.size)
    copy(ws.start_v, ws.v, ws.size)
    copy(fit.start_w, fit.w, s.columns.m)
    _minimise_model(s)
    penalty = relaxed_penalty(s)
    promised = penalty_change = penalty - (before - start_value)
    for slot in range(ws.size):
        promised -= ws.start_v[slot] * (ws.x[slot] - ws.start_x[slot])
    allowance = _ROUNDING * (abs(before) + abs(fit.dual))
    predict(s)
    length = 1.0
    if not fit.value + penalty <= before + 1e-4 * min(promised, 0.0) + allowance:
        length = _search_line(s, penalty_change, start_value)
        for slot in range(ws.size):
            step = length * (ws.x[slot] - ws.start_x[slot]) if length > 0 else 0.0
            ws.x[slot] = ws.start_x[slot] + step
        penalty = relaxed_penalty(s)
        predict(s)
    s.primal = fit.value + penalty
    _measure(s)
    return length


@kernel
def _is_decided(s: Search, target: float, tolerance: float) -> bool:
    """The bound reaches the target, or is near enough to a value that never will."""
    if s.dual >= target:
        return True
    gap = s.primal - s.dual
    if s.primal < target < inf:
        return gap <= 0.2 * min(target - s.primal, s.penalty.lmbd)
    return gap <= tolerance


@kernel
def _solve_smooth(s: Search, target: float, tolerance: float) -> None:
    quadratic = s.loss.kind == LEAST_SQUARES
    if quadratic:
        _jump(s)
    _evaluate(s)
    stalls, best_dual = 0, s.dual
    for iteration in range(500):
        if halted(s) or stalls == 4 or _is_decided(s, target, tolerance):
            return
        primal, gap = s.primal, s.primal - s.dual
        length = _descend(s)
        progress = primal - s.primal > _ROUNDING * abs(primal) or s.dual > best_dual
        stalls, best_dual = 0 if progress else stalls + 1, max(best_dual, s.dual)
        slow = length < 1 or (iteration > 0 and not s.primal - s.dual < 0.3 * gap)
        if slow and not quadratic:
            renew_model(s)


@kernel
def _solve_counts(s: Search, target: float, tolerance: float) -> None:
    loss, fit = s.loss, s.fit
    predict(s)
    start_interior(loss, fit)
    stalls, least_gap = 0, inf
    for _ in range(200):
        linearise(loss, fit)
        renew_hessian(s)
        model_dual_point(loss, fit, fit.u)
        correlate(s, fit.u, s.working.size, s.working.v)
        _minimise_model(s)
        predict(s)
        step_interior(loss, fit)
        s.primal = fit.value + relaxed_penalty(s)
        fit.dual = count_dual(loss, fit)
        fit.u_norm = sqrt(dot(fit.u, fit.u, loss.m))
        _measure(s)
        gap = abs(s.primal - s.dual)
        stalled = 0.9 * least_gap <= gap < 1e-10 * abs(s.primal)
        stalls, least_gap = stalls + stalled, min(least_gap, gap)
        if halted(s) or stalls == 4 or _is_decided(s, target, tolerance):
            return


@kernel
def solve_relaxation(s: Search, target: float, tolerance: float) -> None:
    """Improve x until it is clear whether `dual` can reach `target` (inf for none).

    It also ends when the gap is within `tolerance`, or when rounding errors stop all progress.
    """
    if s.loss.kind == KULLBACK_LEIBLER:
        _solve_counts(s, target, tolerance)
    else:
        _solve_smooth(s, target, tolerance)
