"""The mixed-integer program of an instance, stated once for every back end.

A binary z_i pays λ and lets x_i leave zero. The program has linear rows, rotated cones and
exponential cones, and every variable starts at its value for the best known point.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from baselines._problem import Problem
from baselines.base import Array

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Rows:
    """lower_k ≤ Σ_j coefficients[k, j] · v[columns[k, j]] ≤ upper_k, for each row k."""

    columns: Indices
    coefficients: Array
    lower: Array
    upper: Array

    def __iter__(self) -> Iterator[tuple[list[int], list[float], float | None, float | None]]:
        """Yield each row's columns and nonzero coefficients, and its bounds, None if infinite."""
        for columns, values, lower, upper in zip(*vars(self).values(), strict=True):
            kept = values != 0
            yield columns[kept].tolist(), values[kept].tolist(), finite(lower), finite(upper)


def finite(bound: float) -> float | None:
    return float(bound) if math.isfinite(bound) else None


@dataclass
class Program:
    """Minimise cost·v + Σ_{j in squares} v_j² over variables v, known by their indices."""

    lower: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)
    cost: list[float] = field(default_factory=list)
    start: list[float] = field(default_factory=list)
    binaries: list[int] = field(default_factory=list)
    squares: list[int] = field(default_factory=list)
    rows: list[Rows] = field(default_factory=list)
    # (a, b, c) stands for 2 v_a v_b ≥ Σ_{j in c} v_j², with v_a, v_b ≥ 0, and v_b = 1 if b is None.
    rotated_cones: list[tuple[int, int | None, list[int]]] = field(default_factory=list)
    # (a, b) stands for v_a ≥ exp(v_b).
    exponential_cones: list[tuple[int, int]] = field(default_factory=list)

    @property
    def max_nnz(self) -> float:
        return float(self.rows[0].upper[0])

    @property
    def variable_count(self) -> int:
        return len(self.start)

    @property
    def row_count(self) -> int:
        return sum(block.lower.size for block in self.rows)

    def add_variables(
        self, start: ArrayLike, lower: ArrayLike, upper: ArrayLike = np.inf, cost: ArrayLike = 0.0
    ) -> Indices:
        first, count = self.variable_count, np.size(start)
        lists = (self.start, self.lower, self.upper, self.cost)
        for stored, values in zip(lists, (start, lower, upper, cost), strict=True):
            stored.extend(np.broadcast_to(values, count).astype(float).tolist())
        return np.arange(first, first + count)

    def add_rows(
        self,
        *terms: tuple[ArrayLike, Indices],
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
    ) -> None:
        """Bound a sum of terms (coefficients, variables), each a vector or a matrix product."""
        count = len(terms[-1][1])
        columns, coefficients = [], []
        for factor, variables in terms:
            if np.ndim(factor) == 2:
                columns.append(np.broadcast_to(variables, np.shape(factor)))
                coefficients.append(np.asarray(factor))
            else:
                columns.append(variables)
                coefficients.append(np.broadcast_to(factor, count))
        bounds = (np.broadcast_to(bound, count).astype(float) for bound in (lower, upper))
        self.rows.append(Rows(np.column_stack(columns), np.column_stack(coefficients), *bounds))


def formulate(problem: Problem, quadratic_objective: bool) -> Program:
    """Return the program. Its first n variables are x, the next n are z, and row 0 bounds Σ z_i.

    A sum of squares goes into the objective if ``quadratic_objective``, and else into a cone.
    """
    program = Program()
    x = _add_penalty(program, problem)
    if problem.loss == "Logistic":
        _add_logistic(program, problem, x)
        return program

    residuals = _add_residuals(program, problem, x).tolist()
    if quadratic_objective:
        program.squares = residuals
    else:
        total = sum(program.start[j] ** 2 for j in residuals)
        (half_total,) = program.add_variables(total / 2, 0, cost=2)
        program.rotated_cones.append((half_total, None, residuals))
    return program


def _add_penalty(program: Program, problem: Problem) -> Indices:
    terms, start = problem.terms, problem.x_start
    signed = terms.lower < 0
    # Where x_i cannot be negative, |x_i| is x_i and needs no variable of its own.
    x = program.add_variables(start, terms.lower, terms.upper, np.where(signed, 0, terms.alpha))
    z = program.add_variables(start != 0, 0, 1, problem.lmbd)
    program.binaries = z.tolist()
    no_bound, size = np.array([-np.inf]), np.array([float(problem.max_nnz)])
    program.rows.append(Rows(z[np.newaxis], np.ones((1, z.size)), no_bound, size))
    program.add_rows((1, x), (-terms.upper, z), upper=0)
    program.add_rows((1, x[signed]), (-terms.lower[signed], z[signed]), lower=0)

    lasso = signed & (terms.alpha > 0)
    magnitude = program.add_variables(np.abs(start[lasso]), 0, cost=terms.alpha[lasso])
    program.add_rows((1, magnitude), (-1, x[lasso]), lower=0)
    program.add_rows((1, magnitude), (1, x[lasso]), lower=0)

    # The perspective β x²/z of the ridge term is its convex envelope over z ∈ {0, 1}.
    ridge = terms.beta > 0
    half_square = program.add_variables(start[ridge] ** 2 / 2, 0, cost=2 * terms.beta[ridge])
    members = zip(half_square, z[ridge], x[ridge], strict=True)
    program.rotated_cones += [(t_i, z_i, [x_i]) for t_i, z_i, x_i in members]
    return x


def _add_residuals(program: Program, problem: Problem, x: Indices) -> Indices:
    """Add r with f(Ax) = min ‖r‖²."""
    A, y = problem.A, problem.y
    w = A @ problem.x_start
    if problem.loss == "Leastsquares":
        r = program.add_variables((y - w) / np.sqrt(2), -np.inf)
        program.add_rows((A, x), (np.sqrt(2), r), lower=y, upper=y)
    else:
        r = program.add_variables(np.maximum(1 - y * w, 0), 0)
        program.add_rows((y[:, np.newaxis] * A, x), (1, r), lower=1)
    return r


def _add_logistic(program: Program, problem: Problem, x: Indices) -> None:
    """Add t ≥ log(1 + exp(−yw)) as exp(a) + exp(b) ≤ 1, with b = −t and a = b − yw."""
    signed_rows = problem.y[:, np.newaxis] * problem.A
    margins = signed_rows @ problem.x_start
    b_start = -np.logaddexp(0, -margins)
    a = program.add_variables(b_start - margins, -np.inf, 0)
    b = program.add_variables(b_start, -np.inf, 0, cost=-1)
    exp_a = program.add_variables(np.exp(b_start - margins), 0, 1)
    exp_b = program.add_variables(np.exp(b_start), 0, 1)
    program.add_rows((signed_rows, x), (1, a), (-1, b), lower=0, upper=0)
    program.add_rows((1, exp_a), (1, exp_b), upper=1)
    program.exponential_cones += [*zip(exp_a, a, strict=True), *zip(exp_b, b, strict=True)]
