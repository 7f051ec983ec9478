"""What the mixed-integer baselines share: formulate, call a back end, read x back."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from baselines._formulation import Program, formulate
from baselines._problem import LOSSES, Problem, inexpressible, toy_problem
from baselines._support import fit_support
from baselines.base import Array, Baseline
from el0ps.datafit import BaseDatafit
from el0ps.penalty import BasePenalty
from el0ps.solver import Result, Status

# With the usual 1e-5, a z_i that counts as zero lets x_i reach 1e-5·M almost for free.
INTEGRALITY_TOLERANCE = 1e-9

# The back ends refuse an infinite time limit.
LONGEST_TIME = 1e9


@dataclass(frozen=True)
class Outcome:
    """How a back end's search ended. ``values`` is None if it found no point."""

    status: Status
    values: Sequence[float] | None
    lower_bound: float
    nodes: int


class MipBaseline(Baseline):
    """A back end that solves the program of ``_formulation``."""

    losses: tuple[str, ...] = LOSSES
    quadratic_objective = False

    @abstractmethod
    def optimize(self, program: Program, time_left: Callable[[], float]) -> Outcome:
        """Translate the program, then search from its start for ``time_left()`` seconds."""

    def over_licence(self, program: Program) -> str | None:
        """Say why the licence does not allow a program of this size, if that is known."""
        return None

    def solve(
        self,
        datafit: BaseDatafit,
        penalty: BasePenalty,
        A: Array,
        lmbd: float,
        x_init: Array | None = None,
    ) -> Result:
        start = perf_counter()
        problem = Problem.of(datafit, penalty, A, lmbd, x_init)
        program = formulate(problem, self.quadratic_objective)
        outcome = self.optimize(program, lambda: min(self.time_left(start), LONGEST_TIME))
        x = problem.x_start
        if outcome.values is not None:
            x = min(_point(problem, outcome.values, outcome.status), x, key=problem.objective)
        return result(problem, outcome.status, x, outcome.lower_bound, outcome.nodes, start)

    def unsupported(self, datafit: BaseDatafit, penalty: BasePenalty, A: Array) -> str | None:
        if reason := inexpressible(datafit, penalty, self.losses):
            return reason
        problem = Problem.of(datafit, penalty, A, 1.0, None)
        return self.over_licence(formulate(problem, self.quadratic_objective))

    def warm_up(self, datafit: BaseDatafit, penalty: BasePenalty) -> None:
        type(self)(time_limit=1.0).solve(*toy_problem(datafit, penalty, rows=3, columns=2))


def _point(problem: Problem, values: Sequence[float], status: Status) -> Array:
    x, z = np.reshape(values[: 2 * problem.A.shape[1]], (2, -1))
    if status is Status.OPTIMAL:
        # A back end meets its cones only to a tolerance, which leaves x a few digits short.
        return fit_support(problem, z > 0.5, x)
    return np.clip(x, problem.terms.lower, problem.terms.upper) * (z > 0.5)


def result(
    problem: Problem, status: Status, x: Array, lower_bound: float, nodes: int, start: float
) -> Result:
    """Return the answer x of a solve that began at ``start``."""
    value = problem.objective(x)
    # No objective is negative, whereas back ends write "no bound" as -1e20 or -1e75.
    lower_bound = min(max(lower_bound, 0.0), value)
    gap = (value - lower_bound) / value if value else 0.0
    return Result(status, perf_counter() - start, nodes, x, value, None, lower_bound, gap)
