"""A user's methods behind C function pointers: compiled, in Python, or refused."""

import types
import warnings
from concurrent.futures import ThreadPoolExecutor
from math import inf, isnan

import numpy as np
import pandas as pd
import pytest

from el0ps import datafit as D
from el0ps import penalty as P
from el0ps._callbacks import loss_callbacks, penalty_callbacks
from el0ps._callbacks.loss_checks import check_loss
from el0ps._callbacks.penalty_checks import check_penalty
from el0ps._callbacks.pointers import GRADIENT, OF_NUMBER, OF_VECTOR, PYTHON_PENALTY, Callbacks
from el0ps._callbacks.snapshot import Snapshot
from el0ps.solver import BnbSolver
from tests.library.user_classes import Berhu, DictBerhu, Huber, Lopsided, Ridge, ScipyHuber

pytestmark = pytest.mark.filterwarnings("error")
Y = np.random.default_rng(0).standard_normal(7)
SCALE = 1.0


def evaluate(callbacks, w):
    """Value and gradient at w, called by address as the engine does."""
    value, gradient = callbacks.addresses
    u = np.empty(w.size)
    at_w, at_u = np.ctypeslib.as_ctypes(w), np.ctypeslib.as_ctypes(u)
    GRADIENT(gradient)(callbacks.context, at_w, at_u, w.size)
    return [OF_VECTOR(value)(callbacks.context, at_w, w.size), *u]


def in_python(loss, w):
    return [loss.value(w), *loss.gradient(w)]


def value_at(callbacks, i, x):
    return OF_NUMBER(callbacks.addresses[0])(callbacks.context, i, x)


def check_uncompiled(penalty, n):
    with np.errstate(all="ignore"):
        check_penalty(Callbacks(penalty, Snapshot(penalty, (), ""), PYTHON_PENALTY), n)


def test_new_attribute_values_share_the_code_and_are_never_stale(monkeypatch):
    loss = Huber(Y, 0.5)
    first = loss_callbacks(loss, 7)
    # A script often has a variable with an attribute's name. The methods do not read it.
    monkeypatch.setitem(Huber.value.__globals__, "delta", 2.0)
    loss.y, loss.delta = np.arange(18)[::2], 2.0
    second = loss_callbacks(loss, 9)
    assert first.addresses == second.addresses
    assert evaluate(first, Y / 2) == pytest.approx(in_python(Huber(Y, 0.5), Y / 2))
    assert evaluate(second, np.ones(9)) == pytest.approx(in_python(loss, np.ones(9)))


def test_a_changed_global_is_never_stale(monkeypatch):
    class Scaled:
        def value(self, i, x):
            return SCALE * abs(x)

        def conjugate(self, i, x):
            return 0 if abs(x) <= SCALE else inf

        def prox(self, i, x, eta):
            return np.sign(x) * max(abs(x) - eta * SCALE, 0)

    assert value_at(penalty_callbacks(Scaled(), 1), 0, 2.0) == 2
    monkeypatch.setitem(globals(), "SCALE", 3.0)
    assert value_at(penalty_callbacks(Scaled(), 1), 0, 2.0) == 6


def ridge_reading(weight):
    class Reading:
        def value(self, i, x):
            return weight(i) * x * x

        def conjugate(self, i, v):
            return v * v / (4 * weight(i))

        def prox(self, i, x, eta):
            return x / (1 + 2 * eta * weight(i))

    return Reading()


@pytest.mark.parametrize("route", ["submodule", "array", "tuple", "default", "class", "bound"])
def test_what_can_change_outside_self_is_read_in_python(route):
    beta, project = np.ones(10), types.ModuleType("project")
    project.settings = types.ModuleType("project.settings")
    project.settings.beta = beta
    pair, holder, item = (0.0, beta), type("Holder", (), {"beta": beta}), beta.item
    weight, reason = {
        "submodule": (lambda i: project.settings.beta[i], "project is a module"),
        "array": (lambda i: beta[i], "beta is a ndarray"),
        "tuple": (lambda i: pair[1][i], "pair is a tuple"),
        "default": (lambda i, b=beta: b[i], "default argument"),
        "class": (lambda i: holder.beta[i], "holder is a type"),
        "bound": (lambda i: item(i), "item is a builtin"),
    }[route]
    A = np.random.default_rng(0).standard_normal((40, 10))
    loss, solve = D.Leastsquares(2 * A[:, 3] - A[:, 7]), BnbSolver().solve
    for beta[3] in (1e4, 1.0):
        with pytest.warns(RuntimeWarning, match=reason):
            found = solve(loss, ridge_reading(weight), A, 2.0)
        assert found.x == pytest.approx(solve(loss, P.L2norm(beta), A, 2.0).x, abs=1e-6)


