"""Mosek on the mixed-integer conic program."""

from __future__ import annotations

from collections.abc import Callable

from baselines._formulation import Program
from baselines._mip import MipBaseline, Outcome
from baselines._mosek import run_task, why_no_mosek
from baselines._packages import installed_versions, missing
from baselines._pyomo import conic_model


class Solver(MipBaseline):
    def optimize(self, program: Program, time_left: Callable[[], float]) -> Outcome:
        from pyomo.environ import SolverFactory

        interface = SolverFactory("mosek_persistent")
        interface.set_instance(conic_model(program))
        with interface._solver_model as task:
            # The task has the program's variables in order, then the cones' constant 1.
            return run_task(task, [*program.start, 1.0], self.relative_gap, time_left())

    def unavailable(self) -> str | None:
        return missing("pyomo.environ", "pyomo.kernel") or why_no_mosek(conic=True)

    def versions(self) -> dict[str, str]:
        return installed_versions("mosek", "pyomo")
