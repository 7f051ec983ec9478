"""Judge single supports, from the Gram matrix alone where that is accurate enough."""

from collections.abc import Sequence
from math import inf

import numpy as np

from el0ps._validation import Array
from el0ps.solver._gram.matrix import GramMatrix
from el0ps.solver._gram.quadratic import condense
from el0ps.solver._gram.span import Spans
from el0ps.solver._gram.worker import Verdict
from el0ps.solver._run import Run


class Supports:
    def __init__(self, gram: GramMatrix, spans: Spans) -> None:
        self._gram, self._spans = gram, spans

    def judge(self, support: Sequence[int], lmbd: float) -> Verdict:
        gram, cost = self._gram, lmbd * len(support)
        coefficients = np.zeros(gram.n + 1)
        basis = self._spans.basis(support)
        own = basis and condense(gram, basis.columns, [])
        if basis is None or not own:
            return Verdict(-inf, inf, coefficients)
        whole = condense(gram, basis.columns + basis.directions, []) if basis.directions else own
        coefficients[basis.columns] = gram.origin[basis.columns] + own.eliminated
        return Verdict(whole.c + cost if whole else -inf, own.c + own.excess + cost, coefficients)

    def polished(self, coefficients: Array) -> Array:
        """One Newton step on the matrix as it is, without the margin."""
        gram, support = self._gram, np.flatnonzero(coefficients)
        G = gram.entries[support]
        pull = G[:, gram.residual] - G[:, : gram.n + 1] @ (coefficients - gram.origin)
        polished = coefficients.copy()
        polished[support] += np.linalg.solve(G[:, support], pull)
        return polished

    def offer(self, run: Run, coefficients: Array) -> None:
        x, intercept = self._gram.unscaled(self.polished(coefficients))
        run.offer(run.statement.point(x, intercept, run.lmbd))

    def sharpen(self, run: Run, support: Sequence[int]) -> Verdict:
        """Judge a support, from an origin of its own if the errors are not well within the gap."""
        verdict = self.judge(support, run.lmbd)
        doubt = verdict.objective - verdict.bound
        if run.allowed_gap(verdict.objective) / 10 < doubt < inf:
            self._gram.move_origin(self.polished(verdict.coefficients))
            verdict = self.judge(support, run.lmbd)
        return verdict
