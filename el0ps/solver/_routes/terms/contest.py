"""Share a tall problem between a search with a shift for each term and the general one."""

from math import inf

from el0ps.solver._driver.contest import Entrant, hold_contest
from el0ps.solver._driver.run import Run
from el0ps.solver._routes.gram.contest import FEW_COLUMNS
from el0ps.solver._routes.route import Route
from el0ps.solver._routes.terms.least_squares import GramShifts
from el0ps.solver._routes.terms.shifts import TermShifts

_TALL = 5  # With this many rows for each column, the loss curves more than a usual ridge does.


class TermContest(Route):
    """Only the general search sees a box or an L1 part, and its nodes are cheaper. So unless the
    shifts are sure to be quicker, the two take turns until one has been through its whole tree.
    """

    name = "contest"
    entries = ()

    def __init__(self, shifts: TermShifts) -> None:
        self._shifts = shifts

    def applies(self, run: Run) -> bool:
        return self._shifts.applies(run)

    def search(self, run: Run) -> None:
        shifts, general = self._shifts, self._shifts.general
        (m, n), family = run.statement.A.shape, run.statement.family
        assert family is not None
        is_gram = isinstance(shifts, GramShifts)
        set_up = 3e6 + m * n * n / (300 if is_gram else 5) + n**3
        # The two bounds overtake each other as their scouts go on, so a small lead says little.
        entrants = [Entrant(shifts.name, shifts.take_turns, 0.0, is_final=True, must_lead=False)]
        is_favourite = family.is_ridge and (m >= _TALL * n or not family.feels_price)
        is_cheap = shifts.is_set_up or (is_gram and n <= FEW_COLUMNS)
        # Beside a favourite it gets a trial alone: a strong ridge may make the problem that easy.
        if not is_favourite or (family.feels_price and not is_cheap):
            handicap = inf if is_favourite else set_up
            entrants.append(
                Entrant(general.name, general.take_turns, handicap, set_up, is_final=True)
            )
        hold_contest(run, entrants)
