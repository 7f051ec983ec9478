"""The outcomes of the paper's claims, and the plan of the preset that settles them."""

import json
from collections import Counter
from types import SimpleNamespace

import pandas as pd
import pytest
from snakemake.exceptions import WorkflowError

from experiments.judging import authors, claims
from experiments.judging.verdicts import judge
from experiments.planning.config import resolve
from experiments.planning.plan import Plan
from figures.publish import publish
from tests.workflow.test_publish import DOCS
from tests.workflow.test_tables import run

TIME_OUT = {"status": "time_limit"}
RIDGE = {"family": "riboflavin", "instance": "riboflavin/BigmL2norm", "m": 71, "n": 4088}
RIDGE |= {"datafit": "Leastsquares", "points": 20}


def path(solver, times, ending=None, **common):
    """The solver takes these times, and then has the `ending` unless its path is whole."""
    rows = [{"time": time} for time in times] + ([ending] if ending else [])
    common = RIDGE | {"time_limit": 600.0} | common
    return [run(solver, **common | {"step": i, "lmbd": i} | row) for i, row in enumerate(rows)]


def mixtures(solver, density, times, **common):
    """A time of None is a time-out."""
    common = {"experiment": "mixtures", "family": density, "m": 500, "n": 1000} | common
    common = {"points": 1, "time_limit": 600.0, "penalty": "BigmL1norm"} | common
    return [
        run(solver, time or common["time_limit"], instance=f"{density}/{seed}", lmbd=seed, **common)
        | ({} if time else TIME_OUT)
        for seed, time in enumerate(times)
    ]


def outcome(rows, query, solver="el0ps_ref"):
    table = claims.check(judge(rows)).query(query)
    (found,) = table[table["solver"] == solver].itertuples()
    return found


MENDED = "rival == 'l0bnb_mended' and size == 'full'"
SKIPPED = {"status": "skipped", "reason": "no record"}


@pytest.mark.parametrize(
    ("times", "ending", "common", "expected"),
    [
        ([20.0] * 20, None, {}, "confirmed"),
        ([5.0] * 20, None, {}, "contradicted"),
        ([5.0] * 20, None, {"time_limit": 30.0}, "contradicted"),
        ([5.0] * 10, TIME_OUT, {}, "contradicted"),
        ([20.0] * 10, TIME_OUT, {}, "confirmed"),
        ([5.0] * 10, TIME_OUT, {"time_limit": 30.0}, "open at this limit"),
        # The rival never saw the hard points, where it might have caught up.
        ([20.0] * 10, TIME_OUT, {"time_limit": 30.0}, "open at this limit"),
        ([20.0] * 10, SKIPPED, {}, "open"),
        ([20.0] * 10, {"status": "error"}, {}, "open"),
        ([20.0] * 20, None, {"points": 21}, "open"),
        ([20.0] * 20, None, {"relative_gap": 0.01}, "open"),
        ([20.0] * 20, None, {"m": 57}, "not testable here"),
        ([20.0] * 3, TIME_OUT, {}, "too few instances"),
    ],
)
def test_a_claim_on_paths_needs_them_whole_and_ends_at_the_papers_limit(
    times, ending, common, expected
):
    rows = path("el0ps_ref", [1.0] * 20, **common) + path("l0bnb_mended", times, ending, **common)
    # Neither our solver nor a data set that is not the paper's has a say.
    rows += path("el0ps", [1e-4] * 20, **common) + [run("el0ps_ref", 9.0), run("l0bnb_mended")]
    assert outcome(rows, MENDED).outcome == expected


def test_a_data_set_that_the_machine_has_must_be_run_too():
    rows = path("el0ps_ref", [1.0] * 20) + path("l0bnb_mended", [20.0] * 20)
    assert outcome(rows, MENDED).coverage == "1 of 2 paths"
    other = {"family": "bctcga", "instance": "bctcga/BigmL2norm", "m": 536}
    assert outcome(rows + path("el0ps_ref", [1.0] * 20, **other), MENDED).outcome == "open"


