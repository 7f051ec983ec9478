"""Move a diagonal out of the Gram matrix of a least-squares problem, and into its ridge.

With Q - D = R'R, the problem is least squares on R, plus a constant, with d_i / 2 more ridge for
column i. The perspective relaxations of that stand-in are far tighter. Diagonal extraction is due
to Frangioni and Gentile (Operations Research Letters 35, 2007).
"""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack

from el0ps._engine.model.loss import Loss
from el0ps._engine.model.losses import LEAST_SQUARES
from el0ps._engine.native import Ints
from el0ps._engine.native.exact import ROUNDOFF
from el0ps._validation import Array
from el0ps.solver._algorithms.dependence import suspects_in
from el0ps.solver._algorithms.gram.matrix import GramMatrix
from el0ps.solver._algorithms.gram.quadratic import cholesky, condense, inverse, margin
from el0ps.solver._driver.state import SolveState
from el0ps.solver._problem.loss import builtin_loss
from el0ps.solver._problem.penalty import Family
from el0ps.solver._problem.statement import Point
from el0ps.solver._problem.terms import Selection

_BARRIER = 0.02
_CHECKABLE_PIVOT = 1e-8  # With less left of Q, a checker's stand-in is too unlike ours.
_BORROWED_RIDGE = 1e-6  # relative to a column's squared norm. It makes dependent columns definite.


class Extraction(NamedTuple):
    """A stand-in for the problem, with no intercept.

    Its objective is never above the user's, and below it by rounding errors only.
    """

    gram: GramMatrix
    R: Array
    loss: Loss
    family: Family
    least_loss: float  # about that of the fit on all columns
    is_checkable: bool  # A certificate's checker, which rounds differently, can make it again.

    def checking_error(self, best: Point) -> float:
        """The checker lowers the Gram matrix's diagonal by up to four times as much as we do."""
        gram, x = self.gram, best.x * self.gram.scale[:-1]
        size = gram.statement.loss_at_constant + x @ x + 2 * self.family.beta @ best.x**2
        return 4 * margin(gram, gram.n + 2) * float(size)

    def to_point(self, x: Array, lmbd: float, terms: Selection | None = None) -> Point:
        """Give x its best intercept."""
        gram, n = self.gram, self.gram.n
        row, coefficients = gram.entries[gram.intercept], x * gram.scale[:n]
        best = row[gram.residual] + row[: n + 1] @ gram.origin - row[:n] @ coefficients
        return gram.statement.point(x, gram.unscaled(np.append(coefficients, best))[1], lmbd, terms)


def _newton_steps(n: int) -> int:
    """Return the most steps that are worth their cost, which is none from about 700 columns on."""
    return max(int(min(2e9 / n**3, 30)) - 5, 0)


def best_diagonal(Q: Array, check_time: Callable[[], None]) -> Array:
    """About maximise sum log d_i + 0.02 log det(Q - D). Return d = 0 if Q is not definite."""
    factor = cholesky(Q)
    if factor is None:
        return np.zeros(len(Q))
    H = inverse(factor)
    spread, top = np.sqrt(H.diagonal()), np.resize([1.0, -0.9, 0.3], len(Q))
    for _ in range(30):  # The start is a multiple of 1 / H_ii, which an eigenvalue limits.
        top = H @ (top / np.linalg.norm(top) / spread) / spread
    steps = _newton_steps(len(Q))
    d, step = np.zeros(len(Q)), (0.7 if steps else 0.92) / (np.linalg.norm(top) * spread**2)
    barrier = 0.3
    while True:
        check_time()
        while (factor := cholesky(Q - np.diag(d + 1.03 * step))) is None or (
            d + 1.03 * step
        ).min() <= 0:
            step = 0.7 * step
        d, steps = d + step, steps - 1
        if steps < 0 or (barrier == _BARRIER and np.abs(step / d).max() < 0.03):
            return d
        H = inverse(np.linalg.cholesky(Q - np.diag(d))) * np.sqrt(np.outer(d, d))
        relative = lapack.dposv(np.eye(len(Q)) + barrier * H * H, 1 - barrier * H.diagonal())[1]
        step, barrier = d * relative, max(_BARRIER, barrier * 0.6)


def work_to_extract(n: int) -> float:
    """Estimate what finding the diagonal for n columns will cost, once the Gram matrix is made."""
    return n * n * (0.15 * n + min(_newton_steps(n), 15) * (30 + 0.1 * n))


