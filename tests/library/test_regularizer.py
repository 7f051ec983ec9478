"""Section 4 and Table 1 of the paper, against computations that use only `value`."""

from math import inf, isnan, sqrt

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from el0ps import penalty as P
from el0ps.regularizer import Regularizer
from tests.library.user_classes import Berhu, Lopsided

PENALTIES = [
    P.Bigm(1.5),
    P.Bigm(inf),
    P.L1norm(0.75),
    P.L2norm(0.5),
    P.L1L2norm(0.75, 0.5),
    P.BigmL1norm(1.5, 0.75),
    P.BigmL2norm(1.5, 0.5),
    P.BigmL2norm(0.5, 0.5),
    P.BigmL1L2norm([9.0, 1.5], [0.0, 0.75], [3.0, 0.5]),
    P.PositiveL1norm(0.75),
    P.PositiveL2norm(0.5),
    P.BigmPositiveL1norm(1.5, 0.75),
    P.BigmPositiveL2norm(1.5, 0.5),
    P.Bounds(-0.5, 2.0),
    P.Bounds([-1.0, -inf], [1.0, 0.0]),
    P.Lpnorm(2.0, 1.5),
    P.Lpnorm([1.0, 0.5], [2.0, 3.0]),
    Berhu(0.75),
    Lopsided(np.array([5.0, 0.8]), 0.5),
]
every_penalty = pytest.mark.parametrize("h", PENALTIES, ids=str)
COLUMN, LMBD = 1, 0.6
POINTS = [0.0, *(sign * x for x in (0.2, 0.5, 0.75, 1.1, 1.5, 2.0, 3.3) for sign in (1, -1))]
FAR = 2.0 ** np.arange(3, 36)
GRID = np.concatenate([-FAR[::-1], np.arange(-2047, 2048) / 256, FAR])  # Holds every kink exactly.


def on_grid(function):
    return np.array([function(COLUMN, x) for x in GRID.tolist()])


def assert_conjugate(conjugate, function):
    values = on_grid(function)
    for v in POINTS:
        expected = np.max(v * GRID - values)
        assert conjugate(COLUMN, v) == pytest.approx(inf if expected > 1e7 else expected, abs=1e-4)


def assert_prox(prox, function):
    values = on_grid(function)
    for x in POINTS:
        for eta in (0.3, 1.7):

            def cost(z, x=x, eta=eta):
                return 0.5 * (z - x) ** 2 + eta * min(function(COLUMN, z), 1e9)

            start = GRID[np.argmin(0.5 * (GRID - x) ** 2 + eta * values)]
            around = (start - 1 / 256, start + 1 / 256)
            found = minimize_scalar(cost, bounds=around, options={"xatol": 1e-9}).x
            assert prox(COLUMN, x, eta) == pytest.approx(min(start, found, key=cost), abs=1e-6)


def assert_subdiff(subdiff, function, points):
    for x in points:
        low, high = subdiff(COLUMN, x)
        value, step = function(COLUMN, x), 1e-9
        if value == inf:
            assert isnan(low) and isnan(high)
        else:
            left, right = value - function(COLUMN, x - step), function(COLUMN, x + step) - value
            assert [low, high] == pytest.approx([left / step, right / step], abs=1e-4)


@every_penalty
def test_penalty_operators(h):
    assert_conjugate(h.conjugate, h.value)
    assert_prox(h.prox, h.value)
    assert_subdiff(h.subdiff, h.value, POINTS)
    assert_subdiff(h.conjugate_subdiff, h.conjugate, POINTS)


class Remembering(Regularizer):
    """Searches for tau and mu once a side, which keeps the grids quick."""

    def _slope_and_limit(self, i, x):
        known = vars(self).setdefault("known", {})
        if (x < 0) not in known:
            known[x < 0] = super()._slope_and_limit(i, x)
        return known[x < 0]


@every_penalty
def test_conjugate_and_its_operators(h):
    g = Remembering(h, LMBD)
    assert_conjugate(g.conjugate, lambda i, x: h.value(i, x) + LMBD * (x != 0))
    assert_prox(g.conjugate_prox, g.conjugate)
    kinks = [h.param_slope_neg(COLUMN, LMBD), h.param_slope_pos(COLUMN, LMBD)]
    assert_subdiff(g.conjugate_subdiff, g.conjugate, POINTS + [v for v in kinks if abs(v) < inf])


