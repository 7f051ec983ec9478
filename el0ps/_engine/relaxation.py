"""Proximal Newton on the working set: exact steps on a quadratic model, then a line search."""

from math import inf, sqrt

from el0ps._engine.active_set import minimise_family
from el0ps._engine.bound import group_terms, separable_bound
from el0ps._engine.control import halted
from el0ps._engine.counts import count_dual, linearise, model_dual_point, start_interior, step_interior
from el0ps._engine.native import kernel
from el0ps._engine.proximal import minimise_custom
from el0ps._engine.simd import clear, combine, copy, dot
from el0ps._engine.state import KULLBACK_LEIBLER, LEAST_SQUARES, Search
from el0ps._engine.working_set import correlate, list_nonzeros, predict, relaxed_penalty, renew_hessian, renew_model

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
    combine(ws.v, -1.0, ws.hessian, ws.capacity, ws.size, ws.picked, ws.picked_values, list_nonzeros(s))
    _minimise_model(s)


@kernel
def _descend(s: Search) -> float:
    """One step. Returns the fraction of the model's step that the true objective accepted."""
    ws = s.working
    before, penalty_before = s.primal, s.primal - s.fit.value
    copy(ws.start_x, ws.x, ws.size)
    copy(ws.start_v, ws.v, ws.size)
    _minimise_model(s)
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
        length = length / 2 if length > 1e-40 and not halted(s) else 0.0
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
        s.stats[5] += 1
        progress = primal - s.primal > _ROUNDING * abs(primal) or s.dual > best_dual
        stalls, best_dual = 0 if progress else stalls + 1, max(best_dual, s.dual)
        slow = length < 1 or (iteration > 0 and not s.primal - s.dual < s.options.tune[3] * gap)
        if slow and not quadratic:
            s.stats[6] += 1
            renew_model(s)


@kernel
def _solve_counts(s: Search, target: float, tolerance: float) -> None:
    loss, fit = s.loss, s.fit
    predict(s)
    start_interior(loss, fit)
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
        if halted(s) or _is_decided(s, target, tolerance):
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
