"""The text that a run prints when it ends."""

import math

import pandas as pd
from tabulate import tabulate

from experiments.ratios import OURS

_LEGEND = f"""\
Ratios are geometric means of rival / {OURS}, over the n instances that both finished with the
verdict ok. "with time-outs" adds, at the limit, +k instances where only the rival timed out
(then it is a lower bound, >=) and -k that only the rival finished (then it is no bound, ~).
"left out" counts the rival's wrong answers and crashes, and instances that neither finished."""


def text(runs: pd.DataFrame, shares: pd.DataFrame, speed: pd.DataFrame | None) -> str:
    parts = [] if speed is None or speed.empty else [*_speed_tables(speed), _LEGEND]
    parts.append(tabulate(shares.drop(columns="share_solved"), "keys", showindex=False))
    for solver, own in runs[runs["m"].notna()].groupby("solver", sort=False):
        if own["verdict"].eq("skipped").all():
            parts.append(f"{solver} did not run: {own['reason'].iloc[0]}")
    return "\n\n".join(parts) + "\n"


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
