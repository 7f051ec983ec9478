"""Proximal Newton on the working set: exact steps on a quadratic model, then a line search."""

from math import inf

from el0ps._engine.control import halted
from el0ps._engine.model.loss import KULLBACK_LEIBLER, LEAST_SQUARES, evaluate_loss
from el0ps._engine.native import kernel
from el0ps._engine.native.dense import add_multiple, clear, combine, copy, dot
from el0ps._engine.relaxation.active_set import minimise_family
from el0ps._engine.relaxation.interior_point import (
    linearise,
    model_dual_point,
    start_interior,
    step_interior,
    take_dual_point,
)
from el0ps._engine.relaxation.objective import (
    estimate_dual,
    list_nonzeros,
    predict,
    relaxed_penalty,
)
from el0ps._engine.relaxation.pieces import classify
from el0ps._engine.relaxation.proximal import minimise_custom, model_custom
from el0ps._engine.relaxation.state import Relaxation
from el0ps._engine.relaxation.working_set import correlate, renew_hessian, renew_model

_ROUNDING = 1e-14  # of an objective value, relative


@kernel
def _minimise_model(r: Relaxation) -> None:
    if r.penalty.custom:
        minimise_custom(r)
    else:
        minimise_family(r)


@kernel
def factor_model(r: Relaxation) -> None:
    """Make `moving` describe the current x, which a solve need not have left it doing."""
    if r.penalty.custom:
        model_custom(r)
    else:
        classify(r)


@kernel
def _measure(r: Relaxation) -> None:
    correlate(r, r.fit.u, r.working.size, r.working.v)
    r.dual = estimate_dual(r)


@kernel
def _evaluate(r: Relaxation) -> None:
    """Set `primal`, `dual` and v at x, or at zero if x is far worse or outside the domain."""
    for _ in range(2):
        predict(r)
        r.primal = r.fit.value + relaxed_penalty(r)
        if r.fit.value <= r.loss.ceiling and r.primal < inf:
            break
        clear(r.working.x, r.working.size)
    _measure(r)


@kernel
def _jump(r: Relaxation) -> None:
    """For least squares the model is the loss, so its minimum needs no line search."""
    ws = r.working
    copy(ws.v, ws.v_at_zero, ws.size)
    combine(
        ws.v, -1.0, ws.hessian, ws.capacity, ws.size, ws.listed, ws.listed_values, list_nonzeros(r)
    )
    _minimise_model(r)


@kernel
def _search_line(r: Relaxation, penalty_change: float, start_value: float) -> float:
    """Bisect for the least f(w) + length * penalty_change, an upper bound by convexity.

    It stops just past the minimum, so that the next model sees the curvature that ended the step.
    """
    fit, m = r.fit, r.columns.m
    copy(r.w_step, fit.w, m)
    add_multiple(r.w_step, -1.0, r.start_w, m)
    low, high, low_change, high_change = 0.0, 1.0, 0.0, inf
    for _ in range(150):
        if halted(r.clock) or high - low < 1e-9 * high:
            break
        length = (low + high) / 2
        copy(fit.w, r.start_w, m)
        add_multiple(fit.w, length, r.w_step, m)
        evaluate_loss(r.loss, fit)
        r.clock.work += 5 * m
        change = fit.value - start_value + length * penalty_change
        if change < inf and dot(fit.u, r.w_step, m) > penalty_change:
            low, low_change = length, change
        else:
            high, high_change = length, change
        if high_change <= 0.9 * low_change < 0:
            return high
    return low


@kernel
def _descend(r: Relaxation) -> float:
    """One step. Returns the fraction of the model's step that the true objective accepted."""
    ws, fit = r.working, r.fit
    before, start_value = r.primal, fit.value
    copy(ws.start_x, ws.x, ws.size)
    copy(ws.start_v, ws.v, ws.size)
    copy(r.start_w, fit.w, r.columns.m)
    _minimise_model(r)
    penalty = relaxed_penalty(r)
    promised = penalty_change = penalty - (before - start_value)
    for slot in range(ws.size):
        promised -= ws.start_v[slot] * (ws.x[slot] - ws.start_x[slot])
    allowance = _ROUNDING * (abs(before) + abs(start_value)) + fit.u_norm * fit.w_error
    predict(r)
    length = 1.0
    if not fit.value + penalty <= before + 1e-4 * min(promised, 0.0) + allowance:
        length = _search_line(r, penalty_change, start_value)
        for slot in range(ws.size):
            step = length * (ws.x[slot] - ws.start_x[slot]) if length > 0 else 0.0
            ws.x[slot] = ws.start_x[slot] + step
        penalty = relaxed_penalty(r)
        predict(r)
    r.primal = fit.value + penalty
    _measure(r)
    return length


@kernel
def _is_decided(r: Relaxation, target: float, tolerance: float) -> bool:
    """The bound reaches the target, or is near enough to a value that never will."""
    if r.dual >= target:
        return True
    gap = r.primal - r.dual
    if r.primal < target < inf:
        return gap <= 0.2 * min(target - r.primal, r.penalty.price or inf)
    return gap <= tolerance


@kernel
def _solve_smooth(r: Relaxation, target: float, tolerance: float) -> None:
    quadratic = r.loss.kind == LEAST_SQUARES
    if quadratic:
        _jump(r)
    _evaluate(r)
    stalls, best_dual = 0, r.dual
    for iteration in range(500):
        if halted(r.clock) or stalls == 4 or _is_decided(r, target, tolerance):
            return
        primal, gap = r.primal, r.primal - r.dual
        length = _descend(r)
        progress = primal - r.primal > _ROUNDING * abs(primal) or r.dual > best_dual
        stalls, best_dual = 0 if progress else stalls + 1, max(best_dual, r.dual)
        slow = length < 1 or (iteration > 0 and not r.primal - r.dual < 0.3 * gap)
        if slow and not quadratic:
            renew_model(r)


@kernel
def _solve_interior(r: Relaxation, target: float, tolerance: float) -> None:
    point, loss, fit = r.interior, r.loss, r.fit
    predict(r)
    start_interior(point, loss, fit)
    stalls, least_gap = 0, inf
    for _ in range(200):
        linearise(point, loss, fit)
        renew_hessian(r)
        model_dual_point(point, loss, fit)
        correlate(r, fit.u, r.working.size, r.working.v)
        _minimise_model(r)
        predict(r)
        step_interior(point, loss, fit)
        r.primal = fit.value + relaxed_penalty(r)
        take_dual_point(point, loss, fit)
        _measure(r)
        gap = abs(r.primal - r.dual)
        stalled = 0.9 * least_gap <= gap < 1e-10 * abs(r.primal)
        stalls, least_gap = stalls + stalled, min(least_gap, gap)
        if halted(r.clock) or stalls == 4 or _is_decided(r, target, tolerance):
            return


@kernel
def solve_relaxation(r: Relaxation, target: float, tolerance: float) -> None:
    """Improve x until it is clear whether `dual` can reach `target` (inf for none).

    It also ends when the gap is within `tolerance`, or when rounding errors stop all progress.
    """
    if r.loss.kind == KULLBACK_LEIBLER:
        _solve_interior(r, target, tolerance)
    else:
        _solve_smooth(r, target, tolerance)
    r.stalled = not _is_decided(r, target, tolerance)
