"""The few figures with which the results page opens."""

from typing import Any

import pandas as pd

from experiments.judging.points import points
from experiments.judging.ratios import paired
from experiments.judging.verdicts import POINT

_NOTICEABLE = 0.1  # seconds. Below this, which solver is quicker is mostly a matter of start-up.


def headlines(runs: pd.DataFrame, reference: str) -> dict[str, Any]:
    """Compare the reference solver with all the other exact ones at once."""
    each = points(runs)
    ours, pairs = each[each["solver"] == reference], paired(each, reference)
    proven = pairs[pairs["ok"]]
    slow = proven[proven["ok_ours"] & (proven["charged_ours"] >= _NOTICEABLE)]
    wrong = runs.loc[runs["verdict"] == "wrong", "solver"]
    return {
        "instances": len(ours),
        "solved": int(ours["ok"].sum()),
        "solved_by_a_rival": _instances(proven),
        "only_by_a_rival": _instances(proven[~proven["ok_ours"]]),
        "noticeable": _NOTICEABLE,
        "rival_quicker": _instances(slow[slow["time"] < slow["charged_ours"]]),
        "wrong": wrong.value_counts().sort_index().to_dict(),
    }


def _instances(rows: pd.DataFrame) -> int:
    return len(rows.drop_duplicates(POINT))
