"""Search tall least squares under constraints, on an extracted diagonal."""

from collections.abc import Iterator
from math import inf

from el0ps._engine.log import EXTRACT
from el0ps._validation import Array
from el0ps.solver._algorithms.base import Algorithm, Group, Resumable
from el0ps.solver._algorithms.constrained.model import StackedModel
from el0ps.solver._algorithms.constrained.search import Constrained
from el0ps.solver._algorithms.gram.extraction import Extraction, extract_diagonal, work_to_extract
from el0ps.solver._algorithms.gram.matrix import GramMatrices
from el0ps.solver._driver.certificate import Segment
from el0ps.solver._driver.concurrent import Participant, TimeSlice
from el0ps.solver._driver.state import SolveState
from el0ps.solver._problem.matrix import Matrix
from el0ps.solver._problem.statement import Point, Statement
from el0ps.solver._problem.terms import Selection


class ConstrainedShift(Resumable, Group):
    """The general search goes first for a moment, since it may end sooner than the set-up."""

    name, can_log = "one_shift", True
    entries = Constrained.entries

    def __init__(self, statement: Statement, general: Constrained) -> None:
        self._matrices, self._general = GramMatrices(statement), general
        self._search: _OnStandIn | None = None
        self._is_set_up = False

    def applies(self, state: SolveState) -> bool:
        return self._matrices.applies_to_columns

    def restarter(self, state: SolveState) -> Algorithm:
        return self._general

    def participants(self, state: SolveState) -> Iterator[Participant]:
        statement, general = state.statement, self._general
        assert statement.constraints is not None
        m, n = statement.m, statement.n
        set_up = 0.0 if self._is_set_up else work_to_extract(n) + m * n * n / 30
        # Least magnitudes leave its relaxations fractional, even if the limit on the size is slack.
        trial = 0.0 if statement.constraints.least.any() else set_up / 4 + 1e6
        yield Participant(self.name, self.search_in_slices, 0.0)
        yield Participant(general.name, general.search_in_slices, inf, trial)

    def search_in_slices(self, state: SolveState, time_slice: TimeSlice) -> Iterator[None]:
        if not self._is_set_up:
            extraction = extract_diagonal(state, self._matrices.plain(state.check_time))
            self._search = extraction and _OnStandIn(state, extraction, self._general)
            self._is_set_up = True
        if self._search is None or (state.certificate and not self._search.is_checkable):
            return
        yield from self._search.search_in_slices(state, time_slice)
        if not (state.is_proven or state.certificate or state.lists_all):
            # The stand-in lies too far under the objective, so its near ties are fitted on A.
            yield from self._search.search_in_slices(state, time_slice, margin=1.0)


class _StandIn(StackedModel):
    def __init__(self, state: SolveState, extraction: Extraction, general: Constrained) -> None:
        penalty = general.penalty._replace(family=extraction.family)
        super().__init__(state, Matrix(extraction.R), extraction.loss, penalty, False)
        self._extraction = extraction

    def to_point(self, x: Array, lmbd: float, terms: Selection | None = None) -> Point:
        return self._extraction.to_point(x[: self.n], lmbd, terms)

    def checking_error(self, best: Point) -> float:
        return self._extraction.checking_error(best)

    def begin(self, segment: Segment) -> None:
        segment.add_step(EXTRACT, self._extraction.family.beta)


class _OnStandIn(Constrained):
    def __init__(self, state: SolveState, extraction: Extraction, general: Constrained) -> None:
        super().__init__(state.statement)
        self.exact, self.is_checkable = general, extraction.is_checkable
        self._model = _StandIn(state, extraction, general)
