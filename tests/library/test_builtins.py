"""The built-in losses against SciPy, and the errors for bad input."""

import pickle
import subprocess
import sys
from math import inf, nan

import numpy as np
import pytest
from scipy.optimize import approx_fprime, minimize_scalar
from scipy.special import kl_div, log_expit

from el0ps import penalty as P
from el0ps.datafit import KullbackLeibler, Leastsquares, Logcosh, Logistic, Squaredhinge
from el0ps.regularizer import Regularizer
from el0ps.solver import Result, Status
from el0ps.utils import compute_lmbd_max

REALS, LABELS, COUNTS = np.array([[0.3, -1.2, 2.0, 0.0], [1, -1, -1, 1], [3, 0, 1, 5]], dtype=float)
W = np.array([0.4, 1.3, 0.2, 2.5])
every_loss = pytest.mark.parametrize(
    ("loss", "y", "formula"),
    [
        (Leastsquares, REALS, lambda y, w: (y - w) ** 2 / 2),
        (Logistic, LABELS, lambda y, w: -log_expit(y * w)),
        (Squaredhinge, LABELS, lambda y, w: np.maximum(1 - y * w, 0) ** 2),
        (Logcosh, REALS, lambda y, w: np.log(np.cosh(w - y))),
        (KullbackLeibler, COUNTS, lambda y, w: kl_div(y, w + 1e-8)),
    ],
)


@every_loss
@pytest.mark.parametrize("weights", [None, np.array([2.0, 0.5, 0.0, 1.0])])
def test_loss_matches_its_formula(loss, y, formula, weights):
    f = pickle.loads(pickle.dumps(loss(y, sample_weight=weights)))
    s = np.ones(4) if weights is None else weights
    assert str(f) == loss.__name__
    assert f.value(W) == pytest.approx(s @ formula(y, W), rel=1e-13)
    assert f.gradient(W) == pytest.approx(approx_fprime(W, f.value), abs=1e-5)
    assert np.abs(f.gradient(W + 0.1) - f.gradient(W)).max() <= (
        0.1 * f.gradient_lipschitz_constant() * (1 + 1e-12)
    )
    u, reach = 0.7 * f.gradient(W), (-1e-8 if loss is KullbackLeibler else -30, 30)
    rows = [
        minimize_scalar(
            lambda w, j=j: s[j] * formula(y[j], w) - u[j] * w, bounds=reach, options={"xatol": 1e-9}
        )
        for j in range(4)
    ]
    assert f.conjugate(u) == pytest.approx(-sum(row.fun for row in rows), abs=1e-7)


def test_domains():
    assert Logistic(LABELS).conjugate(0.1 * LABELS) == inf
    assert Logistic(LABELS).conjugate(-LABELS) == 0
    assert Squaredhinge(LABELS).conjugate(LABELS) == inf
    assert Logcosh(REALS).conjugate(np.full(4, 1.1)) == inf
    assert Leastsquares([1, 1], sample_weight=[1, 0]).conjugate(np.ones(2)) == inf
    assert KullbackLeibler([0.0], e=1).value(np.array([-1.0])) == 0
    assert KullbackLeibler([0.0], e=1).value(np.array([-1.1])) == inf
    assert KullbackLeibler([2.0], e=1).value(np.array([-1.0])) == inf
    assert KullbackLeibler([1, 2], e=1, sample_weight=[1, 0]).value(np.array([0, -5.0])) == 0


def test_extreme_arguments_stay_accurate():
    assert Logcosh([0.0]).value(np.array([1e-10])) == pytest.approx(5e-21, rel=1e-12, abs=0)
    assert Logcosh([0.0]).value(np.array([1e4])) == pytest.approx(1e4 - np.log(2), rel=1e-15)
    assert Logistic([1.0]).value(np.array([-1e4])) == 1e4
    assert P.Lpnorm(1.0, 1.001).conjugate(0, 50.0) == inf


@pytest.mark.parametrize(
    ("name", "build"),
    [
        ("y", lambda: Leastsquares([1.0, nan])),
        ("y", lambda: Leastsquares([[1.0], [2.0]])),
        ("y", lambda: Leastsquares([])),
        ("y", lambda: Leastsquares(["a"])),
        ("y", lambda: Leastsquares([1j])),
        ("y", lambda: Logistic([0, 1])),
        ("y", lambda: Squaredhinge([1, 2])),
        ("y", lambda: KullbackLeibler([-1.0])),
        ("y", lambda: setattr(Logistic([1]), "y", [0])),
        ("e", lambda: KullbackLeibler([1.0], e=0)),
        ("sample_weight", lambda: Logcosh([1.0], sample_weight=[-1])),
        ("sample_weight", lambda: Logcosh([1.0], sample_weight=[0])),
        ("sample_weight", lambda: Logcosh([1.0], sample_weight=[1, 1])),
        ("M", lambda: P.Bigm(-1)),
        ("M", lambda: P.Bigm(None)),
        ("M", lambda: setattr(P.Bigm(1), "M", nan)),
        ("alpha", lambda: P.L1norm([1, -1])),
        ("alpha", lambda: P.L1norm(inf)),
        ("beta", lambda: P.L2norm(np.ones((2, 2)))),
        ("beta", lambda: P.L2norm([1, 2])._family(3)),
        ("x_lb", lambda: P.Bounds(1, 2)),
        ("x_ub", lambda: P.Bounds(-2, -1)),
        ("sigma", lambda: P.Lpnorm(0, 2)),
        ("p", lambda: P.Lpnorm(1, 1)),
        ("lmbd", lambda: Regularizer(P.Bigm(1), -1)),
        ("A", lambda: compute_lmbd_max(Leastsquares([1]), P.Bigm(1), [[nan]])),
        ("y", lambda: compute_lmbd_max(Leastsquares([1]), P.Bigm(1), np.eye(2))),
        ("p", lambda: compute_lmbd_max(Leastsquares([1]), P.Lpnorm(1, [2, 3]), [[1]])),
    ],
)
def test_bad_input_is_named(name, build):
    with pytest.raises(ValueError, match=rf"^{name} "):
        build()


def test_total_sums_the_columns():
    x = np.array([0.5, 0.0, -2.0])
    assert P.BigmL1L2norm(2, [1, 1, 3], 0.5)._total(x) == 0.5 + 6 + 0.5 * 4.25
    assert P.PositiveL1norm(1)._total(x) == inf
    assert P.Lpnorm(3, 3)._total(x) == 8.125


def test_result_prints_its_status():
    assert str(Status.TIME_LIMIT) == "time_limit"
    assert "optimal" in str(Result(Status.OPTIMAL, 0.1, 3, np.ones(2), 1.5, None))


def test_imports_are_light():
    code = (
        "import sys, el0ps.datafit, el0ps.penalty, el0ps.regularizer, el0ps.solver, el0ps.utils;"
        "print(*{'sklearn', 'pandas', 'scipy.optimize'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
