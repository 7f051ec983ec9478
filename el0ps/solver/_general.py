"""Set up and run the general search, which takes any loss and penalty."""

from collections.abc import Sequence
from math import inf
from typing import Any, NamedTuple

import numpy as np

from el0ps._engine import entry
from el0ps._engine.control import NEVER, Shared
from el0ps._engine.model.columns import Columns
from el0ps._engine.model.loss import KULLBACK_LEIBLER, Loss
from el0ps._engine.model.penalty import Penalty
from el0ps._engine.search.state import Options
from el0ps._validation import Array
from el0ps.solver import _functions
from el0ps.solver._columns import read_columns
from el0ps.solver._functions import Family
from el0ps.solver._general_worker import GeneralWorker
from el0ps.solver._run import Run
from el0ps.solver._statement import Point, Statement
from el0ps.solver._team import Team

_SWITCHES = ("workingset", "dualpruning", "screening", "simpruning", "groupbranching", "heuristics")
_TABULATED_AT_ONCE = 1 << 12  # entries of a penalty, between two looks at the clock


class Part(NamedTuple):
    """The points in which some columns are selected, and some others are not."""

    nonzero: frozenset[int]
    zero: frozenset[int]


def load(run: Run) -> None:
    run.began += entry.load(entry.read_columns, entry.tabulate, entry.advance)


class General:
    """What solves at any lmbd share. A subclass may search a stand-in for the user's problem."""

    def __init__(self, statement: Statement, columns: Columns, loss: Loss) -> None:
        self._statement, self._columns, self._loss = statement, columns, loss
        self._family = statement.family and _functions.shared_by_all(statement.family)
        self._y_centre = statement.constant if _functions.is_translated(statement.datafit) else 0.0
        self._first: GeneralWorker | None = None

    @staticmethod
    def prepare(run: Run) -> "General":
        load(run)
        statement = run.statement
        A, datafit = statement.A, statement.datafit
        at_zero = statement.loss_at_zero
        if statement.loss_callbacks is not None:
            loss = _functions.custom_loss(datafit, statement.loss_callbacks, A.shape[0])
        else:
            y, weights = datafit.y, datafit._weights
            if not weights.all():
                A, y, weights = (values[weights > 0] for values in (A, y, weights))
            if _functions.is_translated(datafit):
                y, at_zero = y - statement.constant, statement.loss_at_constant
            loss = _functions.builtin_loss(_functions.kind_of(datafit), y, weights)
            loss.offset = datafit.e if loss.kind == KULLBACK_LEIBLER else 0.0
        loss.infimum, loss.ceiling = statement.infimum, at_zero + abs(at_zero)
        return General(statement, read_columns(A, statement.fit_intercept, run.check_time), loss)

    def search(
        self,
        run: Run,
        budget: float = inf,
        part: Part | None = None,
        elsewhere: float = inf,
        margin: float = 0.0,
    ) -> Team:
        """Search the `part`, or everything. `elsewhere` bounds all other points."""
        forced, excluded = np.zeros((2, self._columns.count), bool)
        forced[self._statement.forced] = forced[self._columns.n :] = 1
        if part is not None:
            forced[list(part.nonzero)] = excluded[list(part.zero)] = 1
        shared, family = Shared(best=run.point.objective), self._boxed_family(run)

        def recruit(first: GeneralWorker | None = None) -> GeneralWorker:
            worker = first or GeneralWorker(self._columns, self._loss)
            worker.enlist(shared, run.aims() | {"margin": margin})
            worker.configure(*self._settings(run, family), forced, excluded)
            if first is not None:
                worker.hold(self._from_point(run.point) * ~excluded, run.point.objective)
                worker.busy, worker.lower_bound = True, -inf
            return worker

        first = self._first = recruit(self._first or GeneralWorker(self._columns, self._loss))
        # A user's functions may take any time, and would swallow a Ctrl-C.
        first.is_punctual = not self._statement.callbacks and self._columns.data.size <= 5e6
        team = Team(run, first, recruit, elsewhere, budget)
        team.search()
        run.offer(self._to_point(team.leader.solution(), run.lmbd))
        overshoots = (
            part is None and first.search.root_bound > run.point.objective + run.allowed_gap()
        )
        searches = [worker.search for worker in team.workers if isinstance(worker, GeneralWorker)]
        run.contradicted |= overshoots or any(search.contradicted for search in searches)
        team.check_limits()
        return team

    def settle(self, run: Run, support: Sequence[int], elsewhere: float) -> float:
        """Fit one support, and return a bound on it."""
        part = Part(frozenset(support), frozenset(range(self._columns.n)).difference(support))
        return self.search(run, part=part, elsewhere=elsewhere).lower_bound

    def _boxed_family(self, run: Run) -> Family | None:
        budget = run.point.objective - self._statement.infimum
        return self._family and _functions.boxed(self._family, budget)

    def _settings(self, run: Run, family: Family | None) -> tuple[Penalty, Options]:
        n, callbacks = self._columns.n, self._statement.penalty_callbacks
        h = (
            _functions.family_penalty(family, n)
            if family
            else _functions.custom_penalty(callbacks, n)
        )
        switches: dict[str, Any] = {name: bool(getattr(run.solver, name)) for name in _SWITCHES}
        options = Options(pricing=run.max_nnz < NEVER and feels_price(family), **switches)
        options.closing = run.solver.gram
        h.lmbd = h.price = run.lmbd
        h.max_nnz = run.max_nnz
        if options.pricing and not run.lmbd:
            height = self._statement.loss_at_constant - max(self._statement.infimum, 0.0)
            h.price = abs(height) / (10 * max(run.max_nnz, 1))
        for first in range(0, h.entries, _TABULATED_AT_ONCE):
            if first:
                run.check_time()
            entry.tabulate(h.address, first, min(first + _TABULATED_AT_ONCE, h.entries))
        return h, options

    def _from_point(self, point: Point) -> Array:
        a, x = self._columns, point.x
        if a.count > a.n:
            x = np.append(x, point.intercept - self._y_centre + a.centre[: a.n] @ x)
        # Setting a zero column's value to 0 can only lower the objective, which stays a bound.
        return x * (a.norms > 0)

    def _to_point(self, x: Array, lmbd: float) -> Point:
        a = self._columns
        intercept = x[a.n] - a.centre[: a.n] @ x[: a.n] + self._y_centre if a.count > a.n else 0.0
        return self._statement.point(x[: a.n], float(intercept), lmbd)


def feels_price(family: Family | None) -> bool:
    """Without a ridge or a bound, a relaxation is the same at any price."""
    if family is None:
        return True
    _, beta, lo, hi = family
    return bool(((beta > 0) | ((-inf < lo) & (lo < 0)) | ((hi > 0) & (hi < inf))).any())
