"""The points that the paper's authors published for a later version of Figure 3, and ours by them.

They are from `l0exp/saves/section_6.3_*.csv` in github.com/TheoGuyard/l0exp, at commit 2998a1b1:
how many of 100 instances each solver proved within each number of seconds, on their machine.
"""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.files import Json
from experiments.judging import stated

FEWEST_INSTANCES = 30
_SOLVER = "el0ps_ref"
_NONZEROS = 10
# Kolmogorov and Smirnov's critical value for two samples, at the level of 5%.
_CRITICAL = 1.358


def published(settings: Json) -> dict[str, pd.DataFrame]:
    """Return the percentages by seconds and solver, for each density that a run shares."""
    is_theirs = list(settings["mixture_size"]) == [*stated.MIXTURE_SHAPE, _NONZEROS]
    if not (is_theirs and settings["protocol"] == "published"):
        return {}
    table = pd.read_csv(Path(__file__).parents[1] / "authors_figure3.csv", index_col=[0, 1])
    table.columns = table.columns.astype(float)
    shared = [name for name in settings["densities"] if name in table.index.unique("density")]
    return {density: table.loc[density].T for density in shared}


def compare(runs: pd.DataFrame, settings: Json) -> list[Json]:
    """Hold our runs of their solver against their curve of it, density by density.

    `is_reproduced` if the shares never differ by more than two samples of one law would.
    It is None with too few instances, or with a limit before their first point.
    """
    runs = runs[(runs["experiment"] == "mixtures") & (runs["solver"] == _SOLVER)]
    rows = []
    for density, curves in published(settings).items():
        own = runs[(runs["family"] == density) & ~runs["status"].isin(["skipped", "error"])]
        if own.empty:
            continue
        times = own["solve_time"].where(own["verdict"] == "ok", math.inf).to_numpy(float)
        theirs = curves[_SOLVER]
        within = theirs[theirs.index <= own["time_limit"].min()]
        shares = 100 * (times[:, None] <= within.index.to_numpy()).mean(axis=0)
        distance = (within - shares).abs().max()
        allowed = 100 * _CRITICAL * math.sqrt(1 / len(own) + 1 / stated.MIXTURES_A_DENSITY)
        can_tell = len(own) >= FEWEST_INSTANCES and len(within)
        row = {"density": density, "instances": len(own), "distance": distance, "allowed": allowed}
        row["is_reproduced"] = bool(distance <= allowed) if can_tell else None
        row["median"] = float(np.median(times))
        row["their_median"] = math.exp(np.interp(50, theirs, np.log(theirs.index)))
        row["is_quicker"] = row["median"] < row["their_median"]
        rows.append(row)
    return rows
