"""Choose which searches run, and in which order.

A search is imported once a problem may need it. Those for tall problems need SciPy, and importing
them would add half as much again to the first solve of a wide problem.
"""

from el0ps.solver._driver.run import Run
from el0ps.solver._problem.statement import Statement
from el0ps.solver._routes.general.search import General
from el0ps.solver._routes.route import Fallback, Route


def all_routes() -> tuple[type[Route], ...]:
    from el0ps.solver._routes.tall import TALL_ROUTES
    from el0ps.solver._routes.terms.general import GeneralOnTerms

    return General, GeneralOnTerms, *TALL_ROUTES


def load_all() -> None:
    for route in all_routes():
        for entry in route.entries:
            entry.load()


class Routes:
    """Holds the searches of one problem."""

    def __init__(self, statement: Statement) -> None:
        on_columns = General(statement)
        self.general: Fallback = on_columns
        self.tall = None
        if statement.terms:
            from el0ps.solver._routes.terms.general import GeneralOnTerms

            self.general = GeneralOnTerms(statement)
        if len(statement.A) >= statement.A.shape[1]:
            from el0ps.solver._routes.tall import TallRoutes

            self.tall = TallRoutes(statement, self.general, on_columns)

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
        for contest in self.tall.contests if self.tall and run.settings.gram else ():
            if contest.applies(run):
                return [contest]
        return [self.general]

    def _asked_for(self, run: Run) -> Route | None:
        """Return the search that the settings name.

        One that cannot list a pool leaves it to others.
        """
        if (name := run.settings.method) is None:
            return None
        routes = self.general, *(self.tall.searches if self.tall else ())
        usable = {route.name: route for route in routes if route.applies(run)}
        if name not in usable and not run.lists_all:
            raise ValueError(
                f"For this problem, method must be None or one of {[*usable]}, not {name!r}."
            )
        return usable.get(name)
