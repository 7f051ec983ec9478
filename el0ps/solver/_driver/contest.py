"""Share the work of one solve among several searches, none of which is known to be the quickest.

They take growing turns, and each goes on where it stopped. The run holds the best point and the
best bound of them all. Only work is counted, so every run is the same.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from math import inf, log10

from el0ps.solver._driver.run import Run

_LEAST_TURN = 4e6  # work
_GROWTH = 0.1  # A turn also has this share of all the work so far.
_TELLING = 1e8  # Before this much work, the gaps say nothing of which search will end first.
_LEAST_WEIGHT = 1 / 16


@dataclass
class Turn:
    """A search spends the work that is `left`, and then yields until it is given more."""

    left: float = 0.0
    bound: float | None = None  # what this search alone has proven, once it is past its root


@dataclass(eq=False)
class Entrant:
    """One search in a contest."""

    name: str
    search: Callable[[Run, Turn], Iterator[None]]
    charged: float  # It starts as a handicap, and grows by the search's work over its weight.
    trial: float = 0.0  # It gets this much work before the others, free of charge.
    is_final: bool = False  # No other search could prove what this one leaves open.
    must_lead: bool = True  # It gets less work while one with cheaper nodes has a better bound.
    turn: Turn = field(default_factory=Turn)


def hold_contest(run: Run, entrants: Sequence[Entrant]) -> None:
    """Give each turn to the search that has been charged least, until the best point is proven or
    all have ended. The searches with the costliest nodes must be listed first.
    """
    searches, total = {entrant: entrant.search(run, entrant.turn) for entrant in entrants}, 0.0
    while searches:
        entrant, *others = sorted(searches, key=lambda each: (not each.trial, each.charged))
        weight = _weight(run, entrant, list(searches), total)
        lag = others[0].charged - entrant.charged if others else inf
        budget = entrant.trial or weight * (lag + _LEAST_TURN + _GROWTH * total)
        entrant.turn.left = budget
        run.begin_search(entrant.name)
        has_ended = next(searches[entrant], True)
        if run.is_proven or (has_ended and entrant.is_final):
            return
        if has_ended:
            del searches[entrant]
            continue
        run.check_time()
        if entrant.trial:
            entrant.trial = 0.0
        else:
            spent = budget - entrant.turn.left
            entrant.charged, total = entrant.charged + spent / weight, total + spent


def _weight(run: Run, entrant: Entrant, running: list[Entrant], total: float) -> float:
    """Return a search's share of the work, beside that of the one with the least gap.

    It is a power of the ratio of their gaps. Tenfold work adds one to the exponent.
    """
    bounds = [-inf if each.turn.bound is None else each.turn.bound for each in running]
    own, upper = entrant.turn.bound, run.point.objective
    if own is None or not own < max(bounds) < upper:
        return 1.0
    weight = ((upper - max(bounds)) / (upper - own)) ** log10(max(total / _TELLING, 1.0))
    # Costly nodes only pay if they give a better bound than cheap ones.
    is_outdone = entrant.must_lead and own < max(bounds[running.index(entrant) :])
    return max(weight / 4 if is_outdone else weight, _LEAST_WEIGHT)
