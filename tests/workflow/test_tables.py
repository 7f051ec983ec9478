"""Verdicts, the paper's CSV files and the ratios, on rows whose answers are known."""

import pandas as pd
import pytest

from experiments.files import write_json
from experiments.judging import claims, ratios, tables
from experiments.judging.verdicts import judge


def run(solver, time=1.0, objective=1.0, **changes):
    row = {"experiment": "regpath", "instance": "d/BigmL2norm", "family": "d", "step": 0}
    row |= {"datafit": "Logistic", "penalty": "BigmL2norm", "points": 3, "repeat": 0}
    row |= {"m": 5, "n": 9, "lmbd": 1.0}
    row |= {"solver": solver, "status": "optimal", "reason": "", "feasible": True, "nodes": 1}
    row |= dict.fromkeys(["objective", "stated_objective", "refit_objective"], objective)
    return row | {"solve_time": time, "time_limit": 10.0} | changes


@pytest.mark.parametrize(
    ("changes", "rival", "verdict"),
    [
        ({}, {}, "ok"),
        ({}, {"objective": 1 - 0.9e-6}, "ok"),
        ({}, {"objective": 1 - 1.1e-6}, "wrong"),
        ({}, {"objective": 0.9, "status": "time_limit"}, "wrong"),
        ({}, {"objective": 0.9, "step": 1}, "ok"),
        ({}, {"stated_objective": 0.5}, "ok"),
        ({"best_known": 0.99}, {}, "wrong"),
        ({"objective": 1.01, "refit_objective": 1.0}, {}, "ok"),
        ({"stated_objective": 1 + 0.9e-4}, {}, "ok"),
        ({"stated_objective": 1 - 1.1e-4}, {}, "wrong"),
        ({"stated_objective": None}, {}, "wrong"),
        ({"feasible": False, "objective": None}, {}, "wrong"),
        ({"status": "time_limit"}, {}, "unsolved"),
        ({"status": "skipped"}, {}, "skipped"),
        ({"lower_bound": 1 + 0.9e-6}, {}, "ok"),
        ({"lower_bound": 1 + 1.1e-6}, {}, "wrong"),
        ({"status": "time_limit", "objective": 2.0, "lower_bound": 0.9}, {}, "unsolved"),
        ({"status": "time_limit", "objective": 2.0, "lower_bound": 1.1}, {}, "wrong"),
        ({"status": "memory_limit", "lower_bound": 0.9, "best_known": 0.8}, {}, "wrong"),
        ({"status": "error", "refit_objective": None, "lower_bound": 1.1}, {}, "wrong"),
    ],
)
def test_verdict(changes, rival, verdict):
    assert judge([run("a", **changes), run("b", **rival)])["verdict"][0] == verdict


def tabulate(step, tmp_path, rows, count, **settings):
    write_json(tmp_path / "batch.json", {"rows": rows})
    outputs = [tmp_path / f"{i}.csv" for i in range(count)]
    settings |= {"solvers": ["el0ps", "scip"], "time_limit": 10.0}
    step([tmp_path / "batch.json"], outputs, settings)
    return outputs


def test_a_path_has_the_papers_columns_and_the_mean_of_complete_repeats(tmp_path):
    rows = [
        run("el0ps", 1.0),
        run("el0ps", 3.0, repeat=1),
        run("el0ps", 4.0, step=1),
        run("el0ps", 10.0, step=1, repeat=1, status="time_limit"),
        run("scip", objective=2.0),
        run("scip", objective=2.0, repeat=1),
    ]
    settings = {"datasets": [{"slug": "d"}], "points": 3, "repeats": 2}
    assert tabulate(tables.regpath, tmp_path, rows, 3, **settings)[1].read_text().split() == [
        "lgrid,cplex_solve_time,mosek_solve_time,mosek_oa_solve_time,l0bnb_solve_time,"
        "el0ps_solve_time,max_solve_time,scip_solve_time",
        "1.0,nan,nan,nan,nan,2.0,10.0,nan",
        "0.1,nan,nan,nan,nan,nan,10.0,nan",
        "0.01,nan,nan,nan,nan,nan,10.0,nan",
    ]


def test_mixtures_give_the_percentage_solved_within_each_time(tmp_path):
    rows = [run("el0ps", time, instance=str(time)) for time in (3e-4, 0.5, 10.0)]
    rows += [run("el0ps", status="error"), run("scip", status="time_limit")]
    rows += [run("cplex", status="skipped")]
    rows = [row | {"experiment": "mixtures"} for row in rows] + [run("scip")]
    (output,) = tabulate(tables.mixtures, tmp_path, rows, 1, densities=["d"], instances=4)
    table = pd.read_csv(output, index_col="tgrid")
    assert list(table) == ["cplex", "mosek", "mosek_oa", "l0bnb", "el0ps", "scip"]
    assert table["el0ps"].asof([1e-4, 1e-3, 1.0, 10.0]).tolist() == [0, 25, 50, 75]
    assert table["scip"].eq(0).all() and table["cplex"].isna().all()


