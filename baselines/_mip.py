"""What the mixed-integer baselines share: formulate, call a back end, read x back."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from baselines._formulation import Program, formulate
from baselines._problem import LOSSES, Problem, inexpressible, same_objects, toy_problem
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


class Model(ABC):
    """A program in a back end's own form. It is built once, and serves a whole path."""

    @abstractmethod
    def update(self, program: Program) -> None:
        """Forget the last search, and take the program's costs, its size and its start."""

    @abstractmethod
    def optimize(self, relative_gap: float, seconds: float) -> Outcome:
        """Search on one thread."""

    @abstractmethod
    def close(self) -> None:
        """Free the back end's memory."""


class MipBaseline(Baseline):
    """A back end that solves the program of ``_formulation``."""

    losses: tuple[str, ...] = LOSSES
    quadratic_objective = False

    _model: Model | None = None
    # The model's loss, penalty and matrix.
    _data: tuple[object, ...] = ()
    # The problem that it is set to, with the λ and the size that were asked for.
    _next: tuple[Problem, tuple[float, int | None]] | None = None

    @abstractmethod
    def translate(self, program: Program) -> Model:
        """Hand the program to the back end."""

    def over_licence(self, program: Program) -> str | None:
        """Say why the licence does not allow a program of this size, if that is known."""
        return None

    def prebuild(
        self,
        datafit: BaseDatafit,
        penalty: BasePenalty,
        A: Array,
        lmbd: float,
        x_init: Array | None = None,
        max_nnz: int | None = None,
    ) -> None:
        problem = Problem.of(datafit, penalty, A, lmbd, x_init, max_nnz)
        program = formulate(problem, self.quadratic_objective)
        if self._model is None or not same_objects((datafit, penalty, A), self._data):
            self.close()
            self._model, self._data = self.translate(program), (datafit, penalty, A)
        self._model.update(program)
        self._next = problem, (float(lmbd), max_nnz)

    def solve(
        self,
        datafit: BaseDatafit,
        penalty: BasePenalty,
        A: Array,
        lmbd: float,
        x_init: Array | None = None,
        max_nnz: int | None = None,
    ) -> Result:
        asked = float(lmbd), max_nnz
        held = same_objects((datafit, penalty, A), self._data)
        if not (held and self._next and self._next[1] == asked):
            # Only `prebuild` vouches that the arrays have not changed since the model was built.
            self.close()
            self.prebuild(datafit, penalty, A, lmbd, x_init, max_nnz)
        assert self._model is not None and self._next is not None
        problem, self._next = self._next[0], None

        start = perf_counter()
        outcome = self._model.optimize(self.relative_gap, min(self.time_limit, LONGEST_TIME))
        x = problem.x_start
        if outcome.values is not None:
            x = min(_point(problem, outcome.values, outcome.status), x, key=problem.objective)
        return result(problem, outcome.status, x, outcome.lower_bound, outcome.nodes, start)

    def unsupported(self, datafit: BaseDatafit, penalty: BasePenalty, A: Array) -> str | None:
        if reason := inexpressible(datafit, penalty, self.losses):
            return reason
        problem = Problem.of(datafit, penalty, A, 1.0)
        return self.over_licence(formulate(problem, self.quadratic_objective))

    def warm_up(self, datafit: BaseDatafit, penalty: BasePenalty) -> None:
        with closing(type(self)(time_limit=1.0)) as other:
            other.solve(*toy_problem(datafit, penalty, rows=3, columns=2))

    def close(self) -> None:
        if self._model is not None:
            self._model.close()
        self._model, self._data, self._next = None, (), None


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