def extract_diagonal(state: SolveState, gram: GramMatrix) -> Extraction | None:
    """Return None if nothing can be shifted, or a dependent column is unbounded."""
    statement, n = state.statement, gram.n
    assert statement.family is not None
    used = np.flatnonzero(~gram.is_zero[:n])
    quadratic = condense(gram, [gram.intercept] * statement.fit_intercept, used.tolist())
    if quadratic is None or used.size == 0:
        return None
    alpha, beta = statement.family.alpha.copy(), statement.family.beta.copy()
    squares = gram.scale[used] ** 2
    borrowed = np.minimum(2 * beta[used] / squares, _BORROWED_RIDGE)
    beta[used] = np.maximum(beta[used] - borrowed * squares / 2, 0.0)
    Q, constant = quadratic.Q + np.diag(borrowed), quadratic.c

    is_shifted = np.ones(used.size, bool)
    if cholesky(Q - 1e-9 * np.eye(used.size)) is None:
        dependent = suspects_in(Q, share=1e-4)
        is_shifted[dependent] = False
        if cholesky(Q) is None:
            lift = 3 * margin(gram, n + 2)
            Q[dependent, dependent] += lift
            constant -= _pay_for_ridge(state, used[dependent], lift * squares[dependent] / 2, alpha)
    is_forced = np.isin(used, statement.forced)
    if constant == -inf or not (d := _shift(state, Q, is_shifted & ~is_forced)).any():
        return None
    # Forced columns take some of what is left, which changes no bound. With no ridge, a checker
    # would have to pin their products with u at 0, and it cannot on a triangular matrix.
    d += _shift(state, Q - np.diag(d), is_shifted & is_forced) / 2
    if (factor := cholesky(Q - np.diag(d))) is None:
        return None
    R, y = np.zeros((used.size, n), order="F"), blas.dtrsv(factor, quadratic.b, lower=True)
    R[:, used] = factor.T * gram.scale[used]
    beta[used] += d * squares / 2
    lowered = constant - float(y @ y) * (0.5 + 2 * (n + 8) * ROUNDOFF)
    loss = builtin_loss(LEAST_SQUARES, y, np.ones(y.size))
    loss.constant = loss.infimum = lowered
    loss.objective_limit = lowered + 2 * float(y @ y)
    least_loss = max(constant - quadratic.b @ lapack.dposv(Q, quadratic.b)[1] / 2, 0.0)
    is_checkable = False
    if used.size == n and constant == quadratic.c and (alpha == statement.family.alpha).all():
        lowering = 4 * margin(gram, n + 2) * (1 + 2 * statement.family.beta / squares)
        is_checkable = cholesky(Q - np.diag(d + lowering + _CHECKABLE_PIVOT)) is not None
    family = statement.family._replace(alpha=alpha, beta=beta)
    return Extraction(gram, R, loss, family, least_loss, is_checkable)


def _shift(state: SolveState, Q: Array, columns: NDArray[np.bool_]) -> Array:
    """Return the best diagonal that is zero outside these columns."""
    d = np.zeros(len(Q))
    if columns.any() and (rest := _eliminate(Q, columns)) is not None:
        d[columns] = best_diagonal(rest, state.check_time)
    return d


def _eliminate(Q: Array, kept: NDArray[np.bool_]) -> Array | None:
    if kept.all():
        return Q
    factor = cholesky(Q[np.ix_(~kept, ~kept)])
    if factor is None:
        return None
    rows = blas.dtrsm(1.0, factor, Q[np.ix_(~kept, kept)], lower=True)
    return Q[np.ix_(kept, kept)] - rows.T @ rows


def _pay_for_ridge(state: SolveState, columns: Ints, ridge: Array, alpha: Array) -> float:
    """Pay for a ridge that was added to dependent columns. Return what the constant loses.

    Within the box, ridge x^2 <= ridge reach |x|. That is taken from `alpha` where it can afford it.
    """
    assert state.statement.family is not None
    # Under constraints, the best point may be far worse than x = 0.
    budget = inf if state.statement.constraints else state.statement.loss_at_constant
    _, _, lo, hi = state.statement.family.boxed(budget)
    reach = np.maximum(hi, -lo)[columns]
    affordable = alpha[columns] > 2 * ridge * reach
    alpha[columns[affordable]] -= (ridge * reach)[affordable]
    return float(np.sum((ridge * reach**2)[~affordable]))
