"""Choose which searches run, and in which order."""

from el0ps.solver._driver.run import Run
from el0ps.solver._problem.statement import Statement
from el0ps.solver._routes.general.search import General
from el0ps.solver._routes.gram.contest import TallContest
from el0ps.solver._routes.gram.matrix import GramMatrices
from el0ps.solver._routes.gram.node_shifts import NodeShifts
from el0ps.solver._routes.gram.one_shift import OneShift
from el0ps.solver._routes.route import Route
from el0ps.solver._routes.terms.contest import TermContest
from el0ps.solver._routes.terms.general import GeneralOnTerms
from el0ps.solver._routes.terms.least_squares import GramShifts
from el0ps.solver._routes.terms.smooth import Smooth

ROUTES: tuple[type[Route], ...] = General, NodeShifts, OneShift, GeneralOnTerms, GramShifts, Smooth


def load_all() -> None:
    for route in ROUTES:
        for entry in route.entries:
            entry.load()


class Routes:
    """Holds the searches of one problem."""

    def __init__(self, statement: Statement) -> None:
        self._matrices = GramMatrices(statement)
        on_columns = General(statement)
        self.general = GeneralOnTerms(statement) if statement.terms else on_columns
        self.node_shifts = NodeShifts(self._matrices, on_columns)
        self.one_shift = OneShift(self._matrices, on_columns)
        self.term_shifts = GramShifts(self._matrices, self.general)
        self.smooth = Smooth(self.general)
        self._contests = (
            TallContest(self._matrices, on_columns, self.node_shifts, self.one_shift),
            TermContest(self.term_shifts),
            TermContest(self.smooth),
        )

    def search(self, run: Run) -> None:
        """Run the searches, until one has proven the best point."""
        for route in self._routes_for(run):
            run.begin_search(route.name)
            route.search(run)
            if run.is_proven:
                return

    def _routes_for(self, run: Run) -> list[Route]:
        if (asked := self._asked_for(run)) is not None:
            return [asked] if asked is self.general else [asked, self.general]
        for contest in self._contests if run.settings.gram else ():
            if contest.applies(run):
                return [contest]
        return [self.general]

    def _asked_for(self, run: Run) -> Route | None:
        """Return the search that the settings name.

        One that cannot list a pool leaves it to others.
        """
        if (name := run.settings.method) is None:
            return None
        routes = self.general, self.node_shifts, self.one_shift, self.term_shifts, self.smooth
        usable = {route.name: route for route in routes if route.applies(run)}
        if name not in usable and not run.lists_all:
            raise ValueError(
                f"For this problem, method must be None or one of {[*usable]}, not {name!r}."
            )
        return usable.get(name)