def test_a_helper_with_new_code_or_defaults_is_never_stale():
    def weight(i, scale=1.0):
        return scale

    penalty = ridge_reading(weight)
    assert value_at(penalty_callbacks(penalty, 1), 0, 1.0) == 1
    weight.__defaults__ = (2.0,)
    assert value_at(penalty_callbacks(penalty, 1), 0, 1.0) == 2
    weight.__code__ = (lambda i, scale: 3 * scale).__code__  # As a notebook's autoreload does.
    assert value_at(penalty_callbacks(penalty, 1), 0, 1.0) == 6


def test_a_series_is_read_by_label_in_every_column():
    labels = [0, 3, 2, 1, 4, 5, 6, 7, 8]
    with pytest.warns(RuntimeWarning, match="other values"):
        callbacks = penalty_callbacks(Lopsided(pd.Series(np.arange(1.0, 10), labels), 0.5), 9)
    assert value_at(callbacks, 1, 3.0) == 4 * 9


def test_attributes_of_every_kind_compile():
    class Assorted(Ridge):
        kind, unused, on, at = "ridge", {}, True, [2, 2]

        def __init__(self):
            self.table, self.pair = np.asfortranarray([[1, 2, 3], [4, 5, 6]]), (0.5, 2)

        @property
        def beta(self):
            return 3.0

        @staticmethod
        def square(x):
            return x * x

        def value(self, i, x):
            beta = (
                self.table[1, self.at[i]] * self.pair[0] if self.kind == "ridge" and self.on else 0
            )
            return np.where(x == 0, 0.0, beta * self.square(x))

    assert value_at(penalty_callbacks(Assorted(), 2), 1, 2.0) == 12


def test_subclasses_of_builtins_compile():
    class Counts(D.KullbackLeibler):
        pass

    class Box(P.BigmPositiveL2norm):
        pass

    loss = Counts([0, 1, 4], e=0.1, sample_weight=[1, 0, 2])
    w = np.array([0.5, -3.0, 2.0])
    assert evaluate(loss_callbacks(loss, 3), w) == pytest.approx(in_python(loss, w))
    assert value_at(penalty_callbacks(Box(3, [1, 2]), 2), 1, 2.0) == 8


def test_fallback_warns_once_with_the_reason_and_serves_threads():
    loss, penalty = ScipyHuber(Y, 0.5), DictBerhu(0.5)
    with warnings.catch_warnings(record=True, action="always") as caught:
        for _ in range(2):
            callbacks = loss_callbacks(loss, 7)
            penalty_callbacks(penalty, 3)
    of_loss, of_penalty = (str(warning.message) for warning in caught)
    assert "method value" in of_loss and "'huber'" in of_loss
    assert "method conjugate" in of_penalty and "self.settings is a dict" in of_penalty
    points = [Y * k for k in range(50)]
    with ThreadPoolExecutor(2) as pool:
        found = list(pool.map(lambda w: evaluate(callbacks, w), points))
    assert np.array(found) == pytest.approx(np.array([in_python(loss, w) for w in points]))


def test_compiled_code_that_differs_from_python_is_not_used():
    class Listed(Ridge):
        def value(self, i, x):
            return self.beta * x * x * len(self.items * 2) / 2

    penalty = Listed(1.0)
    penalty.items = [1.0]  # Twice a list is longer. Twice an array is not.
    with pytest.warns(RuntimeWarning, match="other values"):
        assert value_at(penalty_callbacks(penalty, 1), 0, 2.0) == 4


def test_an_exception_in_compiled_code_is_raised_afterwards():
    callbacks = penalty_callbacks(Lopsided(np.ones(3), 0.5), 3)
    assert isnan(value_at(callbacks, 7, 1.0))
    with pytest.raises(IndexError, match="index 7"):
        callbacks.check()


def test_parameters_of_every_column_are_accurate_and_safe():
    c = np.repeat(np.random.default_rng(1).uniform(0.1, 9, 20), 3)
    h, lmbd = Lopsided(c, 0.5), 0.7
    methods = h.param_slope_neg, h.param_slope_pos, h.param_limit_neg, h.param_limit_pos
    tau_neg, tau_pos, mu_neg, mu_pos = np.abs([[f(i, lmbd) for i in range(60)] for f in methods])
    mu = (1.5 * lmbd / c) ** (1 / 3)
    assert mu_pos == pytest.approx(mu, rel=1e-11) and tau_pos == pytest.approx(c * mu**2, rel=1e-13)
    assert tau_neg == pytest.approx(lmbd / 0.5, rel=1e-15) and (mu_neg == 0.5).all()
    assert max(h.conjugate(i, v) for i in range(60) for v in (tau_pos[i], -tau_neg[i])) <= lmbd


def test_a_missing_method_is_named():
    class Partial(D.BaseDatafit):
        value = gradient = Huber.value

    with pytest.raises(TypeError, match="Partial has no method conjugate"):
        loss_callbacks(Partial(), 7)
    with pytest.raises(TypeError, match="has no method value, conjugate, prox"):
        penalty_callbacks(P.SymmetricPenalty(), 7)


def with_method(instance, name, method):
    instance.__class__ = type("Faulty", (type(instance),), {name: method})
    return instance


