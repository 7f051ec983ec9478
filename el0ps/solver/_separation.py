"""Tell when a logistic or Poisson fit has no minimiser, because some rows can be fitted perfectly.

That is so if some direction of the unpenalised coefficients raises those rows' margins, and
leaves the other rows alone.
"""

import numpy as np
from numpy.typing import NDArray

from el0ps._engine.model.loss import LOGISTIC, POISSON
from el0ps._validation import Array, support_of
from el0ps.solver._functions import kind_of
from el0ps.solver._statement import Point, Statement

_FADED = 14.0  # a margin beyond which a row hardly counts


def describe_separation(statement: Statement, point: Point) -> str:
    kind = kind_of(statement.datafit)
    if kind not in (LOGISTIC, POISSON) or statement.family is None:
        return ""
    alpha, beta, lo, hi = statement.family
    loose = support_of(point.x)
    loose = loose[alpha[loose] + beta[loose] == 0]
    if loose.size:
        loose = loose[np.where(point.x[loose] > 0, hi[loose], -lo[loose]) == np.inf]
    if loose.size == 0 and not statement.fit_intercept:
        return ""
    counted = statement.datafit._weights > 0
    y = statement.datafit.y[counted]
    signs = y if kind == LOGISTIC else np.where(y == 0, -1.0, 0.0)
    faded = signs * statement.predict(point.x, point.intercept)[counted] > _FADED
    if not faded.any():
        return ""
    B = statement.A[:, loose][counted]
    if statement.fit_intercept:
        B = np.column_stack([B - B.mean(axis=0), np.ones(y.size)])
    if not _has_escape(B / np.maximum(np.abs(B).max(axis=0), 1e-300), signs, faded):
        return ""
    cause = "one class" if kind == LOGISTIC else "zero counts only"
    return (
        f"The loss has no minimiser on the chosen columns: they set apart rows that hold {cause}, "
        "so it keeps falling as their coefficients grow. The size of those coefficients means "
        "nothing, and more time would not help. Add a ridge beta or a bound M, or merge rare "
        "categories."
    )


def _has_escape(B: Array, signs: Array, faded: NDArray[np.bool_]) -> bool:
    from scipy.optimize import linprog

    values, vectors = np.linalg.eigh(B[~faded].T @ B[~faded])
    margins = signs[faded, None] * B[faded] @ vectors[:, values <= 1e-13 * max(values[-1], 1)]
    margins[np.abs(margins) < 1e-7] = 0
    if not margins.any():
        return False
    gain = linprog(-margins.sum(axis=0), -margins, np.zeros(len(margins)), bounds=(-1, 1))
    return bool(gain.success and gain.fun < -1e-6)
