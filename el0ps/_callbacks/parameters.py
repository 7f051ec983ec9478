"""The search for tau and mu over all columns, compiled once and cached on disk."""

from typing import Any

import numpy as np
from numba import njit
from numba.extending import register_jitable

from el0ps._validation import Array
from el0ps.penalty import _search
from el0ps.penalty._search import NO_GUESS, search_side

for _step in ("next_trial", "bracket_slope", "prox_step", "bracket_limit", "search_side"):
    register_jitable(getattr(_search, _step))


@njit(cache=True, nogil=True)
def search_columns(conjugate: Any, prox: Any, context: int, n: int, lmbd: float) -> Array:
    """The rows tau-, tau+, mu- and mu+. Each column first tries the brackets of the one before."""
    table = np.empty((4, n))
    for side, sign in enumerate((-1.0, 1.0)):
        guesses = (NO_GUESS, NO_GUESS)
        for i in range(n):
            tau, mu, guesses = search_side(conjugate, prox, context, i, lmbd, sign, guesses)
            table[side, i], table[2 + side, i] = tau, mu
    return table
