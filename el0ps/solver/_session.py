"""Solve one problem for several lmbd or sizes, with one set-up."""

from time import perf_counter
from typing import TYPE_CHECKING, Any

from el0ps._engine import entry
from el0ps._engine.control import NEVER
from el0ps._validation import check_count, check_number
from el0ps.solver._general import General
from el0ps.solver._gram.route import Tall, is_tall_least_squares
from el0ps.solver._run import Run, Stopped
from el0ps.solver._statement import Statement
from el0ps.solver.base import Result, Status

if TYPE_CHECKING:
    from el0ps.solver.bnb import BnbSolver


class Session:
    """The first solve pays for the set-up. The arguments must not change while it is in use."""

    def __init__(
        self,
        solver: "BnbSolver",
        datafit: Any,
        penalty: Any,
        A: Any,
        fit_intercept: bool,
        forced: Any,
    ) -> None:
        entry.load(entry.add_exactly)
        began = perf_counter()
        self._solver = solver
        self._statement = Statement(datafit, penalty, A, fit_intercept, forced)
        self._general: General | None = None
        is_tall = is_tall_least_squares(self._statement)
        self._tall = Tall(self._statement, self._general_search) if is_tall else None
        self._unbilled = perf_counter() - began - self._statement.compile_seconds

    def solve(self, lmbd: float, x_init: Any = None, max_nnz: int | None = None) -> Result:
        began, self._unbilled = perf_counter() - self._unbilled, 0.0
        self._solver._check_settings()
        lmbd, limit = check_number("lmbd", lmbd), self._check_limit(max_nnz)
        start = self._statement.first_point(x_init, lmbd, limit)
        run = Run(self._solver, self._statement, lmbd, limit, start, began)
        try:
            self._search(run)
        except Stopped as stopped:
            return run.result(stopped.status)
        except KeyboardInterrupt:
            return run.result(Status.INTERRUPTED)
        return run.result(None)

    def _check_limit(self, max_nnz: int | None) -> int:
        if max_nnz is None:
            return NEVER
        check_count("max_nnz", max_nnz, 0)
        if max_nnz < (forced := self._statement.forced.size):
            raise ValueError(f"max_nnz is {max_nnz}, but always_select alone has {forced} columns.")
        return int(max_nnz) if max_nnz < self._statement.A.shape[1] else NEVER

    def _general_search(self, run: Run) -> General:
        self._general = self._general or General.prepare(run)
        run.check_time()
        return self._general

    def _search(self, run: Run) -> None:
        if self._solver.gram and self._tall is not None:
            self._tall.search(run)
        else:
            self._general_search(run).search(run)
