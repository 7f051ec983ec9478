"""The text that a run prints when it ends."""

import math

import pandas as pd
from tabulate import tabulate

from experiments.judging.ratios import OURS

_COUNTS = ["experiment", "solver", "ok", "planned", "wrong", "unsolved", "not_reached", "skipped"]
_LEGEND = f"""\
Ratios are geometric means of rival / {OURS}, over the n instances that both finished with the
verdict ok. "with time-outs" adds, at the limit, +k instances where only the rival timed out
(then it is a lower bound, >=) and -k that only the rival finished (then it is no bound, ~).
"left out" counts the rival's wrong answers and crashes, and instances that neither finished."""


def text(
    runs: pd.DataFrame, shares: pd.DataFrame, speed: pd.DataFrame, claims: pd.DataFrame, long: bool
) -> str:
    parts = [*_speed_tables(speed), _LEGEND] if long and not speed.empty else []
    parts.append(_solvers(shares, speed))
    if not (measured := claims.dropna(subset="time_ratio")).empty:
        parts.append(_claims(measured))
    absent = [
        f"{solver} did not run: {own['reason'].iloc[0]}"
        for solver, own in runs[runs["m"].notna()].groupby("solver", sort=False)
        if own["verdict"].eq("skipped").all()
    ]
    return "\n\n".join(filter(None, [*parts, "\n".join(absent)])) + "\n"


def _solvers(shares: pd.DataFrame, speed: pd.DataFrame) -> str:
    overall = speed[(speed["by"] == "all") & (speed["min_seconds"] == 0)]
    ratios = overall.set_index(["experiment", "rival"])["time_ratio"]
    ran = shares.loc[shares["planned"] > 0, _COUNTS]
    rows = [
        [*row, _times(ratios.get((row.experiment, row.solver), math.nan))]
        for row in ran.sort_values("experiment", kind="stable").itertuples(index=False)
    ]
    return tabulate(rows, [*_COUNTS, f"time / {OURS}"])


def _claims(claims: pd.DataFrame) -> str:
    shown = claims[["rival", "problems", "columns", "solver", "finished", "time_ratio"]]
    rows = [[*labels, int(count), _times(ratio)] for *labels, count, ratio in shown.to_numpy()]
    headers = ["against", "on", "columns", "solver", "both finished", "speed-up"]
    return "The paper's claims\n" + tabulate(rows, headers, disable_numparse=True)


def _speed_tables(speed: pd.DataFrame) -> list[str]:
    headers = ["experiment", "group", "n", "time", "nodes", "with time-outs", "left out"]
    shown = speed[(speed["min_seconds"] > 0) & (speed["experiment"] != "all")]
    return [
        f"{rival}, on the instances that take it {seconds:g} s or more\n"
        + tabulate(map(_line, table.itertuples()), headers, disable_numparse=True)
        for (rival, seconds), table in shown.groupby(["rival", "min_seconds"], sort=False)
    ]


def _line(row: pd.Series) -> list[object]:
    bound = ""
    if row.ours_unsolved:
        bound = (
            f"~ {_times(row.time_ratio_with_timeouts)} (+{row.rival_timeouts} -{row.ours_unsolved})"
        )
    elif row.rival_timeouts:
        bound = f">= {_times(row.time_ratio_with_timeouts)} (+{row.rival_timeouts})"
    ratios = _times(row.time_ratio), _times(row.node_ratio)
    return [row.experiment, row.group, row.finished, *ratios, bound, row.left_out or ""]


def _times(ratio: float) -> str:
    return "-" if math.isnan(ratio) else f"{ratio:.0f}x" if ratio >= 100 else f"{ratio:.3g}x"
