"""Solves under linear constraints and least magnitudes agree with enumeration."""

import os
from functools import cache
from itertools import combinations
from math import inf

import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import LinearConstraint

from el0ps.datafit import Leastsquares, Logistic
from el0ps.path import Path, best_subsets
from el0ps.penalty import Bigm, Bounds, L2norm
from el0ps.solver import BnbSolver, Status
from el0ps.solver._algorithms.constrained import search
from el0ps.solver._algorithms.constrained.rays import exact_ray
from el0ps.solver._driver.audit import known_optimum
from tests.solver.constrained_cases import LOSSES, assert_agrees, by_selection, draw, optimum

NONE, POSITIVE = Bigm(inf), Bounds(0.0, inf)
METHODS = ["general", "one_shift", "enumeration"]


def sum_to(n, value=1.0):
    return LinearConstraint(np.ones(n), value, value)


@cache
def drawn(seed, loss):
    arguments = draw(seed, loss)
    return arguments, optimum(arguments)


@pytest.mark.parametrize("seed", range(int(os.environ.get("EL0PS_DESIGNS", "36"))))
def test_least_squares_through_every_search(seed):
    arguments, best = drawn(seed, "Leastsquares")
    assert_agrees(arguments, BnbSolver().solve(**arguments), best)
    for method in METHODS:
        try:
            result = BnbSolver(method=method, heuristics=seed % 2).solve(**arguments)
        except ValueError as error:
            assert "method must be" in str(error) and method != "general"
        else:
            assert_agrees(arguments, result, best)


def test_the_seeds_hold_infeasible_problems_and_reach_every_search():
    cases = [drawn(seed, "Leastsquares") for seed in range(36)]
    assert sum(best == inf for _, best in cases) >= 2
    plain = [a for a, _ in cases if "terms" not in a and len(a["A"]) > 5]
    assert sum(getattr(a["penalty"], "alpha", 1) == 0 for a in plain) >= 5


@pytest.mark.bounds
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("loss", LOSSES[1:])
def test_other_losses(loss, seed):
    arguments, best = drawn(100 + seed + 10 * LOSSES.index(loss), loss)
    assert_agrees(arguments, BnbSolver().solve(**arguments), best)


@pytest.mark.parametrize("seed", [223, 304, 313, 785, 846, 902, 926])
def test_multipliers_that_converge_slowly_or_are_not_unique(seed):
    arguments, best = drawn(seed, None)
    for heuristics in (False, True):
        assert_agrees(arguments, BnbSolver(heuristics=heuristics).solve(**arguments), best)


def simplex_problem(seed, m, n):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((m, n)) + rng.standard_normal((m, 1))
    return A, A @ rng.dirichlet(np.ones(n)) + 0.1 * rng.standard_normal(m)


def best_on_simplex(A, y, most, lmbd=0.0, least=0.0):
    """Solve each support's linear system, with each set of variables held at `least`."""
    best = (inf, None)
    for size in range(1, most + 1):
        supports = np.array([*combinations(range(A.shape[1]), size)])
        B = A.T[supports]
        for held in range(2**size - 1 if least else 1):
            K = np.ones((len(B), size + 1, size + 1))
            K[:, :size, :size], K[:, size, size] = B @ B.transpose(0, 2, 1), 0.0
            right = np.column_stack([B @ y, np.ones(len(B))])
            for i in (i for i in range(size) if held >> i & 1):
                K[:, i], right[:, i] = np.eye(size + 1)[i], least
            z = np.linalg.solve(K, right[..., None])[:, :size, 0]
            values = np.square(np.einsum("sk,skm->sm", z, B) - y).sum(axis=1) / 2 + lmbd * size
            values[(z < least - 1e-12).any(axis=1)] = inf
            if values[k := values.argmin()] < best[0]:
                best = values[k], np.bincount(supports[k], np.maximum(z[k], least), A.shape[1])
    return best


@pytest.mark.bounds
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(6))
def test_no_search_loses_the_best_portfolio(seed, method):
    A, y = simplex_problem(seed, 40, 20)
    lmbd, least = [0.0, 0.4][seed % 2], [0.0, 0.0, 0.24][seed % 3]
    best, x = best_on_simplex(A, y, 4, lmbd, least)
    problem = Leastsquares(y), POSITIVE, A, lmbd
    options = {"max_nnz": 4, "constraints": sum_to(20), "min_magnitude": least}
    result = BnbSolver(method=method, heuristics=False).solve(*problem, **options)
    assert (result.status, result.method) == (Status.OPTIMAL, method)
    assert result.lower_bound <= best and result.objective_value == pytest.approx(best, rel=2e-8)
    with known_optimum(x, 0.0):
        BnbSolver(method=method).solve(*problem, **options)


