"""Certified solves, against enumeration where that is possible."""

import os
import resource
import signal
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

from el0ps import datafit, penalty
from el0ps.certificate import CertificateError, check
from el0ps.solver import BnbSolver, Status
from tests.certificate import proofs
from tests.certificate.proofs import DUAL, EXTRACT, PIN, SHIFT, SUBSETS
from tests.solver.cases import DESIGNS, PENALTIES, draw
from tests.solver.oracle import Case

LOSSES = ["Leastsquares", "Logistic", "Squaredhinge", "Poisson"]


def certified(path, case, h, **settings):
    """Return the result, the checked bound, and the kinds of the steps."""
    problem, options = proofs.arguments(case, h)
    result = BnbSolver(**settings).solve(*problem, **options, certificate=path)
    bound = check(path, *problem, **options)
    assert result.lower_bound * (1 - 1e-6) <= bound <= result.objective_value
    assert [file.name for file in path.parent.iterdir()] == [path.name]
    return result, bound, {step.kind for step in proofs.decode(path.read_bytes())[2]}


def with_options(case, seed):
    rng, m = np.random.default_rng(seed), len(case.A)
    case = replace(case, intercept=rng.random() < 0.5, forced=(2,) * (rng.random() < 0.3))
    if rng.random() < 0.4:
        case = replace(case, max_nnz=int(rng.integers(1, 5)), lmbd=case.lmbd * rng.integers(2) / 10)
    if rng.random() < 0.4:
        case = replace(case, weights=(1 + np.arange(m)) % 4 / 2, offset=rng.normal(size=m) / 3)
    return case


