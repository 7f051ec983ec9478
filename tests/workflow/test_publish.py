"""docs/results.md, and the command that writes it."""

import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

from figures.headlines import headlines
from figures.publish import claims_runs, page, publish
from figures.reading import read_table

DOCS = Path(__file__).resolve().parents[2] / "docs"


def test_the_committed_page_follows_from_the_committed_tables():
    text = page(DOCS / "standard", *claims_runs(DOCS))
    assert text == (DOCS / "results.md").read_text(encoding="utf-8")


@pytest.fixture
def run(tmp_path):
    """A finished run of two solvers, with a message that names a folder of this machine."""
    run = shutil.copytree(DOCS / "standard", tmp_path / "results" / "standard")
    runs = pd.read_csv(run / "runs.csv", dtype=str, keep_default_na=False)
    runs = runs[runs["solver"].isin(["el0ps", "mosek"])].copy()
    reason = f"Put 'a b' in {tmp_path}/data, from https://example.org/a/b."
    runs.loc[runs["verdict"] == "skipped", "reason"] = reason
    runs.to_csv(run / "runs.csv", index=False)
    about = json.loads((run / "about.json").read_bytes())
    about["datasets"][0]["notes"] = [reason]
    (run / "about.json").write_text(json.dumps(about))
    (run / "records").mkdir()
    (run / "report.html").touch()
    (tmp_path / "docs").mkdir()
    return run


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_it_replaces_every_file_and_names_no_folder(run, tmp_path):
    docs = tmp_path / "docs"
    publish(run, docs)
    (docs / "standard" / "regpath" / "of-an-earlier-run.csv").touch()
    publish(run, docs)
    assert contents(docs / "standard").keys() == contents(DOCS / "standard").keys()
    assert not any(bytes(tmp_path) in content for content in contents(docs).values())
    assert "in …, from https://example.org/a/b" in (docs / "results.md").read_text(encoding="utf-8")
    times = [pd.read_csv(folder / "runs.csv")["solve_time"] for folder in (run, docs / "standard")]
    assert times[0].equals(times[1])


def test_an_unfinished_run_changes_nothing(run, tmp_path):
    publish(run, tmp_path / "docs")
    before = contents(tmp_path / "docs")
    os.utime(run / "report.html", (0, 0))
    with pytest.raises(ValueError, match="older than its tables"):
        publish(run, tmp_path / "docs")
    (run / "claims.csv").unlink()
    with pytest.raises(ValueError, match="no claims.csv"):
        publish(run, tmp_path / "docs")
    assert contents(tmp_path / "docs") == before


def test_it_never_replaces_a_run_or_a_folder_of_the_user(run, tmp_path):
    (tmp_path / "docs" / "standard").mkdir()
    for docs in run.parent, tmp_path / "docs":
        with pytest.raises(ValueError, match="does not hold published results"):
            publish(run, docs)
    assert (run / "records").is_dir()


def test_parts_of_the_claims_add_up_and_a_run_replaces_only_what_it_repeats(run, tmp_path):
    docs = tmp_path / "docs"
    publish(run, docs)
    source = next(folder for folder in claims_runs(DOCS) if "within_100_s" in folder.name)

    def published(*parts, without=""):
        results = shutil.copytree(source, tmp_path / "-".join(parts))
        about = json.loads((results / "about.json").read_bytes())
        about["settings"]["claims"] = parts
        (results / "about.json").write_text(json.dumps(about))
        runs = pd.read_csv(results / "runs.csv", dtype=str, keep_default_na=False)
        runs[runs["experiment"] != without].to_csv(results / "runs.csv", index=False)
        (results / "report.html").touch()
        publish(results, docs)
        short = (docs / "results.md").read_text(encoding="utf-8").split("## Our solver")[0]
        verdicts = "200 of 200 solved" in short, "L0bnb, mended: " in short
        return [folder.name for folder in claims_runs(docs)], *verdicts

    assert published("within_100_s", without="regpath") == (["within_100_s"], True, False)
    both = ["l0bnb_paths", "within_100_s"]
    assert published("l0bnb_paths", without="mixtures") == (both, True, True)
    before = contents(docs)
    publish(run, docs)
    assert contents(docs) == before
    assert published("within_100_s", "l0bnb_paths") == (["-".join(both)], True, True)


def test_the_headlines_count_instances_and_not_runs():
    """Ours is slower on the first instance, too quick to count on the second, and times out on
    the third. Two rivals solve all three, and a fourth solver is wrong once.
    """
    times = {"el0ps": [2.0, 0.05, 30.0], "a": [1.0, 0.01, 5.0], "b": [1.5, 0.02, 6.0], "c": [0] * 3}
    template = read_table(DOCS / "standard" / "runs.csv").iloc[0].to_dict()
    rows = []
    for solver, own in times.items():
        for instance, seconds in enumerate(own):
            verdict = "unsolved" if seconds in (0, 30) else "ok"
            verdict = "wrong" if (solver, instance) == ("c", 0) else verdict
            status = "time_limit" if verdict == "unsolved" else "optimal"
            run = {"solver": solver, "instance": str(instance), "points": 1, "step": 0}
            rows.append(
                template | run | {"status": status, "verdict": verdict, "solve_time": seconds}
            )
    assert headlines(pd.DataFrame(rows), "el0ps") == {
        "instances": 3,
        "solved": 2,
        "solved_by_a_rival": 3,
        "only_by_a_rival": 1,
        "noticeable": 0.1,
        "rival_quicker": 1,
        "wrong": {"c": 1},
    }
