"""Score a point: F(x) = f(Ax) + λ‖x‖₀ + Σ α|x_i| + βx_i², with no code of any solver."""

import numpy as np
from scipy.optimize import Bounds, minimize
from scipy.special import expit

from experiments.files import Json
from experiments.instances.problem import Array, Problem

# Relative, or absolute below 1: the feasibility tolerance of the mixed-integer solvers.
_FEASIBILITY = 1e-6


def score(problem: Problem, lmbd: float, x: Array, max_nnz: int | None = None) -> Json:
    """Return `feasible`, `nnz`, the `objective` at x, and `refit_objective` on its support.

    Each entry of the support is charged λ, even if the refit brings it to zero. The refit is
    the value of a feasible point or more, so it is an upper bound on the optimum.
    """
    if x.shape != problem.A.shape[1:] or not np.isfinite(x).all():
        return {"feasible": False}
    support = np.flatnonzero(x)
    A, values = problem.A[:, support], x[support]
    inside = np.clip(values, *problem.bounds)
    too_many = max_nnz is not None and support.size > max_nnz
    if too_many or np.any(np.abs(values - inside) > _FEASIBILITY * np.maximum(np.abs(inside), 1)):
        return {"feasible": False, "nnz": support.size}

    with np.errstate(over="ignore", invalid="ignore"):
        objective = _convex_part(problem, A, inside)
    if not np.isfinite(objective):
        return {"feasible": False, "nnz": support.size}
    refit = min(objective, _convex_part(problem, A, _refit(problem, A, inside)))
    return {
        "feasible": True,
        "nnz": support.size,
        "objective": objective + lmbd * support.size,
        "refit_objective": refit + lmbd * support.size,
    }


def _loss(name: str, y: Array, w: Array) -> tuple[float, Array]:
    """Return f(w) and its gradient."""
    match name:
        case "Leastsquares":
            return 0.5 * float(np.sum((w - y) ** 2)), w - y
        case "Logistic":
            return float(np.logaddexp(0, -y * w).sum()), -y * expit(-y * w)
        case "Squaredhinge":
            margin = np.maximum(1 - y * w, 0)
            return float(margin @ margin), -2 * y * margin
    raise ValueError(f"Cannot score the loss {name!r}.")


def _convex_part(problem: Problem, A: Array, x: Array) -> float:
    value, _ = _loss(problem.loss, problem.y, A @ x)
    return value + float(problem.alpha * np.abs(x).sum() + problem.beta * x @ x)


def _refit(problem: Problem, A: Array, start: Array) -> Array:
    """Minimise over x = u - v with u, v ≥ 0, where |x| = u + v at the optimum is smooth."""
    size = start.size
    if size == 0:
        return start

    def value_and_gradient(parts: Array) -> tuple[float, Array]:
        x = parts[:size] - parts[size:]
        value, gradient = _loss(problem.loss, problem.y, A @ x)
        slope = A.T @ gradient + 2 * problem.beta * x
        value += problem.alpha * parts.sum() + problem.beta * x @ x
        return value, problem.alpha + np.concatenate([slope, -slope])

    low, high = problem.bounds
    parts = minimize(
        value_and_gradient,
        np.maximum(np.concatenate([start, -start]), 0),
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(0, np.repeat([high, -low], size)),
        options={"ftol": 0, "gtol": 1e-11, "maxcor": 30, "maxiter": 2000},
    ).x
    return parts[:size] - parts[size:]
