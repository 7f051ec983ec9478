"""The estimators as scikit-learn and its users meet them."""

import pickle
import time
from itertools import combinations, count

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV, KFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from el0ps import estimator as E
from el0ps.datafit import Leastsquares
from el0ps.penalty import L2norm
from el0ps.solver import BnbSolver, Status
from tests.library.user_classes import Huber

pytestmark = pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")
RNG = np.random.default_rng(0)
X = RNG.standard_normal((80, 8))
Y = 3 * X[:, 1] - 2 * X[:, 4] + 5 + 0.5 * RNG.standard_normal(80)
LABELS = np.where(Y + RNG.standard_normal(80) > 5, "yes", "no")


def support(model):
    return np.flatnonzero(model.coef_).tolist()


@pytest.mark.parametrize("name", sorted(set(E.__all__) - {"L0Estimator"}))
def test_check_estimator(name):
    results = check_estimator(getattr(E, name)(), on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 45


def test_regressor_is_ridge_on_the_best_subset():
    def cost(columns):
        fit = Ridge(alpha=2 * 0.7).fit(X[:, columns], Y)
        residual = Y - fit.predict(X[:, columns])
        return residual @ residual / 2 + 0.7 * fit.coef_ @ fit.coef_ + 0.2 * len(columns)

    best = min((list(c) for k in range(1, 9) for c in combinations(range(8), k)), key=cost)
    model = E.L0L2Regressor(0.2, 0.7, fit_intercept=True).fit(X, Y)
    assert support(model) == best
    assert model.fit_result_.objective_value == pytest.approx(cost(best), rel=1e-10)


def test_probabilities_are_those_of_logistic_regression_on_the_support():
    model = E.L0L2Classifier(3.0, 0.5, fit_intercept=True).fit(X, LABELS)
    assert support(model) == [1, 4]
    peer = LogisticRegression(C=1.0, tol=1e-10).fit(X[:, [1, 4]], LABELS)
    assert model.predict_proba(X) == pytest.approx(peer.predict_proba(X[:, [1, 4]]), abs=1e-6)
    assert (model.predict(X) == peer.predict(X[:, [1, 4]])).all()
    assert not hasattr(E.L0SVC(), "predict_proba")
    assert not hasattr(E.L0ClassifierCV(loss="squaredhinge"), "predict_proba")


@pytest.mark.parametrize("pair", [(False, True), (3, 7), (0.5, 1.5), ("a", "b")])
def test_any_two_labels(pair):
    y = np.where(LABELS == "yes", pair[1], pair[0])
    model, expected = E.L0L2SVC().fit(X, y), E.L0L2SVC().fit(X, LABELS)
    assert tuple(model.classes_) == pair and (model.coef_ == expected.coef_).all()
    assert model.score(X, y) == expected.score(X, LABELS)


def read_only(array):
    array = array.astype(float)
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "form", [pd.DataFrame, np.ndarray.tolist, np.float32, read_only, sparse.coo_array, np.int8]
)
def test_every_form_of_input_gives_the_same_fit(form):
    whole = np.round(3 * X)
    expected = E.L0L2Regressor(fit_intercept=True).fit(whole, Y)
    model = clone(expected).fit(form(whole), Y.tolist())
    assert model.predict(form(whole)) == pytest.approx(expected.predict(whole), rel=1e-10)


def test_pipeline_grid_search_and_pickle():
    pipeline = make_pipeline(
        StandardScaler(), E.L0L2Regressor(fit_intercept=True, solver=BnbSolver())
    )
    grid = {"l0l2regressor__lmbd": [1e4, 3.0]}
    search = GridSearchCV(pipeline, grid, cv=2, n_jobs=2, error_score="raise").fit(X, Y)
    restored = pickle.loads(pickle.dumps(search.best_estimator_))
    assert support(restored[-1]) == [1, 4]
    assert (restored.predict(X) == search.predict(X)).all()


def test_an_unproven_fit_warns_with_its_gap():
    rng = np.random.default_rng(1)
    model = E.L0L2Regressor(0.1, 0.01, solver=BnbSolver(node_limit=3))
    with pytest.warns(ConvergenceWarning, match=r"iter_limit and a relative gap of \d"):
        model.fit(rng.standard_normal((20, 60)), rng.standard_normal(20))


