"""CPLEX on the mixed-integer program. It has no exponential cone, hence no logistic loss."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

from baselines._formulation import Program
from baselines._mip import INTEGRALITY_TOLERANCE, MipBaseline, Outcome
from baselines._packages import installed_versions, missing
from baselines._pyomo import algebraic_model
from baselines.base import Skipped
from el0ps.solver import Status

_FREE_SIZE = 1000
_TOO_LARGE = f"the CPLEX licence allows only {_FREE_SIZE} variables and {_FREE_SIZE} constraints"
_SIZE_ERROR = 1016

_STATUSES = {
    # 115 is an optimum that misses a tolerance once unscaled. The refit makes it feasible.
    **dict.fromkeys([101, 102, 115], Status.OPTIMAL),
    **dict.fromkeys([107, 108], Status.TIME_LIMIT),
    **dict.fromkeys([111, 112, 116, 117], Status.MEMORY_LIMIT),
}


class Solver(MipBaseline):
    losses = ("Leastsquares", "Squaredhinge")
    quadratic_objective = True

    def optimize(self, program: Program, time_left: Callable[[], float]) -> Outcome:
        from pyomo.environ import SolverFactory

        interface = SolverFactory("cplex_persistent")
        interface.set_instance(algebraic_model(program))
        with _silenced(interface._solver_model) as cplex:
            # Pyomo adds the variables in the program's order.
            start = list(range(program.variable_count)), program.start
            cplex.MIP_starts.add(start, cplex.MIP_starts.effort_level.auto)
            cplex.parameters.threads.set(1)
            cplex.parameters.mip.tolerances.mipgap.set(self.relative_gap)
            cplex.parameters.mip.tolerances.absmipgap.set(0)
            cplex.parameters.mip.tolerances.integrality.set(INTEGRALITY_TOLERANCE)
            cplex.parameters.timelimit.set(time_left())
            _solve(cplex)
            solution = cplex.solution
            return Outcome(
                _STATUSES.get(solution.get_status(), Status.UNKNOWN),
                solution.get_values() if solution.is_primal_feasible() else None,
                solution.MIP.get_best_objective(),
                solution.progress.get_num_nodes_processed(),
            )

    def over_licence(self, program: Program) -> str | None:
        size = max(program.variable_count, program.row_count)
        return _TOO_LARGE if size > _FREE_SIZE and _is_free_edition() else None

    def unavailable(self) -> str | None:
        return missing("pyomo.environ", "cplex")

    def versions(self) -> dict[str, str]:
        return installed_versions("cplex", "pyomo")


def _silenced(cplex: Any) -> Any:
    for stream in ("log", "results", "warning", "error"):
        getattr(cplex, f"set_{stream}_stream")(None)
    return cplex


def _solve(cplex: Any) -> None:
    from cplex.exceptions import CplexSolverError

    try:
        cplex.solve()
    except CplexSolverError as error:
        if _SIZE_ERROR in error.args:
            raise Skipped(_TOO_LARGE) from error
        raise


@cache
def _is_free_edition() -> bool:
    from cplex import Cplex

    with _silenced(Cplex()) as cplex:
        cplex.variables.add(obj=[1.0] * (_FREE_SIZE + 1))
        try:
            _solve(cplex)
        except Skipped:
            return True
    return False
