"""Judge each run by the harness's own scores, and by every other run of the same instance."""

from pathlib import Path

import pandas as pd

from experiments.files import Json, read_json

POINT = ["experiment", "instance", "step"]
COLUMNS = [
    *("experiment", "instance", "solver", "lmbd", "status", "solve_time", "objective"),
    *("lower_bound", "nodes", "nnz", "verdict", "reason", "stated_objective", "refit_objective"),
    *("family", "datafit", "penalty", "m", "n", "step", "points", "lmbd_ratio", "repeat"),
    *("time_limit", "record", "build_time", "max_nnz"),
]
_COUNTS = ("nodes", "nnz", "m", "n", "max_nnz")

_STATED_TOLERANCE = 1e-4
_SUPPORT_TOLERANCE = 1e-6


def read_rows(batches: list[Path], *experiments: str) -> list[Json]:
    rows = (row for batch in batches for row in read_json(batch)["rows"])
    return [row for row in rows if row["experiment"] in experiments]


def judge(rows: list[Json]) -> pd.DataFrame:
    """Return the table of runs.csv."""
    best = _best_supports(rows)
    judged = [row | _verdict(row, best.get(_point(row))) for row in rows]
    runs = pd.DataFrame(judged, columns=COLUMNS)
    counts = {name: pd.to_numeric(runs[name]).round().astype("Int64") for name in _COUNTS}
    return runs.assign(**counts).astype({"solve_time": float, "build_time": float})


def _point(row: Json) -> tuple[object, ...]:
    return tuple(row[key] for key in POINT)


def _best_supports(rows: list[Json]) -> dict[tuple[object, ...], tuple[float, str]]:
    """Map each instance to its lowest refitted objective, and to who found that support.

    A run that timed out or is wrong counts too: its point is feasible all the same.
    """
    best: dict[tuple[object, ...], tuple[float, str]] = {}
    for row in rows:
        for key, finder in ("refit_objective", row["solver"]), ("best_known", "the reference file"):
            if row.get(key) is not None:
                candidate = row[key], finder
                best[_point(row)] = min(best.get(_point(row), candidate), candidate)
    return best


def _verdict(row: Json, best: tuple[float, str] | None) -> Json:
    if row["status"] == "skipped":
        return {"verdict": "skipped"}
    bound = row.get("lower_bound")
    if bound is not None and best is not None and _exceeds(bound, best[0]):
        reason = f"its lower bound is {bound:.10g}, but {best[1]} has a point with {best[0]:.10g}"
        return {"verdict": "wrong", "reason": reason}
    if row["status"] != "optimal":
        return {"verdict": "unsolved", "reason": row["reason"] or "it stopped at the limit"}
    if not row["feasible"]:
        reason = "x is out of bounds, not finite, of the wrong length or has too many nonzeros"
        return {"verdict": "wrong", "reason": reason}

    stated, objective, refit = row["stated_objective"], row["objective"], row["refit_objective"]
    if stated is None or abs(stated - objective) > _STATED_TOLERANCE * abs(objective):
        reason = f"it states the objective {stated}, but its x gives {objective:.10g}"
        return {"verdict": "wrong", "reason": reason}
    assert best is not None
    if _exceeds(refit, best[0]):
        reason = f"its support gives {refit:.10g}, but {best[1]} has one with {best[0]:.10g}"
        return {"verdict": "wrong", "reason": reason}
    return {"verdict": "ok"}


def _exceeds(value: float, best: float) -> bool:
    return value - best > _SUPPORT_TOLERANCE * abs(best)
