"""Choose the searches that compete for a tall least-squares problem, and when each of them starts.

A search waits until the others have worked for about as long as its set-up will take.
"""

from collections.abc import Iterator

from el0ps.solver._driver.contest import Entrant, Turn, hold_contest
from el0ps.solver._driver.run import Run
from el0ps.solver._routes.general.search import General
from el0ps.solver._routes.gram.matrix import GramMatrices
from el0ps.solver._routes.gram.node_shifts import NodeShifts
from el0ps.solver._routes.gram.one_shift import OneShift
from el0ps.solver._routes.route import Route

# A shift at each node gives the tightest bounds, but one of its sweeps costs the cube of the
# columns. It goes first up to the first of these numbers, and is not worth trying past the second.
_NODE_SHIFTS_FIRST, _NODE_SHIFTS_AT_ALL = 600, 1500
# Up to this many columns, the Gram matrix costs no more than the general search's first pass over
# A, and a node with its own shift hardly more than one without.
FEW_COLUMNS = 128
# With fewer rows for each column, a shift at each node gains little over one shift.
_NEARLY_SQUARE = 1.25
_HEAD_START = 2e7  # work; the likeliest search has ended most problems by then


class TallContest(Route):
    """Runs the searches that may be the quickest in turns, and the general one on what is left."""

    name = "contest"
    entries = ()

    def __init__(
        self, matrices: GramMatrices, general: General, node_shifts: NodeShifts, one_shift: OneShift
    ) -> None:
        self._matrices, self._general = matrices, general
        self._node_shifts, self._one_shift = node_shifts, one_shift
        self._known_traits: tuple[bool, bool] | None = None

    def applies(self, run: Run) -> bool:
        return self._one_shift.applies(run)

    def search(self, run: Run) -> None:
        entrants = list(self._entrants(run))
        hold_contest(run, entrants)
        if not run.is_proven and not any(e.is_final or e.name == General.name for e in entrants):
            run.begin_search(General.name)
            self._general.search(run)

    def _traits(self, run: Run) -> tuple[bool, bool]:
        """Tell whether the penalty is at most a ridge, and whether a relaxation feels the price."""
        if self._known_traits is None:
            family = run.statement.family
            assert family is not None
            self._known_traits = family.is_ridge, family.boxed(1.0).feels_price
        return self._known_traits

    def _entrants(self, run: Run) -> Iterator[Entrant]:
        (m, n), (is_ridge, feels_price) = run.statement.A.shape, self._traits(run)
        is_small, set_up = n <= FEW_COLUMNS, self._one_shift.work_to_set_up(n)
        if n > _NODE_SHIFTS_FIRST:
            # One shift then only waits for the general search, whose nodes cost m / n of its own.
            set_up *= min(n / m, 1.0)
        if is_ridge and n <= _NODE_SHIFTS_AT_ALL:
            # One shift first gets the work of a few sweeps at the other's root.
            handicap = set_up + n**3 if n > _NODE_SHIFTS_FIRST else 0.0
            yield Entrant(NodeShifts.name, self._node_shifts.take_turns, handicap, is_final=True)
        elif n <= min(_NODE_SHIFTS_FIRST, m / _NEARLY_SQUARE) and self._node_shifts.applies(run):
            yield Entrant(NodeShifts.name, self._ignore_far_box, 0.0)
        if not (is_ridge and is_small):
            handicap = _HEAD_START / 2 + set_up
            if is_ridge and feels_price:  # One of the other two is mostly the quickest.
                handicap += set_up
            elif is_ridge and m < _NEARLY_SQUARE * n:
                handicap = 0.0
            yield Entrant(OneShift.name, self._one_shift.take_turns, handicap)
        if feels_price:
            # A strong penalty makes many problems easier than the Gram matrix is to factor.
            is_cheap = self._matrices.is_made or (is_small and (is_ridge or m * n > 1e6))
            trial = 0.0 if is_cheap else 2e6 + m * n * n / 300 + min(n, 800) ** 3 / 12
            yield Entrant(General.name, self._general.take_turns, _HEAD_START + 2 * m * n, trial)

    def _ignore_far_box(self, run: Run, turn: Turn) -> Iterator[None]:
        if self._node_shifts.is_box_far(run):
            yield from self._node_shifts.take_turns(run, turn, hands_over=False)
