"""What each search must provide."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from math import inf
from threading import Lock
from typing import ClassVar

from el0ps._engine.native import EntryPoint
from el0ps.solver._driver.contest import Turn
from el0ps.solver._driver.run import Run
from el0ps.solver._driver.team import Team
from el0ps.solver._problem.statement import Part, Point


class Route(ABC):
    """One search. It makes its set-up when it first runs, and keeps that for later solves."""

    name: ClassVar[str]  # as in `BnbSolver.method` and `Result.method`
    entries: ClassVar[tuple[EntryPoint, ...]]  # all the compiled code that it may need

    @abstractmethod
    def applies(self, run: Run) -> bool:
        """Tell whether this search can take the problem."""

    @abstractmethod
    def search(self, run: Run) -> None:
        """Offer the run points and bounds, until the search has been through its tree.

        A limit or Ctrl-C raises `Stopped`, once the run has been told all that was found.
        """


class Contestant(Route):
    """A search that can pause, and so share a solve with others."""

    def search(self, run: Run) -> None:
        next(self.take_turns(run, Turn(inf)), None)

    @abstractmethod
    def take_turns(self, run: Run, turn: Turn) -> Iterator[None]:
        """Search all points, and yield whenever the turn is spent."""


class Fallback(Contestant):
    """A search that takes every problem, and so whatever part another search leaves open."""

    def __init__(self) -> None:
        self._fitting = Lock()

    def applies(self, run: Run) -> bool:
        return True

    def search(self, run: Run) -> None:
        self.search_part(run, Part())

    @abstractmethod
    def search_part(self, run: Run, part: Part, elsewhere: float = inf) -> Team:
        """Search the points of one part. `elsewhere` is a bound on all other points."""

    def refit(self, run: Run, start: Point) -> tuple[Point, float]:
        """Return the best point on the terms of `start`, and a bound. Any thread may call this."""
        terms, own = start.terms, run.for_selection(start)
        others = frozenset(range(run.statement.table.count)) - terms
        with self._fitting:
            bound = self.search_part(own, Part(terms, others), -inf).lower_bound
        return run.statement.point(own.point.x, own.point.intercept, run.lmbd, terms), bound
