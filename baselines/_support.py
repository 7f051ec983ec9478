"""The convex problem on a fixed support S: min f(A_S x) + Σ_{i∈S} h_i(x_i), by Newton's method."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from baselines._problem import Problem
from baselines.base import Array

_GAP = 1e-12
_MAX_STEPS = 100
_DAMPING = 1e-11
_ROUNDING = 1e-13


def fit_support(problem: Problem, support: NDArray[np.bool_], x_start: Array) -> Array:
    """Return the best x that is zero outside ``support``, starting from ``x_start``."""
    support = support & (problem.terms.lower < problem.terms.upper)
    part = replace(problem, A=problem.A[:, support], terms=problem.terms[support], lmbd=0.0)
    x = np.zeros(support.size)
    x[support] = _minimise(part, np.clip(x_start[support], part.terms.lower, part.terms.upper))
    return x


def _minimise(problem: Problem, x: Array) -> Array:
    terms = problem.terms
    for _ in range(_MAX_STEPS):
        w = problem.A @ x
        v = -problem.A.T @ problem.datafit.gradient(w)
        value = problem.objective(x)
        # This is the duality gap at the dual point −∇f(w), so it bounds the error in value.
        if terms.value(x) + terms.conjugate(v).sum() - v @ x <= _GAP * value:
            break
        moved = _line_search(problem, x, _newton_point(problem, x, w, v), value)
        if np.array_equal(moved, x):
            break
        x = moved
    return x


def _newton_point(problem: Problem, x: Array, w: Array, v: Array) -> Array:
    """Minimise the quadratic model within one orthant, where α|x| is linear."""
    A, terms = problem.A, problem.terms
    # A zero takes the side on which the loss falls, so a fixed point is optimal on both sides.
    sign = np.where(x != 0, np.sign(x), np.where(v < 0, -1.0, 1.0))
    lower = np.where((sign > 0) & (terms.alpha > 0), 0.0, terms.lower)
    upper = np.where((sign < 0) & (terms.alpha > 0), 0.0, terms.upper)
    gradient = sign * terms.alpha + 2 * terms.beta * x - v
    hessian = A.T @ (_curvature(problem, w)[:, np.newaxis] * A)
    # The damping keeps the Hessian invertible for duplicate or zero columns.
    damping = _DAMPING * (np.einsum("ij,ij->j", A, A) + _DAMPING)
    return _box_minimum(hessian + np.diag(2 * terms.beta + damping), gradient, x, lower, upper)


def _box_minimum(hessian: Array, gradient: Array, x: Array, lower: Array, upper: Array) -> Array:
    """Minimise the quadratic with this Hessian, and this gradient at x, by an active-set method."""
    free = ((x > lower) | (gradient < 0)) & ((x < upper) | (gradient > 0))
    for _ in range(5 * x.size):
        step = np.zeros(x.size)
        step[free] = -np.linalg.solve(hessian[np.ix_(free, free)], gradient[free])
        wall = np.where(step > 0, upper, lower)
        room = np.divide(wall - x, step, out=np.full(x.size, np.inf), where=step != 0)
        length = min(room.min(), 1.0)
        blocked = room <= length
        moved = np.where(blocked, wall, np.clip(x + length * step, lower, upper))
        x, gradient = moved, gradient + hessian @ (moved - x)
        free &= ~blocked
        if length == 1:
            # The free variables are at their best, so release the one that a bound costs most.
            pull = np.maximum(gradient * (x > lower), -gradient * (x < upper)) * ~free
            if pull.max() <= 0:
                break
            free[pull.argmax()] = True
    return x


def _curvature(problem: Problem, w: Array) -> Array:
    if problem.loss == "Leastsquares":
        return np.ones(w.size)
    if problem.loss == "Squaredhinge":
        return np.where(problem.y * w < 1, 2.0, 0.0)
    decay = np.exp(-np.abs(w))
    return decay / (1 + decay) ** 2


def _line_search(problem: Problem, x: Array, target: Array, value: float) -> Array:
    # The last steps gain less than rounding can show, yet they still sharpen the gradient.
    for _ in range(60):
        if problem.objective(target) <= value * (1 + _ROUNDING):
            return target
        target = (x + target) / 2
    return x