def test_l0bnb_is_timed_on_its_right_answers_at_its_word_and_mended():
    rows = path("el0ps_ref", [0.1] * 20) + path("l0bnb_mended", [5.0] * 20)
    rows += path("l0bnb", [0.2]) + path("l0bnb", [0.2] * 20, objective=2.0)[1:]
    checked = claims.check(judge(rows)).query("solver == 'el0ps_ref'").dropna(subset="time_ratio")
    assert checked[["rival", "answers", "finished", "outcome"]].to_numpy().tolist() == [
        ["l0bnb", "checked", 1, "too few instances"],
        ["l0bnb", "trusted", 20, "contradicted"],
        ["l0bnb_mended", "checked", 20, "confirmed"],
    ]
    assert checked["time_ratio"].tolist() == pytest.approx([2, 2, 50])


def test_one_path_confirms_the_largest_ratio_and_no_mean_and_a_stand_in_nothing():
    rows = path("el0ps_ref", [0.01] * 20) + path("el0ps", [1e-3] * 20)
    rows += [row for name in ("cplex", "scip") for row in path(name, [2.0] * 19 + [101.0])]
    table = (
        claims.check(judge(rows)).dropna(subset="columns").set_index(["solver", "rival", "claim"])
    )
    table = table.sort_index()
    assert table.loc["el0ps_ref", "outcome"].to_dict() == {
        ("cplex", "100 to 1,000× faster"): "open",
        ("cplex mosek", "sometimes 10,000× faster"): "confirmed",
        ("scip", "100 to 1,000× faster"): "reached",
        ("scip", "sometimes 10,000× faster"): "reached",
    }
    assert table.loc["el0ps", "outcome"].eq("comparison").all()
    assert table.loc[("el0ps_ref", "scip"), "stands_in_for"].eq("cplex mosek").all()


@pytest.mark.parametrize(("time", "expected"), [(2.0, "reached"), (0.5, "not reached")])
def test_a_smaller_size_settles_nothing(time, expected):
    ladder = {"experiment": "scaling", "points": 7}
    rows = path("el0ps_ref", [0.01] * 7, **ladder) + path("cplex", [time] * 7, **ladder)
    cplex = "rival == 'cplex' and problems == 'real data' and size == "
    found = outcome(rows, cplex + "'reduced'")
    assert (found.outcome, found.finished) == (expected, 6)
    assert outcome(rows, cplex + "'full'").outcome == "not testable here"


@pytest.mark.parametrize(
    ("theirs", "expected"),
    [
        ([1.0] * 5, "open"),
        ([1.0] * 6, "confirmed"),
        ([100.0] * 6, "contradicted"),
        ([1.0, 500.0] * 3, "open"),  # The mean is 27×, and its interval holds 10×.
        ([1.0, 500.0] * 50, "confirmed"),
    ],
)
def test_a_sample_of_mixtures_must_be_large_enough_and_on_one_side(theirs, expected):
    rows = mixtures("el0ps_ref", "gaussian", theirs)
    rows += mixtures("l0bnb", "gaussian", [None] * len(theirs))
    query = "rival == 'l0bnb' and problems == 'mixtures' and size == 'full'"
    assert outcome(rows, query).outcome == expected


@pytest.mark.parametrize(
    ("laplace", "exponential", "limit", "expected"),
    [
        ([], [1.0], 600, "open"),
        ([1.0] * 200, [1.0] * 99, 600, "open"),
        ([1.0] * 100, [99.0] * 100, 600, "confirmed"),
        ([1.0] * 100, [1.0] * 99 + [None], 30, "open at this limit"),
        ([], [101.0], 600, "contradicted"),
        ([], [None], 600, "contradicted"),
    ],
)
def test_a_claim_on_every_instance_needs_them_all_or_one_exception(
    laplace, exponential, limit, expected
):
    rows = mixtures("el0ps_ref", "laplace", laplace, time_limit=limit)
    rows += mixtures("el0ps_ref", "exponential", exponential, time_limit=limit)
    assert outcome(rows, "claim.str.startswith('every')").outcome == expected


@pytest.mark.parametrize(
    ("solver", "changes", "expected"),
    [
        ("scip", {"lower_bound": 0.7}, "contradicted"),
        ("scip", {"lower_bound": 0.7, "n": 500}, "open"),
        ("scip", {"lower_bound": 0.0}, "open"),
        ("scip", {"lower_bound": 1.5}, "open"),
        ("scip", {"lower_bound": 0.7, "penalty": "L1norm"}, "open"),
        ("el0ps", {"lower_bound": 0.7}, "open"),
    ],
)
def test_a_rival_must_address_both_boxed_densities(solver, changes, expected):
    rows = mixtures("scip", "exponential", [1.0]) + mixtures(solver, "laplace", [None], **changes)
    assert outcome(rows, "claim.str.startswith('no other')").outcome == expected


