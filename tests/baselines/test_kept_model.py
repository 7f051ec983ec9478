"""A model that is built once a path, against fresh models."""

import time

import numpy as np
import pytest

from el0ps.datafit import Leastsquares
from el0ps.penalty import L2norm

BACK_ENDS = ["cplex", "gurobi", "scip"]


@pytest.mark.parametrize("name", BACK_ENDS)
@pytest.mark.parametrize(
    "pair",
    [("Leastsquares", "L2norm"), ("Squaredhinge", "BigmL1norm"), ("Logistic", "BigmL2norm")],
    ids="-".join,
)
def test_a_kept_model_answers_as_a_fresh_one(name, pair, solver_of, case_of, monkeypatch):
    *data, middle = case_of(*pair).arguments
    kept, fresh = solver_of(name, time_limit=60), solver_of(name, time_limit=60)
    if reason := kept.unsupported(*data):
        pytest.skip(reason)
    built, translate = [], kept.translate
    monkeypatch.setattr(kept, "translate", lambda program: built.append(1) or translate(program))

    x, sizes = None, set()
    # λ also rises, and the size also falls, so what a search left behind would show.
    for factor, max_nnz in (50, None), (1, None), (0.01, None), (0, 1), (0, 2), (1, None):
        arguments = *data, factor * middle, x, max_nnz
        kept.prebuild(*arguments)
        result, expected = kept.solve(*arguments), fresh.solve(*arguments)
        assert str(result.status) == str(expected.status) == "optimal"
        assert result.x == pytest.approx(expected.x, abs=1e-5)
        assert result.lower_bound == pytest.approx(expected.objective_value, rel=1e-5)
        x = result.x
        sizes.add(np.count_nonzero(x))
    assert len(built) == 1 and len(sizes) >= 3


@pytest.mark.parametrize("name", BACK_ENDS)
def test_each_point_has_the_whole_limit(name, solver_of):
    rng = np.random.default_rng(0)
    data = Leastsquares(rng.normal(size=35)), L2norm(1e-4), rng.normal(size=(35, 54))
    solver = solver_of(name, time_limit=0.15)
    for lmbd in 1e-2, 2e-2:
        solver.prebuild(*data, lmbd)
        start = time.perf_counter()
        assert str(solver.solve(*data, lmbd).status) == "time_limit"
        assert time.perf_counter() - start > 0.1


@pytest.mark.parametrize("name", BACK_ENDS)
def test_a_model_is_not_used_for_another_problem(name, solver_of, case_of):
    case, other = case_of("Leastsquares", "L1norm"), case_of("Leastsquares", "Bigm")
    solver = solver_of(name, time_limit=60)
    solver.prebuild(*other.arguments)
    case.check(solver.solve(*case.arguments))
    solver.prebuild(*case.arguments[:3], 1e3)
    case.check(solver.solve(*case.arguments))
