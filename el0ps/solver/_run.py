"""The ledger of one solve: its limits, the best point, and what has been proven."""

import warnings
from math import inf, sqrt
from time import perf_counter
from typing import TYPE_CHECKING, Any

from el0ps._engine.control import NEVER
from el0ps.solver._progress import Progress, relative_gap
from el0ps.solver._separation import describe_separation
from el0ps.solver._statement import Point, Statement
from el0ps.solver.base import Result, Status

if TYPE_CHECKING:
    from el0ps.solver.bnb import BnbSolver

# Double precision cannot prove less than these:
_LEAST_GAP, _GAP_PER_ROW = 1e-11, 1e-15  # relative, and what summing the rows adds to it
_RESOLUTION = 1e-13  # times sqrt(objective f(0)): what rounding A x does to a close fit
_AIM = 0.9  # A search aims a little lower, so that the gap survives the objective's recomputation.

_UNPROVEN = (
    "Rounding errors keep the gap open, so more time would not help. The usual cause is nearly "
    "dependent columns with no ridge and no bound: remove or orthogonalise them, or add a ridge."
)
_CONTRADICTED = (
    "A lower bound exceeded the objective of a known point, so nothing is proven. If the loss or "
    "the penalty is your own, check that it is convex and that its methods agree."
)


class Stopped(Exception):
    """A limit or Ctrl-C ends the solve."""

    def __init__(self, status: Status) -> None:
        self.status = status


class Run:
    def __init__(
        self,
        solver: "BnbSolver",
        statement: Statement,
        lmbd: float,
        max_nnz: int,
        start: Point,
        began: float,
    ) -> None:
        self.solver, self.statement, self.lmbd, self.max_nnz = solver, statement, lmbd, max_nnz
        self.point, self.lower_bound, self.nodes = start, statement.infimum, 0
        self.began = began  # moved on by the time spent compiling
        self.contradicted = False
        self._progress = Progress(solver.verbose)
        least = _LEAST_GAP + _GAP_PER_ROW * statement.A.shape[0]
        self._relative_gap = max(solver.relative_gap, least)

    def seconds_left(self) -> float:
        limit = self.solver.time_limit
        return inf if limit is None else self.began + limit - perf_counter()

    def nodes_left(self) -> int:
        limit = self.solver.node_limit
        return NEVER if limit is None else int(min(limit, NEVER)) - self.nodes

    def check_time(self) -> None:
        if self.seconds_left() <= 0:
            raise Stopped(Status.TIME_LIMIT)

    def check_limits(self) -> None:
        self.check_time()
        if self.nodes_left() <= 0:
            raise Stopped(Status.ITER_LIMIT)

    def offer(self, point: Point) -> None:
        """Ties go to the later point, which has been refitted."""
        if point.objective <= self.point.objective + 1e-14 * abs(self.point.objective):
            self.point = point

    def prove(self, lower_bound: float) -> None:
        self.lower_bound = max(self.lower_bound, lower_bound)

    def aims(self) -> dict[str, Any]:
        """The gaps that a search must close, as fields of its `Incumbent`."""
        return {
            "relative_gap": _AIM * min(self._relative_gap, 1),
            "absolute_gap": _AIM * self.solver.absolute_gap,
            "resolution": _AIM * self._resolution(self.statement.loss_at_constant),
            "infimum": self.statement.infimum if self.statement.infimum > -inf else 0.0,
        }

    def _resolution(self, loss: float) -> float:
        infimum = self.statement.infimum
        return _RESOLUTION * sqrt(max(loss - infimum, 0.0)) if infimum > -inf else 0.0

    def allowed_gap(self, objective: float | None = None) -> float:
        upper, statement = self.point.objective if objective is None else objective, self.statement
        resolution = self._resolution(statement.loss_scale)
        floor = resolution * sqrt(max(upper - statement.infimum, 0.0)) if resolution else 0.0
        return max(self.solver.absolute_gap, self._relative_gap * abs(upper), floor)

    def closes(self, lower_bound: float) -> bool:
        return self.point.objective - lower_bound <= self.allowed_gap() < inf

    @property
    def is_proven(self) -> bool:
        return self.closes(self.lower_bound)

    def report(self, nodes: int, lower: float, upper: float) -> None:
        """While a search is under way, with its own nodes and bounds."""
        lower, upper = max(lower, self.lower_bound), min(upper, self.point.objective)
        self._progress.record(perf_counter() - self.began, self.nodes + nodes, lower, upper, False)

    def result(self, stop: Status | None) -> Result:
        point, lower, upper = self.point, self.lower_bound, self.point.objective
        status = stop or (Status.OPTIMAL if self.closes(lower) else Status.UNKNOWN)
        message = describe_separation(self.statement, point)
        if self.contradicted or lower > upper + self.allowed_gap():
            status, lower, message = stop or Status.UNKNOWN, self.statement.infimum, _CONTRADICTED
            warnings.warn(message, RuntimeWarning, stacklevel=4)
        elif status is Status.UNKNOWN:
            message = message or _UNPROVEN
        lower, seconds = float(min(lower, upper)), perf_counter() - self.began
        self._progress.record(seconds, self.nodes, lower, upper, last=True)
        gap, trace = relative_gap(lower, upper), self._progress.trace
        return Result(
            status, seconds, self.nodes, point.x, upper, trace, lower, gap, point.intercept, message
        )
