"""The branch-and-bound solver."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from math import inf
from numbers import Integral
from time import perf_counter
from typing import TYPE_CHECKING, Any

from el0ps._validation import check_number
from el0ps.solver._progress import Progress, relative_gap
from el0ps.solver.base import BaseSolver, Result, Status

if TYPE_CHECKING:
    from el0ps._engine.state import Options
    from el0ps.solver._problem import Point, Problem

__all__ = ["BnbSolver"]

_LEAST_GAP = 1e-11  # double precision cannot prove less
_SWITCHES = ("workingset", "dualpruning", "screening", "simpruning", "groupbranching", "heuristics")


def _check_count(name: str, value: Any, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise ValueError(f"{name} must be a whole number, at least {least}, not {value!r}.")


@dataclass(eq=False)
class BnbSolver(BaseSolver):
    """min f(Ax) + lmbd * ||x||_0 + sum_i h_i(x_i), to proven optimality.

    Attributes:
        relative_gap, absolute_gap: the result is optimal once its objective is within either of
            these of the lower bound.
        time_limit: in seconds, compiling aside.
        node_limit: the most nodes to explore.
        verbose: print the nodes, the bounds and the gap every second.
        workingset, dualpruning, screening, simpruning, groupbranching, heuristics: accelerations.
            Switching one off changes the time, never the optimum.
        n_threads: threads that search subtrees. With one, every run is the same.
        queue_limit, queue_strategy, iter_limit, relative_tol: accepted for scripts written for
            el0ps 0.0.4. They have no effect.
    """

    relative_gap: float = 1e-8
    absolute_gap: float = 0.0
    time_limit: float = inf
    node_limit: int | None = None
    queue_limit: int | None = None
    queue_strategy: str = "bound"
    verbose: bool = False
    _: KW_ONLY
    workingset: bool = True
    dualpruning: bool = True
    screening: bool = True
    simpruning: bool = True
    groupbranching: bool = True
    heuristics: bool = True
    n_threads: int = 1
    iter_limit: int | None = None
    relative_tol: float | None = None

    def __post_init__(self) -> None:
        self._check_settings()

    def solve(
        self,
        datafit: Any,
        penalty: Any,
        A: Any,
        lmbd: float,
        x_init: Any = None,
        fit_intercept: bool = False,
        always_select: Iterable[int] = (),
    ) -> Result:
        """Minimise with the loss `datafit` as f and `penalty` as h.

        `x_init` is a warm start. `fit_intercept` adds an unpenalised constant to Ax. The columns
        in `always_select` pay lmbd whatever their value, so they are always in the model.
        On a limit or Ctrl-C, the result holds the best point found and a valid lower bound.
        """
        # Numba takes a while to import, and many users of this module never solve.
        from el0ps._engine import entry
        from el0ps.solver._problem import Problem

        self._check_settings()
        entry.load()
        began = perf_counter()
        problem = Problem(datafit, penalty, A, lmbd, fit_intercept, always_select)
        return self._solve(problem, x_init, began + problem.compile_seconds)

    def _check_settings(self) -> None:
        check_number("relative_gap", self.relative_gap)
        check_number("absolute_gap", self.absolute_gap)
        if self.time_limit is not None:
            check_number("time_limit", self.time_limit, finite=False)
        _check_count("n_threads", self.n_threads, 1)
        if self.node_limit not in (None, inf):
            _check_count("node_limit", self.node_limit, 0)

    def _gaps(self, problem: "Problem") -> tuple[float, float]:
        """Relative and absolute. The latter's floor is the rounding error of a perfect fit."""
        floor = 1e-28 * abs(problem.origin.objective)
        return max(self.relative_gap, _LEAST_GAP), max(self.absolute_gap, floor)

    def _options(self, problem: "Problem") -> "Options":
        from el0ps._engine.state import Options

        # The engine aims a little lower, so that the gap survives the objective's recomputation.
        relative, absolute = self._gaps(problem)
        switches = {name: bool(getattr(self, name)) for name in _SWITCHES}
        return Options(relative_gap=0.9 * min(relative, 1), absolute_gap=0.9 * absolute, **switches)

    def _solve(self, problem: "Problem", x_init: Any, began: float) -> Result:
        from el0ps.solver._team import Team

        progress = Progress(self.verbose)
        deadline = began + (inf if self.time_limit is None else self.time_limit)
        point = problem.first_point(x_init)

        def finish(status: Status, point: "Point", nodes: int, lower: float) -> Result:
            relative, absolute = self._gaps(problem)
            upper, seconds = point.objective, perf_counter() - began
            lower = float(min(lower, upper))
            proven = upper < inf and upper - lower <= max(absolute, relative * abs(upper))
            status = Status.UNKNOWN if status is Status.OPTIMAL and not proven else status
            progress.record(seconds, nodes, lower, upper, last=True)
            gap, trace = relative_gap(lower, upper), progress.trace
            return Result(
                status, seconds, nodes, point.x, upper, trace, lower, gap, point.intercept
            )

        try:
            if not problem.prepare(point, lambda: perf_counter() >= deadline):
                return finish(Status.TIME_LIMIT, point, 0, problem.loss.infimum)
            team = Team(problem, self._options(problem), point, self.node_limit)
        except KeyboardInterrupt:
            return finish(Status.INTERRUPTED, point, 0, -inf)

        def report() -> None:
            seconds = perf_counter() - began
            progress.record(seconds, team.nodes, team.lower_bound, team.upper_bound, last=False)

        team.run(self.n_threads, lambda: deadline - perf_counter(), report)
        for callbacks in problem.callbacks:
            callbacks.check()
        return finish(team.status, team.best_point(), team.nodes, team.lower_bound)