def test_generic_estimator_fits_the_targets_that_it_is_given():
    template = Huber(np.zeros(3), 1.0)
    model = E.L0Estimator(template, L2norm(0.1), 3.0, fit_intercept=True).fit(X, Y)
    direct = BnbSolver().solve(Huber(Y, 1.0), L2norm(0.1), X, 3.0, fit_intercept=True)
    assert model.coef_ == pytest.approx(direct.x) and template.y.size == 3
    with pytest.raises(ValueError, match="sample_weight"):
        model.fit(X, Y, sample_weight=np.ones(80))
    weighted = E.L0Estimator(Leastsquares([0.0]), L2norm(0.1), 1.0).fit(X, Y, np.arange(80))
    assert weighted.coef_ == pytest.approx(E.L0L2Regressor().fit(X, Y, np.arange(80)).coef_)


def test_cv_scores_are_those_of_separate_fits():
    cv = KFold(4)
    model = E.L0RegressorCV(lmbd=[400.0, 4.0], beta=[0.8, 8.0], cv=cv).fit(X, Y)
    table = model.cv_results_
    assert len(table["lmbd"]) == 4 and table["optimal"].all()
    for lmbd, beta, loss in zip(table["lmbd"], table["beta"], table["mean_loss"], strict=True):
        single = E.L0L2Regressor(0.75 * lmbd, 0.75 * beta, fit_intercept=True)
        assert loss == pytest.approx(np.mean((cross_val_predict(single, X, Y, cv=cv) - Y) ** 2) / 2)
    assert (model.lmbd_, model.beta_) == (4.0, 0.8)
    assert model.coef_ == pytest.approx(
        E.L0L2Regressor(4.0, 0.8, fit_intercept=True).fit(X, Y).coef_
    )


@pytest.mark.parametrize(
    ("model", "y"),
    [
        (E.L0RegressorCV(), Y),
        (E.L0RegressorCV(loss="logcosh", alpha=None, beta=0, M=10), Y),
        (E.L0RegressorCV(loss="kullbackleibler", beta=0.01), Y + 20),
        (E.L0ClassifierCV(), LABELS),
        (E.L0ClassifierCV(loss="squaredhinge"), LABELS),
    ],
)
def test_cv_finds_the_true_columns(model, y):
    model = pickle.loads(pickle.dumps(model.fit(X, y)))
    assert sorted(np.argsort(-np.abs(model.coef_))[:2]) == [1, 4]
    assert len(support(model)) <= 4


def test_cv_does_not_depend_on_units():
    plain, scaled = E.L0RegressorCV().fit(X, Y), E.L0RegressorCV().fit(1e3 * X + 7, 1e-2 * Y)
    assert scaled.coef_ == pytest.approx(1e-5 * plain.coef_, rel=1e-6)


def test_cv_with_everything_fixed_only_fits():
    model = E.L0RegressorCV(lmbd=3.0, beta=0.1, cv=1000).fit(X, Y)
    assert model.cv_results_["lmbd"].size == 0 and support(model) == [1, 4]


def test_cv_keeps_to_its_time_limit():
    rng = np.random.default_rng(2)
    wide = rng.standard_normal((60, 400))
    y = wide[:, :30] @ rng.standard_normal(30)
    solver = BnbSolver()
    with pytest.warns(ConvergenceWarning):
        model = E.L0RegressorCV(time_limit=0, solver=solver).fit(wide, y)
        start = time.perf_counter()
        model.set_params(time_limit=1.0).fit(wide, y)
    assert time.perf_counter() - start < 3
    assert model.cv_results_["lmbd"].size > 0 and solver.time_limit == np.inf


def test_ctrl_c_ends_cv_with_the_best_so_far():
    class Interrupted(BnbSolver):
        calls = count(1)

        def solve(self, *arguments, **options):
            if next(self.calls) == 100:
                raise KeyboardInterrupt
            return super().solve(*arguments, **options)

    with pytest.warns(ConvergenceWarning):
        model = E.L0RegressorCV(solver=Interrupted()).fit(X, Y)
    assert model.fit_result_.status is Status.INTERRUPTED
    assert model.cv_results_["lmbd"].size == 19 and {1, 4} <= set(support(model))


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("lmbd", E.L0Regressor(lmbd=-1)),
        ("beta", E.L0L2Regressor(beta=[1, 2])),
        ("solver", E.L0Regressor(solver="bnb")),
        ("fit_intercept", E.L0Regressor(fit_intercept="no")),
        ("loss", E.L0RegressorCV(loss="logistic")),
        ("alpha", E.L0RegressorCV(alpha=-1)),
        ("max_nnz", E.L0RegressorCV(max_nnz=1.5)),
        ("time_limit", E.L0RegressorCV(time_limit=-1)),
    ],
)
def test_a_bad_parameter_is_named(name, model):
    with pytest.raises(ValueError, match=name):
        model.fit(X, Y)
