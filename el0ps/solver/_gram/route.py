"""Choose among the searches for least squares with more rows than columns."""

from collections.abc import Callable
from functools import cached_property
from math import inf

import numpy as np

from el0ps._engine.model.loss import LEAST_SQUARES
from el0ps.solver import _functions
from el0ps.solver._general import General, feels_price
from el0ps.solver._gram.matrix import GramMatrix
from el0ps.solver._gram.shift import Shifted, shifted
from el0ps.solver._gram.subsets import Subsets
from el0ps.solver._run import Run
from el0ps.solver._statement import Statement
from el0ps.solver.base import Status

_MOST_COLUMNS = 3000  # for a Gram matrix
_FEW_COLUMNS = 128  # Up to these, it costs no more than reading A for the general search.
_NODE_SHIFT_FIRST, _NODE_SHIFT_AT_ALL = 600, 1500  # columns. One sweep costs their cube.


def is_tall_least_squares(statement: Statement) -> bool:
    if statement.family is None or _functions.kind_of(statement.datafit) != LEAST_SQUARES:
        return False
    n = statement.A.shape[1]
    return n <= _MOST_COLUMNS and np.count_nonzero(statement.datafit._weights) > n


class Tall:
    """Each search is set up when it is first needed, and then kept."""

    def __init__(self, statement: Statement, general: Callable[[Run], General]) -> None:
        assert statement.family is not None
        self._statement, self._family, self._general = statement, statement.family, general
        self._subsets: Subsets | None = None
        self._shifted: list[Shifted | None] = []

    @cached_property
    def _is_ridge(self) -> bool:
        alpha, _, lo, hi = self._family
        return not alpha.any() and bool((lo == -inf).all() and (hi == inf).all())

    def search(self, run: Run) -> None:
        m, n = self._statement.A.shape
        is_set_up = self._subsets is not None or bool(self._shifted)
        is_cheap = n <= _FEW_COLUMNS and (self._is_ridge or m * n > 1e6)
        if not (is_set_up or is_cheap) and feels_price(_functions.boxed(self._family, 1.0)):
            # A strong penalty makes many problems easier than the Gram matrix is to set up.
            self._general(run).search(run, budget=2e6 + m * n * n / 300 + min(n, 800) ** 3 / 12)
        if n <= _NODE_SHIFT_FIRST and not run.is_proven and self._search_by_node_shifts(run):
            return
        node_shifts_remain = self._is_ridge and n <= _NODE_SHIFT_AT_ALL
        if not run.is_proven:
            self._search_by_one_shift(run, budget=n**3 if node_shifts_remain else inf)
        if not run.is_proven and not (node_shifts_remain and self._search_by_node_shifts(run)):
            self._general(run).search(run)

    def _search_by_node_shifts(self, run: Run) -> bool:
        """True if that is the last word. It is worth trying under a box that is far away."""
        alpha, beta, lo, hi = self._family
        if alpha.any() or not (lo < 0).all() or not (hi > 0).all():
            return False
        if self._subsets is None:
            self._subsets = Subsets(
                GramMatrix(self._statement, beta, run.check_time), self._general
            )
        self._subsets.gram.check_time = run.check_time
        x, _ = self._subsets.gram.unscaled(self._subsets.find_point(run).coefficients)
        if (x < lo / 1.5).any() or (x > hi / 1.5).any():
            return False
        self._subsets.search(run)
        return self._is_ridge or run.is_proven

    def _search_by_one_shift(self, run: Run, budget: float) -> None:
        if not self._shifted:
            gram = self._subsets and self._subsets.gram
            if not gram or gram.ridge.any() or gram.origin.any():
                gram = GramMatrix(self._statement, 0 * self._family[1], run.check_time)
            self._shifted.append(shifted(run, gram))
        stand_in = self._shifted[0]
        if stand_in is None:
            return
        # Most of a narrow gap is kept for the stand-in's shortfall, which grows with the columns.
        kept = min(0.8 * run.allowed_gap(stand_in.least_loss), 1e-8 * stand_in.least_loss)
        team = stand_in.search(run, budget, margin=kept)
        shortfall = run.point.objective - team.lower_bound
        if (
            run.is_proven
            or team.status is not Status.OPTIMAL
            or shortfall > 1e-3 * run.point.objective
        ):
            return
        # The stand-in is too low by a hair. List the supports that it cannot rule out.
        team = stand_in.search(run, margin=3 * shortfall)
        if (leaves := team.open_leaves()) is not None:
            bounds = [
                self._general(run).settle(run, leaf.support, team.lower_bound) for leaf in leaves
            ]
            run.prove(min([team.leader.cutoff, *bounds]))