def test_ratios_keep_time_outs_apart_from_finished_instances():
    times = {"a": (0.01, 2.0), "b": (0.1, 5.0), "c": (0.05, 0.2), "wrong": (0.01, 9.0)}
    rows = [run("el0ps", ours, instance=name, nodes=2) for name, (ours, _) in times.items()]
    for name, (_, theirs) in times.items():
        rows.append(run("rival", theirs, 1 + (name == "wrong"), instance=name, nodes=8))
    rows += [run("el0ps", 1e-4, instance="hard")]
    rows += [run("rival", 11.2, instance="hard", status="time_limit")]
    rows += [run(name, instance="harder", status="time_limit") for name in ("el0ps", "rival")]
    speed = ratios.speed(judge(rows)).query("experiment == 'all'").set_index("min_seconds")

    slow = speed.loc[1.0]
    assert (slow.finished, slow.rival_timeouts, slow.ours_unsolved, slow.left_out) == (2, 1, 0, 2)
    assert (slow.time_ratio, slow.node_ratio) == pytest.approx((100, 4))
    assert slow.time_ratio_with_timeouts == pytest.approx((200 * 50 * 1e5) ** (1 / 3))
    assert speed.loc[0.1].time_ratio == pytest.approx((200 * 50 * 4) ** (1 / 3))
    assert speed["least_ratio"].tolist() == pytest.approx([50, 4, 4])


def test_what_only_the_rival_solved_counts_against_us():
    rows = [run("el0ps", status="time_limit"), run("rival", 1.0), run("rival", 4.0, step=1)]
    judged = judge(rows)
    overall = ratios.speed(judged).iloc[0]
    assert (overall.finished, overall.ours_unsolved) == (0, 2)
    assert overall.time_ratio_with_timeouts == pytest.approx(0.2)
    assert overall.least_ratio == pytest.approx(0.1)
    shares = ratios.shares(judged).set_index("solver")
    assert shares["share_solved"].to_dict() == pytest.approx({"el0ps": 0, "rival": 2 / 3})
    assert shares["not_reached"].to_dict() == {"el0ps": 2, "rival": 1}


def test_a_time_out_with_a_false_bound_is_no_evidence_of_slowness():
    rows = [run("el0ps"), run("rival", status="time_limit", lower_bound=2.0)]
    overall = ratios.speed(judge(rows)).iloc[0]
    assert (overall.rival_timeouts, overall.left_out) == (0, 1)


@pytest.mark.parametrize(
    ("step", "published", "cplex", "outcome"),
    [
        (2, {}, {"time": 2.0}, "confirmed"),
        (2, {}, {"time": 0.5}, "contradicted"),
        (2, {}, {"status": "time_limit"}, "confirmed"),
        (2, {"time": 1.0}, {"status": "time_limit"}, "open at this limit"),
        (2, {"status": "time_limit"}, {"time": 2.0}, "contradicted"),
        (2, {"objective": 2.0}, {"time": 2.0}, "not testable here"),
        (2, {}, {"status": "skipped", "reason": "too large"}, "not testable here"),
        (1, {}, {"time": 2.0}, "reached"),
        (1, {}, {"time": 0.5}, "not reached"),
    ],
)
def test_a_claim_is_checked_with_the_papers_solver_at_a_stated_size(
    step, published, cplex, outcome
):
    rung = {"experiment": "scaling", "family": "riboflavin", "m": 71, "n": 4088, "step": step}
    rows = [run("el0ps_ref", **{"time": 0.01} | published), run("cplex", **cplex)]
    rows = [row | rung for row in [*rows, run("el0ps", 1e-4)]]
    assert not {"confirmed", "contradicted"} & {*claims.check(judge(rows))["outcome"]}
    rows = [row | {"instance": str(seed), "lmbd": seed} for row in rows for seed in range(5)]
    # A data set that is not the paper's says nothing about its claims.
    rows += [run("el0ps_ref", 9.0), run("cplex", 1e-3)]
    checked = claims.check(judge(rows)).query("rival == 'cplex' and problems == 'real data'")
    size, other = ("full", "reduced") if step == 2 else ("reduced", "full")
    checked = checked.set_index(["size", "solver"])
    assert checked.loc[(size, "el0ps_ref"), "outcome"] == outcome
    assert checked.loc[(other, "el0ps_ref"), "outcome"] == "not testable here"
    if "time" in cplex:
        ours = checked.loc[(size, "el0ps")]
        assert (ours.time_ratio, ours["columns"]) == (pytest.approx(cplex["time"] / 1e-4), "4,088")
