"""What release b44af58 pickled loads whole, and still works. release_pickle.py made the file."""

import pickle
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone

from el0ps.solver import Status

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


@pytest.fixture
def stored():
    return pickle.loads(Path(__file__).with_name("release.pickle").read_bytes())


def test_estimators_predict_print_clone_and_refit(stored):
    X = stored["X"]
    assert len(stored["estimators"]) == 16
    for model, y, predicted, parameters in stored["estimators"]:
        assert model.predict(X).tolist() == pytest.approx(predicted.tolist())
        assert parameters.items() <= model.get_params().items()
        assert type(model).__name__ in repr(model) and "optimal" in str(model.fit_result_)
        old, fresh = model.coef_, clone(model).fit(X, y).coef_
        assert model.fit(X, y).coef_ == pytest.approx(fresh)
        if parameters["lmbd"] is None:  # Automatic candidates are not those of the release.
            assert fresh[[1, 4]].all()
        else:
            assert fresh == pytest.approx(old, abs=1e-3)


def test_losses_penalties_and_the_solver_give_their_results_again(stored):
    solver = stored["solver"]
    assert asdict(replace(solver)) == asdict(solver) and "time_limit=50" in repr(solver)
    for loss, penalty, old in stored["solves"]:
        new = solver.solve(loss, penalty, stored["X"], 2.0, x_init=old.x)
        assert new.status is old.status is Status.OPTIMAL
        assert new.objective_value == pytest.approx(old.objective_value, rel=1e-8)
        assert asdict(old).keys() == asdict(new).keys()
        for thing in (loss, penalty, old):
            assert type(thing).__name__ in repr(thing) and type(thing).__name__ in str(thing)


def test_a_path_and_a_regularizer(stored):
    path, problem, old = stored["path"]
    new = path.fit(stored["solver"], *problem, stored["X"])
    assert list(new) == pytest.approx(list(old)) and "lmbd_num=4" in repr(path)
    for before, after in zip(old.values(), new.values(), strict=True):
        assert np.allclose(after.x, before.x, atol=1e-4)
    regularizer, value = stored["regularizer"]
    assert regularizer.biconjugate(0, 1.0) == pytest.approx(value)
