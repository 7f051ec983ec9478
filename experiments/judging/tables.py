"""The steps that turn batches of runs into CSV files."""

from pathlib import Path

import numpy as np
import pandas as pd

from experiments.files import Json, digest, read_json, write_json
from experiments.instances.paths import PENALTIES, path_ratios
from experiments.judging import claims, ratios, summary, verdicts

# The paper's LaTeX reads these columns, whether or not the solver ran.
_PAPER_SOLVERS = ("cplex", "mosek", "mosek_oa", "l0bnb", "el0ps")
_SHORTEST_TIME = 1e-4
_GRID_POINTS = 300


def regpath(inputs: list[Path], outputs: list[Path], settings: Json) -> None:
    """Write the runs, then each path's mean times. A point counts if every repeat solved it."""
    runs = verdicts.judge(verdicts.read_rows(inputs, "regpath"))
    runs.to_csv(outputs[0], index=False)
    paths = [
        f"{entry['slug']}/{penalty}" for penalty in PENALTIES for entry in settings["datasets"]
    ]
    for instance, output in zip(paths, outputs[1:], strict=True):
        solved = runs[(runs["instance"] == instance) & (runs["verdict"] == "ok")]
        table = pd.DataFrame({"lgrid": path_ratios(settings["points"])})
        for solver in _solvers(settings):
            times = solved[solved["solver"] == solver].groupby("step")["solve_time"]
            table[f"{solver}_solve_time"] = times.mean()[times.count() == settings["repeats"]]
        table.insert(1 + len(_PAPER_SOLVERS), "max_solve_time", settings["time_limit"])
        table.to_csv(output, index=False, na_rep="nan")


def mixtures(inputs: list[Path], outputs: list[Path], settings: Json) -> None:
    """Write the percentage of each density's instances that is solved within each time."""
    runs = verdicts.judge(verdicts.read_rows(inputs, "mixtures"))
    tgrid = np.geomspace(_SHORTEST_TIME, settings["time_limit"], _GRID_POINTS)
    for density, output in zip(settings["densities"], outputs, strict=True):
        table = pd.DataFrame({"tgrid": tgrid})
        for solver in _solvers(settings):
            own = runs[(runs["family"] == density) & (runs["solver"] == solver)]
            times = np.sort(own.loc[own["verdict"] == "ok", "solve_time"])
            solved = 100 * np.searchsorted(times, tgrid, side="right") / settings["instances"]
            table[solver] = solved if (own["verdict"] != "skipped").any() else np.nan
        table.to_csv(output, index=False, na_rep="nan")


def scaling(inputs: list[Path], outputs: list[Path]) -> None:
    """Write each solver's mean time at each number of columns."""
    _curves(inputs, "scaling").to_csv(outputs[0], index=False)


def subsets(inputs: list[Path], outputs: list[Path]) -> None:
    """Write each solver's mean time at each size."""
    _curves(inputs, "subsets").to_csv(outputs[0], index=False)


def runs(inputs: list[Path], outputs: list[Path], settings: Json, statuses: list[str]) -> None:
    """Write runs.csv, solved.csv, speed.csv, claims.csv, about.json and summary.txt."""
    *tables, about_file, summary_file = outputs
    batches = [path for path in inputs if str(path) not in statuses]
    rows = verdicts.read_rows(batches, *settings["experiments"])
    judged = verdicts.judge(rows)
    shares, speed, checked = ratios.shares(judged), ratios.speed(judged), claims.check(judged)
    for table, output in zip([judged, shares, speed, checked], tables, strict=True):
        table.to_csv(output, index=False)

    origins = [
        {key: row[key] for key in ("solver", "versions", "machine")}
        for row in rows
        if "machine" in row
    ]
    about = {
        "format": 1,
        "settings": settings,
        "origins": list({digest(origin): origin for origin in origins}.values()),
        "datasets": [{"penalties": {}} | read_json(path) for path in statuses],
    }
    write_json(about_file, about)
    text = summary.text(judged, shares, speed, checked, settings["preset"] == "speed")
    summary_file.write_text(text, encoding="utf-8")


def _curves(batches: list[Path], experiment: str) -> pd.DataFrame:
    """Return a row for each point and solver: its count of each ending, and its mean times."""
    runs = verdicts.judge(verdicts.read_rows(batches, experiment)).dropna(subset="m")
    keys = ["family", "datafit", "penalty", "solver"]
    runs = runs.assign(
        draws=runs.groupby(keys)["instance"].transform("nunique"),
        **{name: runs["verdict"] == name for name in ("ok", "wrong", "skipped")},
        timed_out=runs["status"] == "time_limit",
    )
    rules = dict.fromkeys(["m", "n", "max_nnz", "time_limit", "draws"], "first")
    rules |= dict.fromkeys(["ok", "wrong", "timed_out", "skipped"], "sum")
    rules |= dict.fromkeys(["solve_time", "build_time"], "mean")
    return runs.groupby([*keys, "step"], sort=False).agg(rules).reset_index()


def _solvers(settings: Json) -> list[str]:
    return list(dict.fromkeys([*_PAPER_SOLVERS, *settings["solvers"]]))
