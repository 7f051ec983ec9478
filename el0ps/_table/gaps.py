"""Gaps in the target and in columns of numbers: leave out rows or columns, or fill them in."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from el0ps._table import names
from el0ps._table.model import Indices, Numbers, Reading, counted, first_few, listing, quoted

MISSING = ("drop-rows", "drop-columns", "mean")

Mask = NDArray[np.bool_]


def settle(
    target: Numbers, columns: Sequence[Numbers], rows: Indices, reading: Reading
) -> tuple[Mask, dict[str, Numbers]]:
    """Return the rows to fit, and the columns to fit, by name, with no gap in those rows."""
    used = ~np.isnan(target.values)
    _note_rows(rows[~used], f"with no {target.name!r}", reading)
    kept = {column.name: column for column in columns}
    gaps = {name: np.isnan(values) & used for name, values in columns}
    gaps = {name: mask for name, mask in gaps.items() if mask.any()}
    if empty := [name for name, mask in gaps.items() if mask[used].all()]:
        reading.notes.append(f"Left out the columns with no value: {listing(empty)}.")
    for name in empty:
        del kept[name], gaps[name]
    if not gaps:
        return used, kept

    way = reading.missing or _default(gaps, used, len(kept), rows, reading)
    if way == "mean":
        reading.notes.append(f"Filled each gap with the mean of its column: {_tally(gaps)}.")
        return used, kept | {name: _filled(kept[name], used) for name in gaps}
    dropped = [name for name in gaps if not names.is_among(name, reading.always)]
    if way == "drop-columns" and dropped:
        reading.notes.append(f"Left out the columns with gaps: {listing(dropped)}.")
        for name in dropped:
            del kept[name], gaps[name]
    if gaps:
        gapped = _in_any(gaps)
        _note_rows(rows[gapped], f"with a gap in {listing(list(gaps), 5)}", reading)
        used &= ~gapped
    return used, kept


def _default(gaps: dict[str, Mask], used: Mask, n: int, rows: Indices, reading: Reading) -> str:
    """Leave out the rows if nine in ten remain. Else refuse, and offer the way that loses less."""
    gapped, m = _in_any(gaps), np.count_nonzero(used)
    whole_rows, whole_columns = m - np.count_nonzero(gapped), n - len(gaps)
    if 10 * whole_rows >= 9 * m:
        return "drop-rows"
    reading.faults.append(
        f"Numbers are missing in {m - whole_rows:,} of {m:,} rows, from row {rows[gapped][0]}: "
        f"{_tally(gaps)}. Choose what to do: drop-rows keeps {counted(int(whole_rows), 'row')}, "
        f"drop-columns keeps {whole_columns:,} of the {n:,} columns of numbers, and mean fills "
        "each gap with the mean of its column."
    )
    shares = {"drop-rows": whole_rows / m, "drop-columns": whole_columns / n, "mean": 0.5}
    reading.missing = max(shares, key=shares.__getitem__)
    return reading.missing


def _in_any(gaps: dict[str, Mask]) -> Mask:
    return np.logical_or.reduce(list(gaps.values()))


def _filled(column: Numbers, used: Mask) -> Numbers:
    mean = float(np.nanmean(column.values[used]))
    return column._replace(values=np.nan_to_num(column.values, nan=mean))


def _tally(gaps: dict[str, Mask]) -> str:
    counts = sorted(((int(mask.sum()), name) for name, mask in gaps.items()), key=lambda c: -c[0])
    return first_few([f"{count:,} in {quoted(name)}" for count, name in counts], 10)


def _note_rows(rows: Indices, reason: str, reading: Reading) -> None:
    if rows.size:
        which = f"row {rows[0]}" if rows.size == 1 else f"rows {first_few(rows)}"
        reading.notes.append(f"Left out {counted(rows.size, 'row')} {reason}: {which}.")