@pytest.mark.parametrize("seed", range(24))
def test_the_bound_is_the_enumerated_optimum(seed, tmp_path):
    loss, name = LOSSES[(seed + seed // 12) % 4], [*PENALTIES][seed % 12]
    case, h = draw(seed, loss, name, DESIGNS[seed % 5], n=5, per_column=seed % 3 == 0)
    case = with_options(case, seed)
    result, bound, _ = certified(tmp_path / "p", case, h)
    optimum = case.optimum()
    assert result.status is Status.OPTIMAL and optimum * (1 - 1e-6) <= bound <= optimum


@pytest.mark.parametrize("seed", range(48))
def test_problems_too_large_to_enumerate(seed, tmp_path):
    loss, name = LOSSES[(seed + seed // 12) % 4], [*PENALTIES][seed % 12]
    case, h = draw(seed, loss, name, "correlated", m=40, n=40 + seed % 2 * 20)
    case = with_options(replace(case, lmbd=3.0), seed)
    plain = BnbSolver(node_limit=3000).solve(*(pair := proofs.arguments(case, h))[0], **pair[1])
    result, bound, _ = certified(tmp_path / "p", case, h, node_limit=600)
    assert result.status in (Status.OPTIMAL, Status.ITER_LIMIT) and bound <= plain.objective_value


@pytest.mark.parametrize("seed", range(12))
def test_tall_least_squares_with_no_penalty(seed, tmp_path):
    case, h = draw(seed, "Leastsquares", "none", ["correlated", "badly-scaled"][seed % 2], 80, 36)
    size = [None, 2, 5, 36][seed % 4]
    case = replace(with_options(case, seed), max_nnz=size, lmbd=0.0 if size else 0.5)
    result, _, kinds = certified(tmp_path / "p", case, h)
    assert (result.status, result.method) == (Status.OPTIMAL, "node_shifts")
    assert DUAL not in kinds and (SUBSETS if size == 2 else SHIFT) in kinds


@pytest.mark.parametrize(("seed", "name"), [*enumerate([*PENALTIES, "none"])])
def test_tall_least_squares_with_one_shift(seed, name, tmp_path):
    case, h = draw(seed, "Leastsquares", name, "correlated", 80, 30, per_column=seed % 3 == 0)
    case = with_options(replace(case, lmbd=1.0), seed)
    result, _, kinds = certified(tmp_path / "p", case, h, method="one_shift")
    assert (result.status, result.method) == (Status.OPTIMAL, "one_shift") and EXTRACT in kinds


@pytest.mark.parametrize("h", [penalty.Bigm(np.inf), penalty.Bigm(1e6)], ids=repr)
@pytest.mark.parametrize(("forced", "is_orthogonal"), [((0,), 0), ((0, 1), 0), ((2, 5), 1)])
@pytest.mark.parametrize("is_constrained", [False, True])
def test_one_shift_with_forced_columns(h, forced, is_orthogonal, is_constrained, tmp_path):
    """These columns have so few entries in the triangular factor that no Pin step holds them."""
    case = draw(0, "Leastsquares", "none", "correlated", 40, 7)[0]
    case = replace(case, forced=forced, A=np.linalg.qr(case.A)[0] if is_orthogonal else case.A)
    problem, options = proofs.arguments(case, h)
    if is_constrained:
        options["constraints"] = LinearConstraint(np.ones(7), -1e3, 1e3)
    result = BnbSolver(method="one_shift").solve(*problem, **options, certificate=tmp_path / "p")
    bound, optimum = check(tmp_path / "p", *problem, **options), case.optimum()
    assert result.method == "one_shift" and optimum * (1 - 1e-6) <= bound <= optimum


@pytest.mark.parametrize("settings", [{"gram": False}, {"method": "term_shifts"}, {}])
def test_a_nearly_perfect_fit_with_large_means(settings, tmp_path):
    case, h = draw(0, "Leastsquares", "none", "correlated", 50, 8)
    noise = 1e-2 if settings.get("gram") is False else 1e-5
    y = case.A[:, :3].sum(axis=1) + 1e4 + noise * np.random.default_rng(1).normal(size=50)
    case = replace(case, A=case.A + 2000, y=y, lmbd=4 * noise**2, intercept=True)
    assert certified(tmp_path / "p", case, h, **settings)[0].status is Status.OPTIMAL


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("h", [penalty.Bigm(1e7), penalty.L1norm(1e-7)])
def test_a_penalty_that_is_all_but_absent(loss, h, tmp_path):
    case = replace(draw(3, loss, "none", "correlated", 200, 7)[0], lmbd=2.0, intercept=True)
    result, _, kinds = certified(tmp_path / "p", case, h, gram=False)
    assert result.status is Status.OPTIMAL and PIN in kinds


def long_search(name, is_endless=True):
    """Return a fit of noise, which takes thousands of nodes, or far more."""
    shape, beta, lmbd = {
        "L2norm": [((30, 70), 0.6, 0.6), ((30, 70), 0.1, 0.15)],
        "none": [((200, 62), 0.0, 0.5), ((200, 90), 0.0, 0.5)],
    }[name][is_endless]
    case = draw(1, "Leastsquares", "none", "correlated", *shape)[0]
    y = np.random.default_rng(0).normal(size=shape[0])
    return replace(case, y=y, lmbd=lmbd), penalty.L2norm(beta)


@pytest.mark.parametrize("name", ["L2norm", "none"])
def test_threads_share_one_proof(name, tmp_path):
    result, *_ = certified(tmp_path / "p", *long_search(name, False), n_threads=3, node_limit=10**5)
    assert result.status is Status.OPTIMAL and result.iter_count > 2000


@pytest.mark.parametrize("name", ["L2norm", "none"])
@pytest.mark.parametrize(
    "limit",
    [{"node_limit": 0}, {"node_limit": 9}, {"node_limit": 5000}, {"time_limit": 0.0}]
    + [{"time_limit": 0.1, "n_threads": 2}],
    ids=str,
)
def test_a_solve_at_a_limit_certifies_its_bound(name, limit, tmp_path):
    result, bound, _ = certified(tmp_path / "p", *long_search(name), **limit)
    assert result.status in (Status.ITER_LIMIT, Status.TIME_LIMIT)
    assert bound > 0 or not limit.get("node_limit")


@pytest.mark.bounds
def test_cheap_nodes_fill_the_buffer_within_a_batch_of_work(tmp_path):
    """All the columns are alike, so no bound prunes much."""
    case = Case("Leastsquares", np.resize([1.0, -1.0], 18), np.eye(18) + 3, 0.0, max_nnz=8)
    certified(tmp_path / "p", case, NONE, method="node_shifts", node_limit=6000)
    assert len(proofs.decode((tmp_path / "p").read_bytes())[2]) > 9000


def test_the_manuals_example(tmp_path, monkeypatch, capsys):
    page = (Path(__file__).parents[2] / "docs" / "certificates.md").read_text(encoding="utf-8")
    code = page.split("```python")[1].split("```")[0]
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert capsys.readouterr().out == code.rpartition("# ")[2]


def test_ctrl_c_leaves_a_certificate(tmp_path):
    def interrupt():
        while not has_ended.wait(0.01):
            if any(thread.name.endswith("(_work)") for thread in threading.enumerate()):
                return os.kill(os.getpid(), signal.SIGINT)

    has_ended = threading.Event()
    threading.Thread(target=interrupt).start()
    try:
        result, bound, _ = certified(tmp_path / "p", *long_search("L2norm"), time_limit=60)
    finally:
        has_ended.set()
    assert result.status is Status.INTERRUPTED and bound > 0


def test_a_prepared_problem_certifies_some_points_of_a_path(tmp_path):
    case, h = draw(4, "Leastsquares", "L2norm", "correlated", 40, 20)
    (f, _, A, _), path = proofs.arguments(case, h)[0], tmp_path / "p"
    for solver in BnbSolver(), BnbSolver(gram=False):
        prepared = solver.prepare(f, h, A)
        for lmbd in 3.0, 1.0, 0.3:
            plain, result = prepared.solve(lmbd), prepared.solve(lmbd, certificate=path)
            assert check(path, f, h, A, lmbd) == pytest.approx(plain.objective_value, rel=1e-6)
            assert prepared.solve(lmbd).iter_count == plain.iter_count
            assert result.objective_value == pytest.approx(plain.objective_value, rel=2e-8)


@pytest.mark.parametrize("nodes", [5, 3000])
def test_a_full_disk_leaves_no_file(nodes, tmp_path):
    problem = proofs.arguments(*long_search("L2norm"))[0]
    BnbSolver(node_limit=1).solve(*problem)  # Compiling writes files too.
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (200, limits[1]))
    try:
        with pytest.raises(OSError, match="too large"):
            BnbSolver(node_limit=nodes).solve(*problem, certificate=tmp_path / "p")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not any(tmp_path.iterdir())


Y = np.array([1.0, -1.0, 1.0, 1.0])
TALL = np.array([[1.0, 0.0, 2.0], [0.0, 1.0, 1.0], [3.0, 1.0, 0.0], [1.0, 1.0, 1.0]])
NONE = penalty.Bigm(np.inf)


class Mine(penalty.Bigm):
    pass


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"datafit": datafit.Logcosh(Y)}, "not .*Logcosh"),
        ({"penalty": Mine(1.0)}, "not .*Mine"),
        ({"terms": [0, 0, 1]}, "terms"),
        ({"n_best": 2}, "n_best"),
        ({"A": TALL * 1e80}, "Rescale"),
        ({"datafit": datafit.Logistic(Y), "penalty": NONE}, "no ridge"),
        ({"penalty": penalty.Bounds(0.0, np.inf)}, "no ridge"),
        ({"penalty": penalty.Bigm([1.0, np.inf, 1.0])}, "Column 1"),
        ({"penalty": NONE, "A": np.tile(TALL, 2)}, "more rows"),
        ({"penalty": NONE, "A": TALL[:, [0, 1, 1]]}, "independent"),
        ({"penalty": NONE, "A": TALL * [1, 0, 1]}, "independent"),
    ],
)
def test_what_is_not_covered_is_refused_with_the_reason(changes, words, tmp_path):
    problem = {"datafit": datafit.Leastsquares(Y), "penalty": penalty.Bigm(1.0), "A": TALL}
    (tmp_path / "p").write_text("an earlier file")
    with pytest.raises(CertificateError, match=words):
        BnbSolver().solve(**problem | changes, lmbd=0.1, certificate=tmp_path / "p")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["an earlier file"]


def test_a_path_that_cannot_be_written_is_refused(tmp_path):
    problem = datafit.Leastsquares(Y), NONE, TALL, 0.1
    with pytest.raises(FileNotFoundError, match="missing"):
        BnbSolver().solve(*problem, certificate=Path(tmp_path, "missing", "p"))
    with pytest.raises(ValueError, match="ordinary file"):
        BnbSolver().solve(*problem, certificate=tmp_path)
