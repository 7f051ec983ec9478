"""The optimum by enumeration: SciPy fits every support, for any loss and penalty."""

from itertools import combinations

import numpy as np
from scipy.optimize import minimize


def objective(datafit, penalty, A, lmbd, x, intercept=0.0):
    extra = sum(penalty.value(i, float(value)) for i, value in enumerate(x))
    return datafit.value(A @ x + intercept) + lmbd * np.count_nonzero(x) + extra


def enumerate_supports(
    datafit, penalty, A, lmbd, box=(-np.inf, np.inf), fit_intercept=False, max_nnz=None
):
    """The best x and its objective. `box` is the domain of the penalty."""
    n = A.shape[1]
    sizes = range((n if max_nnz is None else max_nnz) + 1)
    supports = (list(support) for size in sizes for support in combinations(range(n), size))
    fits = (_fit(datafit, penalty, A, support, box, fit_intercept) for support in supports)
    scored = ((x, objective(datafit, penalty, A, lmbd, x, intercept)) for x, intercept in fits)
    return min(scored, key=lambda pair: pair[1])


def _fit(datafit, penalty, A, support, box, fit_intercept):
    # x = p - q with p, q >= 0 removes a kink of the penalty at 0.
    k = len(support)
    B = np.column_stack([A[:, support], -A[:, support], np.ones(len(A))])
    sides = [(i, sign) for sign in (1, -1) for i in support]

    def smooth(z):
        return datafit.value(B @ z) + sum(
            penalty.value(i, sign * t) for (i, sign), t in zip(sides, z.tolist(), strict=False)
        )

    def gradient(z):
        # Of a subdifferential at a kink or a bound, take the end that faces the inside.
        slopes = [
            sign * penalty.subdiff(i, sign * t)[int((sign > 0) == (t == 0))]
            for (i, sign), t in zip(sides, z.tolist(), strict=False)
        ]
        return B.T @ datafit.gradient(B @ z) + np.nan_to_num([*slopes, 0.0], posinf=0, neginf=0)

    bounds = [(0, box[1])] * k + [(0, -box[0])] * k + [(None, None) if fit_intercept else (0, 0)]
    options = {"ftol": 1e-15, "gtol": 1e-10}
    z = minimize(smooth, np.zeros(2 * k + 1), jac=gradient, bounds=bounds, options=options).x
    x = np.zeros(A.shape[1])
    x[support] = z[:k] - z[k:-1]
    return x, z[-1]