@pytest.mark.parametrize("method", ["general", "one_shift"])
def test_threads_share_the_tree(method, subtrees_given):
    A, y = simplex_problem(0, 40, 24)
    result = BnbSolver(method=method, n_threads=3).solve(
        Leastsquares(y), Bounds(0, 1), A, 0.0, max_nnz=4, constraints=sum_to(24)
    )
    assert result.status is Status.OPTIMAL and subtrees_given
    assert result.objective_value == pytest.approx(best_on_simplex(A, y, 4)[0], rel=2e-8)


@pytest.mark.bounds
def test_a_wide_problem_turns_to_enumeration_and_outgrows_its_working_set():
    A, y = simplex_problem(1, 100, 330)
    problem = Leastsquares(y), POSITIVE, A, 0.0
    result = BnbSolver().solve(*problem, max_nnz=2, constraints=sum_to(330))
    assert (result.status, result.method) == (Status.OPTIMAL, "enumeration")
    assert result.objective_value == pytest.approx(best_on_simplex(A, y, 2)[0], rel=2e-8)
    dense = BnbSolver().solve(Leastsquares(y), L2norm(5.0), A, 0.0, constraints=sum_to(330))
    K = np.block([[A.T @ A + 10 * np.eye(330), np.ones((330, 1))], [np.ones(330), 0]])
    assert dense.x == pytest.approx(np.linalg.solve(K, np.append(A.T @ y, 1))[:-1], abs=1e-5)


def test_near_ties_of_a_close_fit_are_settled_on_the_data(monkeypatch):
    rng, fitted = np.random.default_rng(0), []
    A = rng.standard_normal((60, 12))
    y = A[:, :3] @ [0.5, 0.3, 0.2] + 1e-6 * rng.standard_normal(60)
    original = search.Constrained.refit
    monkeypatch.setattr(search.Constrained, "refit", lambda *a: fitted.append(1) or original(*a))
    result = BnbSolver(method="one_shift").solve(
        Leastsquares(y), POSITIVE, A, 0.0, max_nnz=4, constraints=sum_to(12)
    )
    assert (result.status, result.method) == (Status.OPTIMAL, "one_shift") and fitted
    assert result.objective_value == pytest.approx(best_on_simplex(A, y, 4)[0], rel=1e-5)


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5, 6])
def test_the_best_selections_are_listed(seed):
    arguments = draw(seed, "Leastsquares", with_terms=seed == 2) | {"min_magnitude": 0.0}
    arguments |= {"constraints": arguments["constraints"] or [sum_to(5)], "lmbd": 0.3}
    expected = sorted(value for value in by_selection(arguments).values() if value < inf)[:12]
    result = BnbSolver().solve(**arguments, n_best=12)
    assert result.status is (Status.OPTIMAL if expected else Status.INFEASIBLE)
    assert [each.objective_value for each in result.pool] == pytest.approx(expected, rel=1e-6)


A, Y = simplex_problem(3, 30, 40)
ONES = np.ones(40)


@pytest.mark.parametrize(
    ("penalty", "options"),
    [
        (Bounds(0, 0.1), {"constraints": sum_to(40), "max_nnz": 9}),
        (POSITIVE, {"constraints": sum_to(40, -1e-3)}),
        (POSITIVE, {"constraints": sum_to(40), "min_magnitude": 1.001}),
        (NONE, {"constraints": sum_to(40), "max_nnz": 0}),
        (NONE, {"constraints": LinearConstraint(0 * ONES, 1e-30, 1)}),
        (NONE, {"constraints": [sum_to(40), LinearConstraint(0.1 * ONES, 0.10001, inf)]}),
        (L2norm(1.0), {"constraints": [sum_to(40), sum_to(40, 1 + 1e-6)]}),
    ],
)
def test_infeasibility_is_proven_without_trying_the_supports(penalty, options):
    result = BnbSolver(node_limit=5).solve(Leastsquares(Y), penalty, A, 0.0, **options)
    assert result.status is Status.INFEASIBLE and "No x meets" in result.message
    assert result.objective_value == result.lower_bound == inf and not result.x.any()


def test_rows_that_only_nearly_contradict_are_not_called_infeasible():
    """The second row differs from the first in one last digit, so that a huge x meets both."""
    rows = LinearConstraint([[1, 1], [1, 1 + 2.0**-52]], [1, 2], [1, 2])
    result = BnbSolver().solve(Leastsquares([1.0, 1.0]), NONE, np.eye(2), 0.0, constraints=rows)
    assert result.status is not Status.INFEASIBLE and result.lower_bound <= 2.0**104


def test_an_exact_ray_counts_the_least_coefficient():
    B, guess = np.array([[1e-13, -1.0]]), np.ones(1)
    assert exact_ray(guess, B, np.array([0.0, 1.0]), np.array([1e12, 1.0])) == [1]
    assert exact_ray(guess, B, np.array([0.0, 1.0]), np.array([1e14, 1.0])) is None


