"""SCIP on the mixed-integer program. It needs no licence, at any size."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from baselines._formulation import Program
from baselines._mip import MipBaseline, Outcome
from baselines._packages import installed_versions, missing
from baselines._pyomo import algebraic_model
from el0ps.solver import Status

_STATUSES = {
    "optimal": Status.OPTIMAL,
    "gaplimit": Status.OPTIMAL,
    "timelimit": Status.TIME_LIMIT,
    "memlimit": Status.MEMORY_LIMIT,
}


class Solver(MipBaseline):
    def optimize(self, program: Program, time_left: Callable[[], float]) -> Outcome:
        from pyomo.contrib.solver.solvers.scip.scip_persistent import ScipPersistent

        model = algebraic_model(program)
        interface = ScipPersistent()
        interface.set_instance(model)
        scip = interface._solver_model
        variables = [interface._pyomo_var_to_solver_var_map[v] for v in model.v.values()]

        # Pyomo's own warm start passes z alone. It also adds a variable for the objective.
        start = scip.createSol()
        for variable, value in zip(variables, program.start, strict=True):
            start[variable] = value
        start[interface._obj_var] = np.dot(program.cost, program.start)
        scip.addSol(start)

        scip.hideOutput()
        scip.setParam("lp/threads", 1)
        scip.setParam("limits/gap", self.relative_gap)
        scip.setParam("limits/time", time_left())
        scip.optimize()

        values = None
        if scip.getNSols():
            best = scip.getBestSol()
            values = [best[variable] for variable in variables]
        status = _STATUSES.get(scip.getStatus(), Status.UNKNOWN)
        return Outcome(status, values, scip.getDualbound(), scip.getNTotalNodes())

    def unavailable(self) -> str | None:
        return missing("pyomo.environ", "pyscipopt")

    def versions(self) -> dict[str, str]:
        return installed_versions("pyscipopt", "pyomo")
