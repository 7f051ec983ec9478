"""Outer approximation (Bertsimas, Cory-Wright and Pauphilet 2021).

Let φ(z) be the least f(Ax) + Σ h_i(x_i) with x_i = 0 wherever z_i = 0. For any w, with
u = −∇f(w), Fenchel duality gives the cut

    φ(z) ≥ f(w) + ⟨u, w⟩ − Σ z_i h_i*(a_iᵀu),

an equality if w = Ax for the x that attains φ(z). A master problem minimises λ Σ z_i + η with
η above the cuts so far. Its solution gives the next z, and its value a lower bound.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from contextlib import closing
from time import perf_counter

import numpy as np

from baselines._mip import LONGEST_TIME, Outcome, result
from baselines._problem import Problem, inexpressible, toy_problem
from baselines._support import fit_support
from baselines.base import Array, Baseline
from el0ps.datafit import BaseDatafit
from el0ps.penalty import BasePenalty
from el0ps.solver import Result, Status

# A master's tolerances can leave a gap of this order open, whatever gap was asked for.
_MASTER_ACCURACY = 1e-7


class Master(ABC):
    """min cost·(z, η) over binary z and η ≥ 0. It is built once, and gains a cut at each step."""

    @abstractmethod
    def add_cut(self, coefficients: Array, lower: float) -> None:
        """Require coefficients·(z, η) ≥ lower."""

    @abstractmethod
    def solve(self, start: Array, relative_gap: float, seconds: float) -> Outcome:
        """Search from the feasible point ``start``."""

    def close(self) -> None:
        return None


class OuterApproximation(Baseline):
    @abstractmethod
    def master(self, cost: Array) -> Master:
        """Return a master problem with no cut."""

    def solve(
        self,
        datafit: BaseDatafit,
        penalty: BasePenalty,
        A: Array,
        lmbd: float,
        x_init: Array | None = None,
        max_nnz: int | None = None,
    ) -> Result:
        start = perf_counter()
        problem = Problem.of(datafit, penalty, A, lmbd, x_init, max_nnz)
        # The master counts in units of the first objective, since its tolerances are absolute.
        unit = problem.objective(problem.x_start) or 1.0
        with closing(self.master(np.append(np.full(A.shape[1], lmbd / unit), 1.0))) as master:
            if max_nnz is not None:
                master.add_cut(np.append(np.full(A.shape[1], -1.0), 0.0), -max_nnz)
            return result(problem, *self._search(problem, master, unit, start), start)

    def unsupported(self, datafit: BaseDatafit, penalty: BasePenalty, A: Array) -> str | None:
        return inexpressible(datafit, penalty)

    def warm_up(self, datafit: BaseDatafit, penalty: BasePenalty) -> None:
        type(self)(time_limit=1.0).solve(*toy_problem(datafit, penalty, rows=3, columns=2))

    def _search(
        self, problem: Problem, master: Master, unit: float, start: float
    ) -> tuple[Status, Array, float, int]:
        x = best = problem.x_start
        support, visited = x != 0, set()
        bound, nodes = 0.0, 0
        while True:
            visited.add(support.tobytes())
            x = fit_support(problem, support, x)
            best = min(best, x, key=problem.objective)
            value = problem.objective(best)
            if value - bound <= self.relative_gap * value:
                return Status.OPTIMAL, best, bound, nodes
            if not (seconds := min(self.time_left(start), LONGEST_TIME)):
                return Status.TIME_LIMIT, best, bound, nodes

            slopes, constant = _cut(problem, x)
            master.add_cut(np.append(slopes / unit, 1.0), constant / unit)
            eta = (value - problem.lmbd * np.count_nonzero(best)) / unit
            outcome = master.solve(np.append(best != 0, eta), self.relative_gap, seconds)
            bound, nodes = max(bound, unit * outcome.lower_bound), nodes + outcome.nodes
            if outcome.status is not Status.OPTIMAL or outcome.values is None:
                return outcome.status, best, bound, nodes

            support = np.array(outcome.values[:-1]) > 0.5
            if support.tobytes() in visited:
                # Its cut is already there, so another step would change nothing.
                closed = value - bound <= (self.relative_gap + _MASTER_ACCURACY) * value
                return Status.OPTIMAL if closed else Status.UNKNOWN, best, bound, nodes


def _cut(problem: Problem, x: Array) -> tuple[Array, float]:
    """Return (slopes, constant) with φ(z) ≥ constant − slopes·z for every binary z."""
    w = problem.A @ x
    u = -problem.datafit.gradient(w)
    constant = float(problem.datafit.value(w) + u @ w)
    # Since φ ≥ 0, a slope above the constant says no more than the constant, and relaxes worse.
    return np.minimum(problem.terms.conjugate(problem.A.T @ u), max(constant, 0.0)), constant
