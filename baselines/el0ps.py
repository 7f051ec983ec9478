"""Our branch-and-bound solver, with its defaults and on one thread."""

from __future__ import annotations

from baselines._packages import installed_versions
from baselines._problem import toy_problem
from baselines.base import Array, Baseline
from el0ps.datafit import BaseDatafit
from el0ps.penalty import BasePenalty
from el0ps.solver import BnbSolver, Result


class Solver(Baseline):
    def solve(
        self,
        datafit: BaseDatafit,
        penalty: BasePenalty,
        A: Array,
        lmbd: float,
        x_init: Array | None = None,
    ) -> Result:
        # A new solver each time: nothing computed for one λ is kept for the next.
        solver = BnbSolver(relative_gap=self.relative_gap, time_limit=self.time_limit, n_threads=1)
        return solver.solve(datafit, penalty, A, lmbd, x_init)

    def warm_up(self, datafit: BaseDatafit, penalty: BasePenalty) -> None:
        BnbSolver(node_limit=20).solve(*toy_problem(datafit, penalty))

    def versions(self) -> dict[str, str]:
        return installed_versions("el0ps-bench", "numba", "numpy")
