"""Gurobi on the mixed-integer program."""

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

_FREE_SIZE = 200
_TOO_LARGE = f"the Gurobi licence allows only {_FREE_SIZE} variables in a nonlinear model"
_SIZE_ERROR = 10010

_STATUSES = {2: Status.OPTIMAL, 9: Status.TIME_LIMIT, 17: Status.MEMORY_LIMIT}


class Solver(MipBaseline):
    quadratic_objective = True

    def optimize(self, program: Program, time_left: Callable[[], float]) -> Outcome:
        gurobi, variables = _translate(program)
        with gurobi:
            gurobi.setAttr("Start", variables, program.start)
            gurobi.Params.OutputFlag = 0
            gurobi.Params.Threads = 1
            gurobi.Params.MIPGap = self.relative_gap
            gurobi.Params.MIPGapAbs = 0
            gurobi.Params.IntFeasTol = INTEGRALITY_TOLERANCE
            gurobi.Params.TimeLimit = time_left()
            _solve(gurobi)
            return Outcome(
                _STATUSES.get(gurobi.Status, Status.UNKNOWN),
                gurobi.getAttr("X", variables) if gurobi.SolCount else None,
                getattr(gurobi, "ObjBound", 0.0),
                int(gurobi.NodeCount),
            )

    def over_licence(self, program: Program) -> str | None:
        # Pyomo gives each exponential a variable of its own.
        size = program.variable_count + len(program.exponential_cones)
        return _TOO_LARGE if size > _FREE_SIZE and _is_restricted() else None

    def unavailable(self) -> str | None:
        if reason := missing("pyomo.environ", "gurobipy"):
            return reason
        from gurobipy import GurobiError

        try:
            _is_restricted()
        except GurobiError as error:
            return f"Gurobi has no valid licence ({error})"
        return None

    def versions(self) -> dict[str, str]:
        return installed_versions("gurobipy", "pyomo")


def _translate(program: Program) -> tuple[Any, list[Any]]:
    from pyomo.contrib.solver.solvers.gurobi.gurobi_direct_minlp import GurobiMINLPWriter
    from pyomo.environ import SolverFactory

    model = algebraic_model(program)
    if program.exponential_cones:
        gurobi, variable_of, *_ = GurobiMINLPWriter().write(model)
    else:
        # The older interface takes no exponential, but it translates faster.
        interface = SolverFactory("gurobi_persistent")
        interface.set_instance(model)
        gurobi, variable_of = interface._solver_model, interface._pyomo_var_to_solver_var_map
        gurobi.update()
    return gurobi, [variable_of[variable] for variable in model.v.values()]


def _solve(gurobi: Any) -> None:
    from gurobipy import GurobiError

    try:
        gurobi.optimize()
    except GurobiError as error:
        if error.errno == _SIZE_ERROR:
            raise Skipped(_TOO_LARGE) from error
        raise


@cache
def _is_restricted() -> bool:
    from gurobipy import Model

    with Model() as gurobi:
        gurobi.Params.OutputFlag = 0
        v = gurobi.addMVar(_FREE_SIZE + 1)
        gurobi.setObjective(v @ v)
        try:
            _solve(gurobi)
        except Skipped:
            return True
    return False
