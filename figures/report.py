"""report.html: one page that needs no other file. The template escapes every name."""

import base64
import json
import math
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

import datasets
from figures import style
from figures.reading import read_table

# The paper's speed-ups, as the range of the ratio.
_CLAIMS = {"cplex": (100, 1000), "mosek": (100, 1000), "l0bnb": (10, 100)}
_PAPER_MIXTURES = [500, 1000, 10]

Row = dict[str, Any]


def write(inputs: list[Path], outputs: list[Path]) -> None:
    files = {path.name: path for path in inputs}
    about = json.loads(files["about.json"].read_bytes())
    runs, solved, speed = (read_table(files[f"{name}.csv"]) for name in ("runs", "solved", "speed"))
    speed = speed[speed["min_seconds"] == 0]
    faults = runs["status"].isin(["error", "memory_limit"])

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"times": _times, "solver": style.label}
    page = environment.get_template("report.html.j2").render(
        **about,
        counts=runs["verdict"].value_counts().to_dict(),
        pictures={path.stem: _embedded(path) for path in inputs if path.suffix == ".png"},
        solvers=_solvers(solved, speed),
        families=speed[speed["by"] == "family"].to_dict("records"),
        claims=[_claim(rival, runs, speed, about["settings"]) for rival in _CLAIMS],
        wrong=runs[runs["verdict"] == "wrong"].to_dict("records"),
        failed=runs[faults].to_dict("records"),
        skipped=_skipped(runs),
    )
    outputs[0].write_text(page, encoding="utf-8")


def _embedded(path: Path) -> str:
    return "data:image/png;base64," + base64.b64encode(path.read_bytes()).decode()


def _times(ratio: float) -> str:
    return "–" if math.isnan(ratio) else f"{ratio:,.0f}×" if ratio >= 100 else f"{ratio:.3g}×"


def _solvers(solved: pd.DataFrame, speed: pd.DataFrame) -> list[Row]:
    """Join each solver's share of an experiment with its ratio there, if it has one."""
    overall = speed[speed["by"] == "all"].to_dict("records")
    ratios = {(row["experiment"], row["rival"]): row for row in overall}
    order = list(style.line_styles(solved["solver"]))
    rows = solved[solved["planned"] > 0].to_dict("records")
    rows.sort(
        key=lambda row: (
            row["experiment"] == "mixtures",
            row["experiment"],
            order.index(row["solver"]),
        )
    )
    return [row | {"speed": ratios.get((row["experiment"], row["solver"]))} for row in rows]


def _claim(rival: str, runs: pd.DataFrame, speed: pd.DataFrame, settings: Row) -> Row:
    """Only the paper's own problems test its claim, so they are pooled apart from the others."""
    families = set(datasets.PAPER)
    if settings["mixture_size"] == _PAPER_MIXTURES:
        families |= set(datasets.DENSITIES)
    own = speed[(speed["rival"] == rival) & (speed["by"] == "family")]
    of_paper = own["group"].isin(families)
    return {
        "rival": rival,
        "range": _CLAIMS[rival],
        "of_paper": _pooled(own[of_paper]),
        "others": _pooled(own[~of_paper]),
        "why_not": _why_not(
            rival, runs[runs["family"].isin(families) & runs["m"].notna()], settings
        ),
    }


def _pooled(rows: pd.DataFrame) -> Row | None:
    """The geometric mean of several families is that of their means, weighted by their counts."""
    rows = rows.dropna(subset="time_ratio_with_timeouts")
    if rows.empty:
        return None
    counts = rows[["finished", "rival_timeouts", "ours_unsolved"]]
    weights = {"time_ratio": counts["finished"], "time_ratio_with_timeouts": counts.sum(axis=1)}
    means = {
        column: math.exp((np.log(rows[column]) * weight).sum() / weight.sum())
        if weight.any()
        else math.nan
        for column, weight in weights.items()
    }
    return means | counts.sum().to_dict() | {"families": rows["group"].unique()}


def _why_not(rival: str, paper_runs: pd.DataFrame, settings: Row) -> str:
    own = paper_runs[paper_runs["solver"] == rival]
    if rival not in settings["solvers"]:
        return "it is not among this run's solvers"
    if own.empty:
        return "this run has none of them"
    if own["verdict"].eq("skipped").all():
        return "; ".join(own["reason"].dropna().unique()[:2])
    return "no instance has a time for both solvers"


def _skipped(runs: pd.DataFrame) -> list[Row]:
    """One row for each reason of each solver. Missing data sets have a section of their own."""
    skipped = runs[(runs["verdict"] == "skipped") & runs["m"].notna()]
    return [
        {"solver": solver, "reason": reason, "runs": len(rows), "where": _where(rows, runs)}
        for (solver, reason), rows in skipped.fillna({"reason": ""}).groupby(["solver", "reason"])
    ]


def _where(rows: pd.DataFrame, runs: pd.DataFrame) -> list[str]:
    """Name each family, with the penalty if the other one is not concerned."""
    places = []
    for family, part in rows.groupby("family", sort=False):
        whole = part["penalty"].nunique() == runs.loc[runs["family"] == family, "penalty"].nunique()
        places.append(str(family) if whole else f"{family} ({part['penalty'].iloc[0]})")
    return places
