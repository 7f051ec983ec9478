"""Small instances with their optima, found by fitting every support with SciPy."""

import itertools
import os
from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit

import baselines
from el0ps import datafit, penalty

N = 5
INF = np.inf
STEPS = np.arange(N)

# Each penalty's arguments, then its (alpha, beta, lower, upper). The bounds bind.
PENALTIES = {
    "Bigm": ((1.2,), (0, 0, -1.2, 1.2)),
    "Bounds": ((-0.5 * STEPS, 1.5 - 0.3 * STEPS), (0, 0, -0.5 * STEPS, 1.5 - 0.3 * STEPS)),
    "L1norm": ((0.3,), (0.3, 0, -INF, INF)),
    "L2norm": ((0.2,), (0, 0.2, -INF, INF)),
    "L1L2norm": ((0.2, 0.1), (0.2, 0.1, -INF, INF)),
    "BigmL1norm": ((1.2, 0.3), (0.3, 0, -1.2, 1.2)),
    "BigmL2norm": ((1.2, 0.3), (0, 0.3, -1.2, 1.2)),
    "BigmL1L2norm": (
        (1.2, 0.1 * STEPS, 0.4 - 0.1 * STEPS),
        (0.1 * STEPS, 0.4 - 0.1 * STEPS, -1.2, 1.2),
    ),
    "PositiveL1norm": ((0.3,), (0.3, 0, 0, INF)),
    "PositiveL2norm": ((0.2,), (0, 0.2, 0, INF)),
    "BigmPositiveL1norm": ((1.2, 0.3), (0.3, 0, 0, 1.2)),
    "BigmPositiveL2norm": ((1.2, 0.2), (0, 0.2, 0, 1.2)),
}
LOSSES = {
    "Leastsquares": lambda y, w: (np.sum((w - y) ** 2) / 2, w - y),
    "Logistic": lambda y, w: (np.logaddexp(0, -y * w).sum(), -y * expit(-y * w)),
    "Squaredhinge": lambda y, w: (
        np.sum(np.maximum(1 - y * w, 0) ** 2),
        -2 * y * np.maximum(1 - y * w, 0),
    ),
}


@dataclass
class Case:
    arguments: tuple
    x: np.ndarray
    objective: float

    def check(self, result):
        assert str(result.status) == "optimal"
        assert result.objective_value == pytest.approx(self.objective, rel=1e-6)
        assert np.array_equal(result.x != 0, self.x != 0)
        np.testing.assert_allclose(result.x, self.x, atol=1e-4)


def fit(loss, y, A, alpha, beta, lower, upper):
    """Minimise over x = p - q with p, q >= 0, which makes |x| smooth."""

    def value_and_gradient(parts):
        p, q = parts.reshape(2, -1)
        value, gradient = LOSSES[loss](y, A @ (p - q))
        slope = A.T @ gradient + 2 * beta * (p - q)
        value += alpha @ (p + q) + beta @ (p - q) ** 2
        return value, np.concatenate([alpha + slope, alpha - slope])

    bounds = [(0, bound) for bound in (*upper, *-lower)]
    options = {"ftol": 0, "gtol": 1e-10}
    found = minimize(
        value_and_gradient, np.zeros(len(bounds)), jac=True, bounds=bounds, options=options
    )
    return np.subtract(*found.x.reshape(2, -1)), found.fun


@cache
def make_case(loss, name, seed=0):
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(12, N)) + 0.7 * rng.normal(size=(12, 1))
    y = A @ [2.0, 0, -1.5, 0, 1.0] + rng.normal(size=12)
    y, lmbd = (
        (y, 1.5) if loss == "Leastsquares" else (np.sign(y), 0.4 if loss == "Logistic" else 0.8)
    )
    arguments, terms = PENALTIES[name]
    terms = np.array([np.broadcast_to(term, N) for term in terms], dtype=float)

    best_x, best = np.zeros(N), LOSSES[loss](y, np.zeros(12))[0]
    for support in itertools.product([False, True], repeat=N):
        if (support := np.array(support)).any():
            values, value = fit(loss, y, A[:, support], *terms[:, support])
            if (value := value + lmbd * support.sum()) < best:
                best_x, best = np.zeros(N), value
                best_x[support] = values
    assert 0 < np.count_nonzero(best_x) < N, "the case must have a choice to make"
    problem = getattr(datafit, loss)(y), getattr(penalty, name)(*arguments), A, lmbd
    return Case(problem, best_x, best)


@pytest.fixture
def case_of():
    return make_case


@pytest.fixture
def fit_by_scipy():
    return fit


@pytest.fixture(params=itertools.product(LOSSES, PENALTIES), ids="-".join)
def case(request):
    return make_case(*request.param)


@pytest.fixture
def solver_of():
    """Make solvers that are closed after the test. CI may skip only those that it cannot have."""
    made = []

    def make(name, **settings):
        made.append(solver := baselines.load(name)(**settings))
        if reason := solver.unavailable():
            if os.environ.get("CI") == "true" and name not in (
                "mosek",
                "mosek_oa",
                "el0ps_ref",
                "leaps",
            ):
                pytest.fail(reason)
            pytest.skip(reason)
        return solver

    yield make
    for solver in made:
        solver.close()
