"""The paper's claims as the pages show them, from one run or from several."""

from typing import Any

import pandas as pd

from experiments.judging.claims import SETTLED
from experiments.judging.stated import LICENSED

Row = dict[str, Any]

_CLAIM = ["problems", "rival", "answers", "claim", "size", "stands_in_for"]
_WORDS = ("rival", "note", "columns", "stands_in_for", "coverage")


def rows(claims: pd.DataFrame, limit: float) -> list[Row]:
    """Put both solvers in one row. A reduced size and a stand-in show only where they ran."""
    claims = claims.astype(dict.fromkeys(_WORDS, object)).fillna(dict.fromkeys(_WORDS, ""))
    found = []
    for key, own in claims.groupby(_CLAIM, sort=False):
        row: Row = dict(zip(_CLAIM, key, strict=True))
        row["is_check"] = row["size"] == "full" and not row["stands_in_for"]
        if row["is_check"] or own["columns"].ne("").any():
            solvers = own.to_dict("records")
            found.append(row | {"solvers": solvers, "theirs": solvers[0], "limit": limit})
    return found


def in_short(*runs: list[Row]) -> dict[str, list[Row]]:
    """Sort the checks into confirmed, contradicted, licensed and open, and add the stand-ins.

    A check is told by the first run that settles it, or else by the first that has it at all.
    A stand-in is told by the run with the most instances.
    """
    versions: dict[tuple[str, ...], list[Row]] = {}
    for row in (row for run in runs for row in run if row["size"] == "full"):
        versions.setdefault(tuple(row[key] for key in _CLAIM), []).append(row)
    groups: dict[str, list[Row]] = {
        name: [] for name in (*SETTLED, "licensed", "open", "stand_ins")
    }
    for own in versions.values():
        tested = [row for row in own if row["theirs"]["columns"]]
        settled = [row for row in tested if row["theirs"]["outcome"] in SETTLED]
        if own[0]["stands_in_for"]:
            groups["stand_ins"] += sorted(tested, key=_instances)[-1:]
        elif settled:
            groups[settled[0]["theirs"]["outcome"]].append(settled[0])
        elif not tested and {*own[0]["rival"].split()} & {*LICENSED}:
            groups["licensed"].append(own[0])
        else:
            groups["open"].append((tested or own)[0])
    return groups


def fullest_curves(*runs: list[Row]) -> list[Row]:
    """Return each density's comparison with the authors' curve, from the run with most of it."""
    fullest: dict[str, Row] = {}
    for row in (row for run in runs for row in run):
        known = fullest.get(row["density"], row)
        fullest[row["density"]] = max(known, row, key=lambda each: each["instances"])
    return list(fullest.values())


def _instances(row: Row) -> float:
    return sum(row["theirs"][key] for key in ("finished", "rival_timeouts", "ours_unsolved"))