@pytest.mark.parametrize(
    ("name", "method", "reason"),
    [
        ("gradient", lambda f, w: -Huber.gradient(f, w), "gradient contradicts"),
        ("gradient", lambda f, w: 1.01 * Huber.gradient(f, w), "gradient contradicts"),
        ("gradient", lambda f, w: w - f.y, "gradient contradicts"),
        ("gradient", lambda f, w: Huber.gradient(f, w).sum(), "gradient must have shape"),
        ("conjugate", lambda f, u: Huber.conjugate(f, -u), "conjugate contradicts"),
        ("conjugate", lambda f, u: Huber.conjugate(f, u) - 1e-4, "conjugate contradicts"),
        ("conjugate", lambda f, u: u @ u / 2 + u @ f.y, "infinite outside its domain"),
        ("conjugate", lambda f, u: Huber.conjugate(f, u) if u.any() else -1e3, "lowest value"),
        ("conjugate", lambda f, u: np.nan, "conjugate contradicts"),
        ("value", lambda f, w: Huber.value(f, w) / 7, "gradient contradicts"),
        ("value", lambda f, w: -Huber.value(f, w), "not convex"),
        ("value", lambda f, w: -np.log(w).sum(), "finite at w = 0"),
    ],
)
def test_a_faulty_loss_is_refused(name, method, reason):
    with pytest.raises(ValueError, match=reason):
        loss_callbacks(with_method(Huber(Y, 0.5), name, method), 7)


@pytest.mark.parametrize(
    ("name", "method", "reason"),
    [
        ("value", lambda h, i, x: Berhu.value(h, i, x) + 1, "must be 0"),
        ("value", lambda h, i, x: x, "must not be negative"),
        ("value", lambda h, i, x: abs(x) ** 0.5, "not convex"),
        ("prox", lambda h, i, x, eta: Berhu.prox(h, i, x, 1.0), "prox contradicts"),
        ("prox", lambda h, i, x, eta: abs(Berhu.prox(h, i, x, eta)), "prox contradicts"),
        ("conjugate", lambda h, i, x: 0.99 * Berhu.conjugate(h, i, x), "conjugate contradicts"),
        ("conjugate", lambda h, i, x: 1.01 * Berhu.conjugate(h, i, x), "conjugate contradicts"),
        ("conjugate", lambda h, i, x: Berhu.conjugate(h, i, x) * (i < 4), "conjugate contradicts"),
        ("param_slope", lambda h, i, lmbd: h.a, "must give"),
        ("param_limit_neg", lambda h, i, lmbd: h.param_limit(i, lmbd), "must give -"),
    ],
)
def test_a_faulty_penalty_is_refused(name, method, reason):
    with pytest.raises(ValueError, match=reason):
        check_uncompiled(with_method(Berhu(0.5), name, method), 5)


@pytest.mark.parametrize("method", range(3))
def test_a_slip_in_any_one_column_is_refused(method):
    class Slipping:
        def value(self, i, x):
            return self.beta[0, i] * x * x

        def conjugate(self, i, v):
            return v * v / (4 * self.beta[1, i])

        def prox(self, i, x, eta):
            return x / (1 + 2 * eta * self.beta[2, i])

    for column in range(30):
        penalty = Slipping()
        penalty.beta = np.ones((3, 30))
        penalty.beta[method, column] = 1.1
        with pytest.raises(ValueError, match=rf"contradicts.*\({column}, "):
            penalty_callbacks(penalty, 30)


def test_a_conjugate_without_its_domain_is_refused():
    with pytest.raises(ValueError, match="conjugate contradicts"):
        check_uncompiled(with_method(P.L1norm(0.5), "conjugate", lambda h, i, x: 0.0), 5)


@pytest.mark.parametrize("seed", range(40))
def test_correct_methods_are_never_refused(seed):
    rng = np.random.default_rng(seed)
    m, (scale, a, b, M) = rng.choice([1, 3, 200]), 10.0 ** rng.uniform(-7, 7, 4)
    y, weights = scale * rng.standard_normal(m), a * np.append(1, rng.integers(0, 3, m - 1))
    losses = [
        Huber(y, b),
        D.Leastsquares(y, weights),
        D.Logcosh(y, weights),
        D.Logistic(np.sign(y), weights),
        D.Squaredhinge(np.sign(y), weights),
        D.KullbackLeibler(np.maximum(y, 0), rng.choice([1e-8, 1.0]), weights),
    ]
    closed = with_method(Berhu(a), "param_limit", lambda h, i, lmbd: (1 + 2 * lmbd / h.a) ** 0.5)
    penalties = [P.BigmL1L2norm(M, a, b), P.PositiveL1norm(a), P.Bounds(-a, M), P.L2norm(b), closed]
    penalties += [P.Lpnorm(a, 1 + 10 ** rng.uniform(-2, 1)), Lopsided([b] * 3, M)]
    with np.errstate(all="ignore"):
        assert all(check_loss(loss, m) for loss in losses)
        for penalty in penalties:
            check_uncompiled(penalty, 3)
