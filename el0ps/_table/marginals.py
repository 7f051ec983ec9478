"""What stands in a table's margins and is no data: row counters, and rows of totals."""

import re
from collections.abc import Sequence

import numpy as np

from el0ps._table import names
from el0ps._table.build import Predictor
from el0ps._table.column import Column
from el0ps._table.model import Numbers, Reading, Vector, listing

_IDENTIFIER = re.compile(r"(?i:(.*[\W_])?id|row[\W_]?(names?|number|no)?)|.*[a-z]I[dD]")
_SUMMARY = re.compile(
    r"((grand |sub-?)?totals?|totale?|sum|summe|somme|gesamt|mean|average|median|moyenne):?", re.I
)


def may_name_rows(column: Column) -> bool:
    """Numbers that all have decimals or signs are measurements that lost their name."""
    return not column.readings or any(
        ((values >= 0) & (values % 1 == 0)).any() for values in column.readings.values()
    )


def without_counters(predictors: list[Predictor], reading: Reading) -> list[Predictor]:
    """A counter stays if the user asks for it, or if there is nothing else to predict from."""
    counters = [
        column.name
        for column in predictors
        if isinstance(column, Numbers)
        and _counts_rows(*column)
        and not names.is_among(column.name, reading.always)
    ]
    if len(counters) in (0, len(predictors)):
        return predictors
    reading.notes.append(f"Left out the columns that number the rows: {listing(counters)}.")
    return [column for column in predictors if column.name not in counters]


def ends_in_summary(first: Column) -> bool:
    """Whether the first column labels the last row as a total or a mean."""
    last = "" if first.parsed else first.cells[-1]
    return first.rows.size > 1 and bool(_SUMMARY.fullmatch(last)) and first.counts[last] == 1


def ends_in_totals(columns: Sequence[Predictor]) -> bool:
    """A last row that adds up the others would pass for one extreme observation."""
    filled = [c.values for c in columns if isinstance(c, Numbers) and not np.isnan(c.values[-1])]
    # Sums of a term or two also arise by chance.
    return all(map(_ends_in_its_sum, filled)) and any(
        values[-1] and np.count_nonzero(values[:-1]) > 2 for values in filled
    )


def _counts_rows(name: str, values: Vector) -> bool:
    """Whole numbers that count up from 0 or 1 and skip a few at most, or all differ under `id`."""
    is_identifier = _IDENTIFIER.fullmatch(name)
    if values.size < 4 or not (is_identifier or values[0] in (0, 1)):
        return False
    values = values[~np.isnan(values)]
    if values.size < 4 or (values % 1).any():
        return False
    if is_identifier:
        return np.unique(values).size == values.size
    steps = np.diff(values)
    return bool((steps > 0).all() and np.mean(steps == 1) >= 0.9)


def _ends_in_its_sum(values: Vector) -> bool:
    return bool(np.isclose(values[-1], np.nansum(values[:-1]), rtol=1e-3, atol=1e-9))
