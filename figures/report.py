"""report.html: one page that needs no other file. The template escapes every name."""

import base64
import json
import math
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from figures import style
from figures.reading import read_table

_CLAIM = ["problems", "rival", "claim", "size"]

Row = dict[str, Any]


def write(inputs: list[Path], outputs: list[Path]) -> None:
    files = {path.name: path for path in inputs}
    about = json.loads(files["about.json"].read_bytes())
    runs, solved, speed = (read_table(files[f"{name}.csv"]) for name in ("runs", "solved", "speed"))
    speed = speed[speed["min_seconds"] == 0]
    faults = runs["status"].isin(["error", "memory_limit", "build_limit"])

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"times": _times, "seconds": _seconds, "solver": style.label}
    page = environment.get_template("report.html.j2").render(
        **about,
        counts=runs["verdict"].value_counts().to_dict(),
        pictures={path.stem: _embedded(path) for path in inputs if path.suffix == ".png"},
        solvers=_solvers(solved, speed, about["settings"]["experiments"]),
        families=speed[speed["by"] == "family"].to_dict("records"),
        claims=_claims(read_table(files["claims.csv"])),
        older_clock=int((runs["record"].notna() & runs["build_time"].isna()).sum()),
        not_available=runs.loc[runs["m"].isna(), "family"].unique(),
        wrong=runs[runs["verdict"] == "wrong"].to_dict("records"),
        failed=runs[faults].to_dict("records"),
        skipped=_skipped(runs),
    )
    outputs[0].write_text(page, encoding="utf-8")


def _embedded(path: Path) -> str:
    return "data:image/png;base64," + base64.b64encode(path.read_bytes()).decode()


def _times(ratio: float) -> str:
    return "–" if math.isnan(ratio) else f"{ratio:,.0f}×" if ratio >= 100 else f"{ratio:.3g}×"


def _seconds(seconds: float) -> str:
    if math.isnan(seconds) or not seconds:
        return "–"
    return f"{seconds:,.0f} s" if seconds >= 100 else f"{seconds:.3g} s"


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