def test_a_forced_column_may_stay_at_zero():
    """The rows leave the first column at most 0.1, though neither of them does so alone."""
    rows = LinearConstraint([[1, 1, -1], [0, 1, -1]], [0.1, 0], [0.1, inf])
    limits = {"constraints": rows, "min_magnitude": [0.5, 0, 0], "always_select": [0]}
    result = BnbSolver().solve(Leastsquares([1e3, 1, 1]), Bounds(0, 2), np.eye(3), 0.0, **limits)
    assert result.status is Status.OPTIMAL and result.x == pytest.approx(
        [0.0, 1.05, 0.95], abs=1e-4
    )


@pytest.mark.parametrize("seed", range(5))
def test_a_slack_inequality_adds_nothing_to_a_bound(seed):
    """A relaxation that ends early leaves such a row with a multiplier that is not quite zero."""
    rng = np.random.default_rng(seed)
    f, rows = Logistic(np.sign(Y + rng.standard_normal(30))), rng.standard_normal((3, 8))
    problem, limits = (
        (f, L2norm(0.1), A[:, :8], 0.3),
        LinearConstraint(rows, [0.5, -1e3, -1e4], inf),
    )
    result = BnbSolver().solve(*problem, constraints=limits)
    with known_optimum(result.x, 0.0):
        assert BnbSolver().solve(*problem, constraints=limits).status is Status.OPTIMAL


def test_a_limit_before_any_feasible_point_leaves_an_infinite_objective():
    result = BnbSolver(node_limit=3).solve(
        Leastsquares(Y), Bounds(0, 0.45), A, 0.0, constraints=sum_to(40), min_magnitude=0.4
    )
    assert result.status is Status.ITER_LIMIT
    assert result.objective_value == result.gap == inf > result.lower_bound


def test_an_infeasible_warm_start_is_not_returned():
    start = np.linalg.lstsq(A, Y)[0]
    result = BnbSolver(node_limit=0).solve(
        Leastsquares(Y), NONE, A, 0.0, x_init=start, constraints=sum_to(40, 5.0)
    )
    assert result.objective_value == inf or result.x.sum() == pytest.approx(5.0)


