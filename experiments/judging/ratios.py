"""Compare solvers: the share that each solved, and exp(mean log(rival's time / our time))."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from experiments.files import Json
from experiments.judging.verdicts import POINT

OURS = "el0ps"

# Keep the instances that take the rival at least this many seconds.
THRESHOLDS = (1.0, 0.1, 0.0)
_SHARES = ("ok", "planned", "share_solved", "wrong", "unsolved", "not_reached", "skipped")
_TOTALS = ("solve_time", "build_time")
_COLUMNS = [
    *("rival", "experiment", "by", "group", "min_seconds", "finished", "time_ratio", "node_ratio"),
    *("rival_timeouts", "ours_unsolved", "time_ratio_with_timeouts", "left_out", "least_ratio"),
]


def shares(runs: pd.DataFrame) -> pd.DataFrame:
    """Count each solver's verdicts and seconds. `planned` includes the points after a time-out."""
    rows = []
    for (experiment, solver), own in runs.groupby(["experiment", "solver"], sort=False):
        counts = own["verdict"].value_counts()
        row = {name: counts.get(name, 0) for name in ("ok", "wrong", "unsolved", "skipped")}
        points = own.drop_duplicates(["instance", "repeat"])["points"].sum()
        planned = points - row["skipped"]
        row |= {"not_reached": points - len(own), "planned": planned}
        row["share_solved"] = row["ok"] / planned if planned else math.nan
        row |= {name: own[name].sum(min_count=1) for name in _TOTALS}
        rows.append({"experiment": experiment, "solver": solver} | row)
    return pd.DataFrame(rows, columns=["experiment", "solver", *_SHARES, *_TOTALS])


def speed(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the ratios to each rival: overall, per experiment, family, and loss and penalty.

    `time_ratio` and `node_ratio` cover the instances that both `finished` with the verdict ok.
    `time_ratio_with_timeouts` adds, with the limit as the missing time, those that we finished
    and the rival timed out on (`rival_timeouts`), and those that only the rival finished
    (`ours_unsolved`). It is a lower bound if there are none of the latter. Whatever else the
    rival tried is `left_out`: wrong answers, crashes, and instances that neither finished.
    `least_ratio` is the smallest term of `time_ratio_with_timeouts`.
    """
    rows = [
        {"rival": rival}
        | labels
        | {"min_seconds": seconds}
        | compare(group[group["time"] >= seconds])
        for rival, own in paired(runs, OURS).groupby("solver", sort=False)
        for labels, group in _groups(own)
        for seconds in THRESHOLDS
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def paired(runs: pd.DataFrame, solver: str) -> pd.DataFrame:
    """Return a row for each point of each other solver, with `solver`'s figures as `..._ours`."""
    points = _points(runs[runs["verdict"] != "skipped"])
    ours = points[points["solver"] == solver]
    rivals = points[(points["solver"] != solver) & points["instance"].isin(ours["instance"])]
    figures = ours[[*POINT, "ok", "measured", "time", "nodes"]]
    return rivals.merge(figures, "left", POINT, suffixes=("", "_ours"))


def _points(runs: pd.DataFrame) -> pd.DataFrame:
    """Average the repeats. A point is ok if all of them are."""
    timed_out = (runs["status"] == "time_limit") & (runs["verdict"] != "wrong")
    runs = runs.assign(
        ok=runs["verdict"] == "ok",
        measured=timed_out | (runs["verdict"] == "ok"),
        time=runs["solve_time"].mask(timed_out, runs["time_limit"]).fillna(0.0),
        nodes=runs["nodes"].astype(float),
        pair=runs["datafit"] + "/" + runs["penalty"],
    )
    rules = {"ok": "all", "measured": "all", "time": "mean", "nodes": "mean"}
    rules |= dict.fromkeys(["time_limit", "m", "n", "lmbd", "points"], "first")
    return runs.groupby([*POINT, "solver", "family", "pair"], sort=False).agg(rules).reset_index()


def _groups(pairs: pd.DataFrame) -> Iterator[tuple[Json, pd.DataFrame]]:
    yield {"experiment": "all", "by": "all", "group": "all"}, pairs
    for experiment, part in pairs.groupby("experiment", sort=False):
        yield {"experiment": experiment, "by": "all", "group": "all"}, part
        for by in "family", "pair":
            for name, group in part.groupby(by, sort=False):
                yield {"experiment": experiment, "by": by, "group": name}, group


def compare(pairs: pd.DataFrame) -> Json:
    """Return the columns of `speed` from `finished` on, for some rows of `paired`."""
    theirs, ours = pairs["ok"].astype(bool), pairs["ok_ours"].eq(True)
    finished = pairs[theirs & ours]
    rival_timeouts = ~theirs & ours & pairs["measured"].astype(bool)
    counted = theirs | rival_timeouts
    our_time = pairs["time_ours"].where(ours, pairs["time_limit"])
    with_timeouts = (pairs["time"] / our_time)[counted]
    return {
        "finished": len(finished),
        "time_ratio": _geometric_mean(finished["time"] / finished["time_ours"]),
        # A solver that closes the root may count no node.
        "node_ratio": _geometric_mean(finished["nodes"].clip(1) / finished["nodes_ours"].clip(1)),
        "rival_timeouts": rival_timeouts.sum(),
        "ours_unsolved": (theirs & ~ours).sum(),
        "time_ratio_with_timeouts": _geometric_mean(with_timeouts),
        "left_out": (~counted).sum(),
        "least_ratio": with_timeouts.min(),
    }


def _geometric_mean(ratios: pd.Series) -> float:
    return float(np.exp(np.log(ratios.astype(float)).mean()))
