"""Forward selection with removals and swaps, in which all coefficients are refitted."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from el0ps._validation import Array
from el0ps.solver._gram.matrix import GramMatrix
from el0ps.solver._gram.quadratic import cholesky, inverse

_LEAST_PIVOT = 1e-7  # A column that the support leaves less of does not enter.


class Selection(NamedTuple):
    support: list[int]  # without the fixed columns
    marginal_gain: float  # about what one more or one fewer column changes in the loss


class _Fit:
    """The least-squares fit on some columns, and what each of the others could add to it."""

    def __init__(self, gram: GramMatrix, columns: list[int], factor: Array) -> None:
        count = gram.n + 1
        G, rows = gram.entries[:count, :count], gram.entries[columns, :count]
        away = gram.origin.copy()
        away[columns] = 0
        pull = gram.entries[gram.residual, :count] + (G @ away if away.any() else 0)
        K = inverse(factor) if columns else factor
        self.follow = K @ rows
        distance = K @ pull[columns]
        self.x, self.softness = gram.origin[columns] + distance, K.diagonal()
        self.pull = pull - distance @ rows
        self.curvature = G.diagonal() - np.einsum("ij,ij->j", self.follow, rows)

    def gains(self, pull: Array, curvature: Array) -> Array:
        return pull**2 / np.where(curvature > _LEAST_PIVOT, 2 * curvature, np.inf)

    def swap_gains(self, first: int) -> Array:
        """Of each column, once each member of the support from `first` on has left."""
        follow, softness = self.follow[first:], self.softness[first:, None]
        coupling = follow / softness
        return self.gains(
            self.pull + coupling * self.x[first:, None], self.curvature + coupling * follow
        )


def select(
    gram: GramMatrix,
    fixed: list[int],
    start: list[int],
    lmbd: float,
    places: int,
    check_time: Callable[[], None],
) -> Selection:
    """The `fixed` columns are independent, and always in."""
    support, seen, marginal = list(start), set(), 0.0
    while (key := frozenset(support)) not in seen:
        check_time()
        seen.add(key)
        columns = fixed + support
        factor = cholesky(gram.entries[np.ix_(columns, columns)]) if columns else np.empty((0, 0))
        if factor is None or (factor.diagonal()[len(fixed) :] ** 2 < _LEAST_PIVOT / 2).any():
            support = []
            continue
        fit = _Fit(gram, columns, factor)
        gains = fit.gains(fit.pull, fit.curvature)
        losses = (fit.x**2 / (2 * fit.softness))[len(fixed) :]
        entering, weakest = int(gains.argmax()), losses.min(initial=np.inf)
        marginal = float(np.sqrt(gains[entering] * weakest) if support else gains[entering])
        if weakest < lmbd:
            del support[losses.argmin()]
        elif gains[entering] > lmbd and len(support) < places:
            support.append(entering)
        elif support:
            net = fit.swap_gains(len(fixed)) - losses[:, None] * (1 + 1e-9)
            net[:, columns] = 0
            leaving, entering = divmod(int(net.argmax()), gram.n + 1)
            if net[leaving, entering] > 0:
                support[leaving] = entering
    return Selection(support, marginal)
