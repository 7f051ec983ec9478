"""The mixed-integer baselines against enumeration, on every loss and penalty."""

import numpy as np
import pytest

from baselines._formulation import formulate
from baselines._problem import Problem


@pytest.mark.parametrize("name", ["cplex", "gurobi", "scip", "highs_oa"])
def test_same_answer_as_enumeration(name, case, solver_of):
    solver = solver_of(name, time_limit=60)
    datafit, penalty, A, _ = case.arguments
    reason = solver.unsupported(datafit, penalty, A)
    if (name, str(datafit)) == ("cplex", "Logistic"):
        assert reason == "cannot express the loss Logistic"
        return
    assert reason is None
    result = solver.solve(*case.arguments)
    case.check(result)
    # The bound is the back end's own, so a wrong formulation shows here despite the refit.
    assert result.lower_bound == pytest.approx(case.objective, rel=1e-5)


@pytest.mark.parametrize("loss", ["Leastsquares", "Logistic", "Squaredhinge"])
def test_the_program_itself_has_the_right_x(loss, case_of, solver_of):
    """A sign error in a loss gives -x with the same value and support."""
    case = case_of(loss, "BigmL2norm")
    program = formulate(Problem.of(*case.arguments, None), quadratic_objective=False)
    model = solver_of("scip").translate(program)
    model.update(program)
    outcome = model.optimize(1e-8, 60.0)
    np.testing.assert_allclose(outcome.values[: case.x.size], case.x, atol=1e-2)
    assert np.dot(program.cost, outcome.values) == pytest.approx(case.objective, rel=1e-5)


@pytest.mark.parametrize("quadratic_objective", [False, True])
def test_the_warm_start_is_feasible_and_keeps_its_objective(case, quadratic_objective):
    program = formulate(Problem.of(*case.arguments, case.x), quadratic_objective)
    v = np.array(program.start)
    assert np.all((program.lower <= v) & (v <= program.upper))
    for rows in program.rows:
        values = np.sum(rows.coefficients * v[rows.columns], axis=1)
        assert np.all((rows.lower - 1e-12 <= values) & (values <= rows.upper + 1e-12))
    for a, b, c in program.rotated_cones:
        assert 2 * v[a] * (1 if b is None else v[b]) >= v[c] @ v[c] - 1e-12
    assert all(v[a] >= np.exp(v[b]) - 1e-12 for a, b in program.exponential_cones)
    assert v @ program.cost + np.sum(v[program.squares] ** 2) == pytest.approx(case.objective)