@every_penalty
def test_biconjugate_and_its_operators(h):
    g = Remembering(h, LMBD)
    values = on_grid(g.value)
    z, values = GRID[values < inf], values[values < inf]
    for x in POINTS:
        # The convex envelope at x is the lowest chord from the origin to a point at or past x.
        past = z / x >= 1 if x else z == 0
        chords = values[past] * x / z[past] if x else values[past]
        lowest = chords.min(initial=g.value(COLUMN, x))
        assert g.biconjugate(COLUMN, x) == pytest.approx(lowest, abs=1e-4)
    assert_prox(g.biconjugate_prox, g.biconjugate)
    kinks = [h.param_limit_neg(COLUMN, LMBD), h.param_limit_pos(COLUMN, LMBD)]
    points = POINTS + [x for x in kinks if abs(x) < inf]
    assert_subdiff(g.biconjugate_subdiff, g.biconjugate, points)


@every_penalty
def test_moreau_identity(h):
    g = Regularizer(h, LMBD)
    for x in POINTS:
        parts = g.biconjugate_prox(COLUMN, x, 0.4) + 0.4 * g.conjugate_prox(COLUMN, x / 0.4, 2.5)
        assert parts == pytest.approx(x, abs=1e-12)


class Opaque(P.BasePenalty):
    """Hides a penalty's closed forms, so that the numerical search runs."""

    def __init__(self, h):
        self.value, self.conjugate, self.prox = h.value, h.conjugate, h.prox
        self.subdiff, self.conjugate_subdiff = h.subdiff, h.conjugate_subdiff


def parameters(h, lmbd, side):
    kinds = ("slope", "limit", "bndry")
    return [getattr(h, f"param_{kind}{side}")(COLUMN, lmbd) for kind in kinds]


def table_1(lmbd, sigma=0.8, sigma2=1.3, M=1.7, p=2.5):
    ratio, ridge = p * lmbd / ((p - 1) * sigma), sqrt(2 * lmbd * sigma)
    power, elastic = sigma * ratio ** ((p - 1) / p), sigma + sqrt(2 * lmbd * sigma2)
    boxed = [lmbd / M + sigma * M / 2, M, inf]
    if lmbd < sigma / 2 * M**2:
        boxed = [ridge, sqrt(2 * lmbd / sigma), ridge]
    return [
        (P.Bigm(M), [lmbd / M, M, inf]),
        (P.L1norm(sigma), [sigma, inf, inf]),
        (P.Lpnorm(sigma, p), [power, ratio ** (1 / p), power]),
        (P.L1L2norm(sigma, sigma2 / 2), [elastic, sqrt(2 * lmbd / sigma2), elastic]),
        (P.BigmL1norm(M, sigma), [sigma + lmbd / M, M, inf]),
        (P.BigmL2norm(M, sigma / 2), boxed),
    ]


@pytest.mark.parametrize("lmbd", [1e-6, 0.3, 5.0, 1e6])
def test_table_1(lmbd):
    for h, row in table_1(lmbd):
        assert parameters(h, lmbd, "") == pytest.approx(row, rel=1e-13)
        assert parameters(Opaque(h), lmbd, "_pos") == pytest.approx(row, rel=1e-9)


@every_penalty
@pytest.mark.parametrize("lmbd", [0.01, 0.6, 40.0])
def test_closed_forms_match_the_search(h, lmbd):
    for side, search in (("_pos", P.compute_param_slope_pos), ("_neg", P.compute_param_slope_neg)):
        closed = parameters(h, lmbd, side)
        assert parameters(Opaque(h), lmbd, side) == pytest.approx(closed, rel=1e-9)
        tau = search(h, COLUMN, lmbd)
        assert tau == pytest.approx(closed[0], abs=1e-8)
        assert abs(tau) == inf or h.conjugate(COLUMN, tau) <= lmbd


def test_a_subclass_that_changes_the_formulas_loses_the_closed_forms():
    class Doubled(P.L2norm):
        value, conjugate, prox, subdiff = (
            getattr(P.L2norm(1.0), name) for name in ("value", "conjugate", "prox", "subdiff")
        )

    assert parameters(Doubled(0.5), 4.0, "") == pytest.approx([4.0, 2.0, 4.0])
    assert Doubled(0.5)._family(3) is None
