"""The inner problem and the cuts of outer approximation, against SciPy."""

import numpy as np
import pytest

from baselines._outer_approximation import _cut
from baselines._problem import Problem
from baselines._support import fit_support
from el0ps import datafit
from el0ps.penalty import BigmL1L2norm

M, N = 6, 9


@pytest.mark.parametrize("loss", ["Leastsquares", "Logistic", "Squaredhinge"])
@pytest.mark.parametrize("seed", [*range(12), 228, 276])
def test_a_cut_is_tight_on_its_support_and_valid_on_others(loss, seed, fit_by_scipy):
    rng = np.random.default_rng(seed)
    A, y = rng.normal(size=(M, N)), np.sign(rng.normal(size=M))
    A[:, 1], A[:, 2], A[:, 3] = A[:, 0], A[:, 0] + 1e-4 * A[:, 2], 0
    A[:, 4] *= 100
    alpha, beta = 0.05 * (seed % 2), 0.02 * (seed % 3)
    penalty = BigmL1L2norm(rng.choice([0.3, 5.0]), alpha, beta)
    problem = Problem.of(getattr(datafit, loss)(y), penalty, A, 0.0, None)
    terms = np.array([*vars(problem.terms).values()])

    own, *others = rng.random((4, N)) < 0.7
    x = fit_support(problem, own, rng.normal(size=N))
    slopes, constant = _cut(problem, x)
    assert not x[~own].any()
    assert np.all(np.abs(x) <= penalty.M)
    assert problem.objective(x) <= fit_by_scipy(loss, y, A[:, own], *terms[:, own])[1] + 1e-9
    assert max(constant - slopes @ own, 0) == pytest.approx(problem.objective(x), abs=1e-9)
    for z in others:
        assert constant - slopes @ z <= fit_by_scipy(loss, y, A[:, z], *terms[:, z])[1] + 1e-9
