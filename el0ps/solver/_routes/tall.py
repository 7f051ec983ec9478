"""The searches that need at least as many rows as columns, and the contests that they run in."""

from el0ps.solver._problem.statement import Statement
from el0ps.solver._routes.general.search import General
from el0ps.solver._routes.gram.contest import TallContest
from el0ps.solver._routes.gram.matrix import GramMatrices
from el0ps.solver._routes.gram.node_shifts import NodeShifts
from el0ps.solver._routes.gram.one_shift import OneShift
from el0ps.solver._routes.route import Fallback, Route
from el0ps.solver._routes.terms.contest import TermContest
from el0ps.solver._routes.terms.least_squares import GramShifts
from el0ps.solver._routes.terms.smooth import Smooth

TALL_ROUTES: tuple[type[Route], ...] = NodeShifts, OneShift, GramShifts, Smooth


class TallRoutes:
    """`general` keeps to the problem's terms, and `on_columns` takes each column by itself."""

    def __init__(self, statement: Statement, general: Fallback, on_columns: General) -> None:
        matrices = GramMatrices(statement)
        self.node_shifts = NodeShifts(matrices, on_columns)
        self.one_shift = OneShift(matrices, on_columns)
        self.term_shifts = GramShifts(matrices, general)
        self.smooth = Smooth(general)
        self.searches = self.node_shifts, self.one_shift, self.term_shifts, self.smooth
        self.contests = (
            TallContest(matrices, on_columns, self.node_shifts, self.one_shift),
            TermContest(self.term_shifts),
            TermContest(self.smooth),
        )
