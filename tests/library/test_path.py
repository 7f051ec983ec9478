"""Paths over lmbd and over the size, against single solves and enumeration."""

import numpy as np
import pytest

from el0ps.datafit import Leastsquares
from el0ps.path import Path, best_subsets
from el0ps.penalty import L2norm
from el0ps.solver import BnbSolver, Status
from tests.library.test_best_subset import correlated, enumerated
from tests.library.test_estimators import X, Y

pytestmark = pytest.mark.filterwarnings("error")


def test_a_path_that_selects_nothing_warns():
    """With a weak ridge, lmbd_max is far above the lmbd at which a column enters."""
    arguments = BnbSolver(), Leastsquares(Y), L2norm(0.01), X
    with pytest.warns(UserWarning, match="Lower lmbd_min"):
        fits = Path(verbose=False).fit(*arguments, fit_intercept=True)
    assert not any(fit.x.any() for fit in fits.values())
    fits = Path(lmbd_min=1e-5, verbose=False).fit(*arguments, fit_intercept=True)
    assert np.flatnonzero(fits[min(fits)].x).tolist() == [1, 4]


def test_a_path_with_an_intercept_and_forced_columns_is_its_single_solves():
    arguments, options = (Leastsquares(Y), L2norm(5.0), X), {"fit_intercept": True}
    fits = Path(lmbd_min=1e-4, verbose=False).fit(
        BnbSolver(), *arguments, always_select=[1], **options
    )
    assert np.flatnonzero(fits[max(fits)].x).tolist() == [1] and fits[min(fits)].x[4]
    for lmbd, fit in fits.items():
        single = BnbSolver().solve(*arguments, lmbd, always_select=[1], **options)
        assert fit.objective_value == pytest.approx(single.objective_value, rel=1e-8)


def test_best_subsets_are_those_of_enumeration_also_once_the_matrix_has_changed():
    A, y = correlated(0, 14, 5)
    solver, arguments = BnbSolver(), (Leastsquares(y), L2norm(0.0), A)
    for _ in range(2):
        fits = best_subsets(solver, *arguments, 9, fit_intercept=True)
        assert list(fits) == list(range(6))
        for fit, (rss, _) in zip(fits.values(), enumerated(A, y), strict=True):
            assert fit.status is Status.OPTIMAL and fit.objective_value == pytest.approx(rss / 2)
        A[:] = correlated(1, 14, 5)[0]
