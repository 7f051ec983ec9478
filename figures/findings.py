"""What a run found, for the templates of the report and of the results page."""

import json
import math
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from figures import style
from figures.reading import read_table

_CLAIM = ["problems", "rival", "claim", "size"]
_EXPERIMENTS = {
    "regpath": "Paths",
    "reference": "Reference rows",
    "mixtures": "Mixtures",
    "scaling": "Scaling",
    "subsets": "Best subsets",
}
CAPTIONS = {
    "figure2": "Figure 2. Solve time along regularization paths. A hollow mark on the limit is a "
    "solver's first time-out, where its path ends.",
    "figure3": "Figure 3. Share of the Bernoulli mixtures that is solved within a time. A solver "
    "that was skipped has no curve.",
    "figure4": "Figure 4. Solve time against the number of columns. Each solver goes on until it "
    "times out (a hollow mark on the limit) or its licence ends (a bar through its last point).",
    "figure5": "Figure 5. Time to prove the best subset of each size, with a ridge. A hollow mark "
    "is a time-out. Several at one point are stacked above the limit.",
    "figure1": "Figure 1. The regularizer g and its convex envelope, for three penalties.",
}

Row = dict[str, Any]


def render(template: str, folder: Path, **more: object) -> str:
    """Fill a template from the tables in `folder`. An HTML template escapes every name."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=jinja2.select_autoescape(["html.j2"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"times": _times, "seconds": _seconds, "solver": style.label}
    environment.filters["with_timeouts"] = _with_timeouts
    names = {"experiments": _EXPERIMENTS, "captions": CAPTIONS}
    return environment.get_template(template).render(_findings(folder) | names | more)


def _findings(folder: Path) -> Row:
    about = json.loads((folder / "about.json").read_bytes())
    runs, solved, speed = (
        read_table(folder / f"{name}.csv") for name in ("runs", "solved", "speed")
    )
    speed = speed[speed["min_seconds"] == 0]
    faults = runs["status"].isin(["error", "memory_limit", "build_limit"])
    return about | {
        "counts": runs["verdict"].value_counts().to_dict(),
        "solvers": _solvers(solved, speed, about["settings"]["experiments"]),
        "families": speed[speed["by"] == "family"].to_dict("records"),
        "claims": _claims(read_table(folder / "claims.csv")),
        "older_clock": int((runs["record"].notna() & runs["build_time"].isna()).sum()),
        "not_available": runs.loc[runs["m"].isna(), "family"].unique(),
        "wrong": runs[runs["verdict"] == "wrong"].to_dict("records"),
        "failed": runs[faults].to_dict("records"),
        "skipped": _skipped(runs),
    }


def _times(ratio: float) -> str:
    return "–" if math.isnan(ratio) else f"{ratio:,.0f}×" if ratio >= 100 else f"{ratio:.3g}×"


def _seconds(seconds: float) -> str:
    if math.isnan(seconds) or not seconds:
        return "–"
    return f"{seconds:,.0f} s" if seconds >= 100 else f"{seconds:.3g} s"


def _with_timeouts(row: Row) -> str:
    sign = "≈ " if row["ours_unsolved"] else "≥ " if row["rival_timeouts"] else ""
    return sign + _times(row["time_ratio_with_timeouts"])


def _solvers(solved: pd.DataFrame, speed: pd.DataFrame, experiments: list[str]) -> list[Row]:
    """Join each solver's share of an experiment with its ratio there, if it has one."""
    overall = speed[speed["by"] == "all"].to_dict("records")
    ratios = {(row["experiment"], row["rival"]): row for row in overall}
    order = list(style.line_styles(solved["solver"]))
    rows = solved[solved["planned"] > 0].to_dict("records")
    rows.sort(key=lambda row: (experiments.index(row["experiment"]), order.index(row["solver"])))
    return [row | {"speed": ratios.get((row["experiment"], row["solver"]))} for row in rows]


def _claims(claims: pd.DataFrame) -> list[Row]:
    """Put both solvers in one row. A reduced size shows only where it was tested."""
    rows = []
    for key, own in claims.fillna({"rival": ""}).groupby(_CLAIM, sort=False):
        row = dict(zip(_CLAIM, key, strict=True))
        if row["size"] == "full" or own["columns"].notna().any():
            solvers = own.fillna({"note": "", "columns": ""}).to_dict("records")
            rows.append(row | {"solvers": solvers})
    return rows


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