@pytest.mark.parametrize(
    ("count", "factor", "expected"), [(30, 1, True), (30, 20, False), (29, 1, None)]
)
def test_the_authors_curve_is_reproduced_by_its_own_quantiles(count, factor, expected):
    settings = resolve({"preset": "claims"})
    curve = authors.published(settings)["gaussian"]["el0ps_ref"]
    times = [curve.index[curve.searchsorted(100 * (i + 0.5) / count)] for i in range(count)]
    runs = judge(mixtures("el0ps_ref", "gaussian", [time / factor for time in times]))
    (found,) = authors.compare(runs, settings)
    assert found["is_reproduced"] is expected and 5 < found["their_median"] < 11
    assert not authors.compare(runs, settings | {"protocol": "literal"})


def jobs(**config):
    """Return the solver, the priority and the series of each job, by falling priority."""
    plan, found = Plan(resolve({"preset": "claims"} | config), deciding=False), []
    for file in plan.batch_files():
        *_, solver, batch = file.removesuffix(".json").split("/")
        wildcards = SimpleNamespace(solver=solver, batch=batch)
        settings = json.loads(plan.solve_settings(wildcards))
        assert settings["limits"]["time_limit"] == 600
        found.append((solver, plan.solve_priority(wildcards), settings["series"]))
    return sorted(found, key=lambda job: -job[1])


def test_the_preset_plans_the_coverage_of_each_claim_and_no_more(folder):
    planned = jobs()
    counts = Counter((solver, spec["family"]) for solver, _, own in planned for spec in own)
    theirs = {"laplace": 100, "exponential": 100, "riboflavin": 1, "bctcga": 1}
    theirs |= dict.fromkeys(["gaussian", "half-gaussian", "gauss-laplace", "uniform"], 30)
    assert counts == {
        **{(solver, name): n for solver in ("el0ps", "el0ps_ref") for name, n in theirs.items()},
        **{(a, b): 1 for a in ("l0bnb", "l0bnb_mended") for b in ("riboflavin", "bctcga")},
        **{("scip", name): 1 for name in ("laplace", "exponential", "riboflavin")},
        **{("l0bnb", "gaussian"): 6, ("highs_oa", "riboflavin"): 1},
    }
    order = [(solver, own[0]["family"]) for solver, _, own in planned]
    firsts = ("l0bnb", "riboflavin"), ("el0ps_ref", "laplace"), ("l0bnb", "gaussian")
    places = [
        order.index(job) for job in (*firsts, ("el0ps_ref", "uniform"), ("scip", "riboflavin"))
    ]
    assert places == sorted(places)

    some = jobs(claims="l0bnb_mixtures", solvers="el0ps_ref,l0bnb")
    assert [[spec["seed"] for spec in own] for *_, own in some] == [[*range(6)]] * 2


@pytest.mark.parametrize(
    ("config", "message"),
    [({"claims": "figure4"}, "within_100_s"), ({"solvers": "gurobi"}, "need none of")],
)
def test_parts_that_cannot_run_are_refused(folder, config, message):
    with pytest.raises(WorkflowError, match=message):
        resolve({"preset": "claims"} | config)


def test_the_preset_runs_alone_and_is_published_beside_the_main_results(folder):
    for name in "el0ps_ref", "l0bnb":
        folder.add_solver(name, "return Result(Status.TIME_LIMIT, 0.0, 1, x, 1e9, None)")
    config = "preset=claims", "claims=l0bnb_mixtures", "solvers=el0ps_ref,l0bnb", "instances=2"
    output = folder.in_one_process("--config", *config)
    assert "l0bnb_mixtures      about 40, at most 40" in output
    results, docs = folder.path / "results" / "claims", folder.path / "docs"
    assert len(pd.read_csv(results / "unproven.csv")) == 2

    docs.mkdir()
    publish(results, docs)
    assert "(claims/l0bnb_mixtures/about.json)" in (docs / "results.md").read_text(encoding="utf-8")
    (docs / "standard").symlink_to(DOCS / "standard")
    (docs / "results.md").write_bytes((DOCS / "results.md").read_bytes())
    publish(results, docs)
    text = (docs / "results.md").read_text(encoding="utf-8")
    assert all(f"({name}/figure3.png)" in text for name in ("claims/l0bnb_mixtures", "standard"))
    assert "### With 600 s" in text and "### Best subsets" in text
