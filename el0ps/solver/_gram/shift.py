"""Least squares with any built-in penalty, by one shift of the Gram matrix's diagonal.

With Q - D = R'R, the problem is least squares on R, plus a constant, with d_i / 2 more ridge for
column i. The general search solves that stand-in, whose relaxations are far tighter.
"""

from collections.abc import Callable
from math import inf

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack

from el0ps._engine.model.loss import LEAST_SQUARES
from el0ps._engine.native import Ints
from el0ps._engine.native.exact import ROUNDOFF
from el0ps._validation import Array
from el0ps.solver import _functions
from el0ps.solver._columns import read_columns
from el0ps.solver._functions import Family
from el0ps.solver._general import General, load
from el0ps.solver._gram.matrix import GramMatrix
from el0ps.solver._gram.quadratic import cholesky, condense, inverse, margin
from el0ps.solver._gram.span import troublesome
from el0ps.solver._run import Run
from el0ps.solver._statement import Point

_BARRIER = 0.02
_BORROWED_RIDGE = 1e-6  # relative to a column's squared norm. It makes dependent columns definite.


def best_diagonal(Q: Array, check_time: Callable[[], None]) -> Array:
    """About the d that maximises sum log d_i + 0.02 log det(Q - D). Zero if Q is not definite."""
    factor = cholesky(Q)
    if factor is None:
        return np.zeros(len(Q))
    H = inverse(factor)
    spread, top = np.sqrt(H.diagonal()), np.resize([1.0, -0.9, 0.3], len(Q))
    for _ in range(30):  # The start is a multiple of 1 / H_ii, which an eigenvalue limits.
        top = H @ (top / np.linalg.norm(top) / spread) / spread
    steps = int(min(2e9 / len(Q) ** 3, 30))
    d, step = np.zeros(len(Q)), (0.7 if steps > 5 else 0.92) / (np.linalg.norm(top) * spread**2)
    barrier = 0.3
    while True:
        check_time()
        while (factor := cholesky(Q - np.diag(d + 1.03 * step))) is None or (
            d + 1.03 * step
        ).min() <= 0:
            step = 0.7 * step
        d, steps = d + step, steps - 1
        if steps < 5 or (barrier == _BARRIER and np.abs(step / d).max() < 0.03):
            return d
        H = inverse(np.linalg.cholesky(Q - np.diag(d))) * np.sqrt(np.outer(d, d))
        relative = lapack.dposv(np.eye(len(Q)) + barrier * H * H, 1 - barrier * H.diagonal())[1]
        step, barrier = d * relative, max(_BARRIER, barrier * 0.6)


class Shifted(General):
    """The stand-in's objective is never above the user's, and below it by rounding errors only."""

    least_loss = 0.0  # about that of the fit on all columns

    def __init__(
        self,
        run: Run,
        gram: GramMatrix,
        R: Array,
        y: Array,
        constant: float,
        alpha: Array,
        beta: Array,
    ) -> None:
        load(run)
        loss = _functions.builtin_loss(LEAST_SQUARES, y, np.ones(y.size))
        loss.constant = loss.infimum = constant
        loss.ceiling = constant + 2 * float(y @ y)
        super().__init__(run.statement, read_columns(R, False, run.check_time), loss)
        self._gram, self._alpha, self._beta = gram, alpha, beta

    def _boxed_family(self, run: Run) -> Family:
        assert run.statement.family is not None
        _, _, lo, hi = _functions.boxed(run.statement.family, run.point.objective)
        return self._alpha, self._beta, lo, hi

    def _to_point(self, x: Array, lmbd: float) -> Point:
        gram, n = self._gram, self._gram.n
        row, coefficients = gram.entries[gram.intercept], x * gram.scale[:n]
        best = row[gram.residual] - row[:n] @ coefficients
        return self._statement.point(x, gram.unscaled(np.append(coefficients, best))[1], lmbd)


def shifted(run: Run, gram: GramMatrix) -> Shifted | None:
    """`gram` has no ridge. None if nothing can be shifted, or a dependent column is unbounded."""
    statement, n = run.statement, gram.n
    assert statement.family is not None
    used = np.flatnonzero(~gram.is_zero[:n])
    quadratic = condense(gram, [gram.intercept] * statement.fit_intercept, used.tolist())
    if quadratic is None or used.size == 0:
        return None
    alpha, beta, squares = (
        statement.family[0].copy(),
        statement.family[1].copy(),
        gram.scale[used] ** 2,
    )
    borrowed = np.minimum(2 * beta[used] / squares, _BORROWED_RIDGE)
    beta[used] = np.maximum(beta[used] - borrowed * squares / 2, 0.0)
    Q, constant = quadratic.Q + np.diag(borrowed), quadratic.c

    is_shifted = ~np.isin(used, statement.forced)
    if cholesky(Q - 1e-9 * np.eye(used.size)) is None:
        dependent = troublesome(Q, share=1e-4)
        is_shifted[dependent] = False
        if cholesky(Q) is None:
            lift = 3 * margin(gram, n + 2)
            Q[dependent, dependent] += lift
            constant -= _pay_for_ridge(run, used[dependent], lift * squares[dependent] / 2, alpha)
    d = np.zeros(used.size)
    if constant > -inf and is_shifted.any() and (rest := _eliminate(Q, is_shifted)) is not None:
        d[is_shifted] = best_diagonal(rest, run.check_time)
    if not d.any() or (factor := cholesky(Q - np.diag(d))) is None:
        return None
    R, y = np.zeros((used.size, n), order="F"), blas.dtrsv(factor, quadratic.b, lower=True)
    R[:, used] = factor.T * gram.scale[used]
    beta[used] += d * squares / 2
    stand_in = Shifted(
        run, gram, R, y, constant - float(y @ y) * (0.5 + 2 * (n + 8) * ROUNDOFF), alpha, beta
    )
    stand_in.least_loss = max(constant - quadratic.b @ lapack.dposv(Q, quadratic.b)[1] / 2, 0.0)
    return stand_in


def _eliminate(Q: Array, kept: NDArray[np.bool_]) -> Array | None:
    if kept.all():
        return Q
    factor = cholesky(Q[np.ix_(~kept, ~kept)])
    if factor is None:
        return None
    rows = blas.dtrsm(1.0, factor, Q[np.ix_(~kept, kept)], lower=True)
    return Q[np.ix_(kept, kept)] - rows.T @ rows


def _pay_for_ridge(run: Run, columns: Ints, ridge: Array, alpha: Array) -> float:
    """ridge x^2 <= ridge reach |x|. Take that from `alpha` if possible, and bound the rest."""
    assert run.statement.family is not None
    _, _, lo, hi = _functions.boxed(run.statement.family, run.statement.loss_at_constant)
    reach = np.maximum(hi, -lo)[columns]
    affordable = alpha[columns] > 2 * ridge * reach
    alpha[columns[affordable]] -= (ridge * reach)[affordable]
    return float(np.sum((ridge * reach**2)[~affordable]))