def test_the_units_of_rows_and_columns_change_nothing():
    rng = np.random.default_rng(0)
    B, C = A[:, :10], rng.standard_normal((2, 10))
    units, sizes = 10.0 ** rng.integers(-5, 6, 10), np.array([1e-20, 1e15])
    limits = np.array([0.5, 0.2]), np.array([0.5, inf])
    plain, scaled = (
        BnbSolver().solve(Leastsquares(y), NONE, M, 0.2, fit_intercept=True, constraints=rows)
        for y, M, rows in [
            (Y, B, LinearConstraint(C, *limits)),
            (
                Y + 1e3,
                (B + 1e5) * units,
                LinearConstraint(sizes[:, None] * C * units, *(limits * sizes)),
            ),
        ]
    )
    assert plain.status is scaled.status is Status.OPTIMAL
    assert scaled.x * units == pytest.approx(plain.x, abs=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_a_ridge_on_columns_that_depend_on_each_other_but_for_rounding(seed):
    rng = np.random.default_rng(seed)
    B = rng.standard_normal((40, 3))
    B[:, 2] = (B[:, 0] + B[:, 1]) / 2
    f = Logistic(np.sign(B[:, 2] + rng.standard_normal(40)))
    arguments = {"datafit": f, "penalty": L2norm(2.0), "A": B, "lmbd": 0.0, "fit_intercept": True}
    arguments["constraints"] = [sum_to(3, 2.0), LinearConstraint([1, -2, 3], -inf, 20)]
    assert_agrees(arguments, BnbSolver().solve(**arguments), optimum(arguments))


def test_a_portfolio_with_no_variance_is_proven():
    result = BnbSolver(node_limit=1000).solve(
        Leastsquares(np.zeros(5)), NONE, A[:5], 0.0, max_nnz=8, constraints=sum_to(40)
    )
    assert result.status is Status.OPTIMAL and result.objective_value < 1e-24


def test_no_listed_model_has_a_chosen_column_at_zero():
    result = BnbSolver().solve(Leastsquares(Y), NONE, A[:, :3], 0.1, n_best=8, min_magnitude=50)
    assert result.status is Status.OPTIMAL and len(result.pool) == 8
    assert all((np.abs(each.x[each.selected]) >= 50).all() for each in result.pool)


def test_a_constraint_can_resolve_dependent_columns():
    """Effects that sum to zero, beside an intercept, are the levels' means less their mean."""
    levels = np.arange(30) % 3
    y = 3.0 * levels**2 + Y
    result = BnbSolver().solve(
        Leastsquares(y), NONE, np.eye(3)[levels], 0.01, fit_intercept=True, constraints=sum_to(3, 0)
    )
    means = np.bincount(levels, y) / 10
    assert result.status is Status.OPTIMAL
    assert result.x == pytest.approx(means - means.mean(), abs=1e-5)


@pytest.mark.bounds
def test_a_sparse_matrix_and_sparse_rows_give_the_same_optimum():
    B = A * (np.random.default_rng(0).random(A.shape) < 0.15)
    B[:, 0] = 100 + A[:, 0]
    dense, sparse = (
        BnbSolver().solve(
            Leastsquares(Y), L2norm(1.0), M, 0.4, fit_intercept=True, constraints=rows
        )
        for M, rows in [
            (B, sum_to(40, 2)),
            (scipy.sparse.csr_array(B), LinearConstraint(scipy.sparse.csr_array([ONES]), 2, 2)),
        ]
    )
    assert dense.status is sparse.status is Status.OPTIMAL
    assert sparse.objective_value == pytest.approx(dense.objective_value, rel=2e-8)


def test_a_loss_of_the_users_own():
    class Own(Logistic):
        pass

    own, builtin = (
        BnbSolver().solve(f(np.sign(Y)), L2norm(0.5), A[:, :8], 0.5, constraints=sum_to(8))
        for f in (Own, Logistic)
    )
    assert own.status is Status.OPTIMAL
    assert own.objective_value == pytest.approx(builtin.objective_value, rel=2e-8)


def test_a_path_and_the_sizes():
    B, limits = A[:, :10], {"constraints": sum_to(10), "min_magnitude": 0.15}
    problem = BnbSolver(), Leastsquares(Y), Bounds(0, 1), B
    sizes = best_subsets(*problem, 3, **limits)
    assert sizes[0].status is Status.INFEASIBLE
    for size in (1, 2, 3):
        best = best_on_simplex(B, Y, size, least=0.15)[0]
        assert sizes[size].objective_value == pytest.approx(best, rel=2e-8)
    path = Path(lmbd_min=1e-3, lmbd_num=5, verbose=False).fit(*problem, **limits)
    counts = [np.count_nonzero(result.x) for result in path.values()]
    assert counts[0] == 1 < counts[-1] and counts == sorted(counts)
    for lmbd, result in path.items():
        best = best_on_simplex(B, Y, 6, lmbd, 0.15)[0]
        assert result.objective_value == pytest.approx(best, rel=2e-8)


def test_limits_that_allow_everything_are_as_good_as_none():
    problem, idle = (Leastsquares(Y), NONE, A[:, :8], 0.1), LinearConstraint(np.ones(8))
    result = BnbSolver().solve(*problem, constraints=[idle], min_magnitude=0)
    assert result.method == BnbSolver().solve(*problem, constraints=[]).method == "node_shifts"
    path = Path(lmbd_num=3, verbose=False)
    grids = [
        list(path.fit(BnbSolver(), Leastsquares(Y), L2norm(1.0), A[:, :8], constraints=given))
        for given in (None, [], idle)
    ]
    assert grids[0] == grids[1] == grids[2]


class OwnPenalty(L2norm):
    def value(self, i, x):
        return self.beta * x * x


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"constraints": sum_to(39)}, r"constraints.A must have 40 columns, but has shape \(1, 39"),
        ({"constraints": [sum_to(40), (ONES, 1, 1)]}, r"constraints\[1\] must be a scipy"),
        ({"constraints": {"type": "eq"}}, "LinearConstraint, not a dict"),
        ({"constraints": LinearConstraint(np.nan * ONES, 0, 1)}, "NaN"),
        ({"constraints": LinearConstraint(ONES, np.nan, 1)}, "lb must not be NaN"),
        ({"constraints": LinearConstraint(ONES, 2, 1)}, "lower one is 2, and the upper one is 1"),
        ({"constraints": LinearConstraint(ONES, inf, inf)}, "No number lies between"),
        ({"constraints": LinearConstraint(1e-200 * ONES, 1e100, inf)}, "Rescale"),
        ({"min_magnitude": -1}, "min_magnitude must not be negative"),
        ({"min_magnitude": np.nan}, "min_magnitude must not be NaN"),
        ({"min_magnitude": [1, 2]}, "min_magnitude has 2 values, but A has 40 columns"),
        ({"min_magnitude": 1, "penalty": OwnPenalty(1.0)}, "need a built-in penalty"),
    ],
)
def test_bad_input_gets_a_clear_error(options, words):
    with pytest.raises(ValueError, match=words):
        BnbSolver().solve(
            **{"datafit": Leastsquares(Y), "penalty": NONE, "A": A, "lmbd": 1} | options
        )
