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

    def leave_out(dropped: list[str], reason: str) -> None:
        if dropped:
            reading.notes.append(f"Left out the columns with {reason}: {listing(dropped)}.")
        for name in dropped:
            del kept[name], gaps[name]

    leave_out([name for name, mask in gaps.items() if mask[used].all()], "no value")
    if gaps and not reading.missing and not _is_few(_in_any(gaps), used):
        leave_out(_refuse(gaps, used, len(kept), rows, reading), "gaps")
    if reading.missing == "drop-columns":
        leave_out([name for name in gaps if not names.is_among(name, reading.always)], "gaps")
    if gaps and reading.missing == "mean":
        reading.notes.append(f"Filled each gap with the mean of its column: {_tally(gaps)}.")
        kept |= {name: _filled(kept[name], used) for name in gaps}
    elif gaps:
        gapped = _in_any(gaps)
        _note_rows(rows[gapped], f"with a gap in {listing(list(gaps), 5)}", reading)
        used &= ~gapped
    return used, kept


def _is_few(gapped: Mask, used: Mask) -> bool:
    """Whether nine rows in ten remain."""
    return bool(10 * gapped.sum() <= used.sum())


def _refuse(
    gaps: dict[str, Mask], used: Mask, n: int, rows: Indices, reading: Reading
) -> list[str]:
    """Offer the way that keeps the most cells, and return the columns that it ignores."""
    gapped, m = _in_any(gaps), int(used.sum())
    whole_rows = m - int(gapped.sum())
    reading.faults.append(
        f"Numbers are missing in {m - whole_rows:,} of {m:,} rows, from row {rows[gapped][0]}: "
        f"{_tally(gaps)}. Ignore the columns with the most gaps, or say what to do: drop-rows "
        f"keeps {counted(whole_rows, 'row')}, drop-columns keeps {n - len(gaps):,} of the {n:,} "
        "columns of numbers, and mean fills each gap with the mean of its column."
    )

    def share_without(dropped: list[str]) -> float:
        if any(names.is_among(name, reading.always) for name in dropped):
            return 0.0
        lost = np.sum(_in_any({name: gaps[name] for name in gaps.keys() - dropped}))
        return float((1 - len(dropped) / n) * (1 - lost / m))

    worst = _worst(gaps, used)
    ways = {"drop-rows": [], "drop-columns": list(gaps), "ignore": worst}
    best = max(ways, key=lambda way: share_without(ways[way]))
    if share_without(ways[best]) < 0.5:
        best = "mean"
    if best == "ignore":
        reading.ignore += worst
        return worst
    reading.missing = best
    return []


def _worst(gaps: dict[str, Mask], used: Mask) -> list[str]:
    """The columns with the most gaps, without which nine rows in ten remain."""
    gapped, worst = np.zeros_like(used), set()
    for name in sorted(gaps, key=lambda name: int(gaps[name].sum())):
        if _is_few(gapped | gaps[name], used):
            gapped |= gaps[name]
        else:
            worst.add(name)
    return [name for name in gaps if name in worst]


def _in_any(gaps: dict[str, Mask]) -> Mask:
    return np.logical_or.reduce(list(gaps.values()))


def _filled(column: Numbers, used: Mask) -> Numbers:
    mean = float(np.nanmean(column.values[used]))
    return column._replace(values=np.nan_to_num(column.values, nan=mean))


def _tally(gaps: dict[str, Mask]) -> str:
    counts = sorted(((int(mask.sum()), name) for name, mask in gaps.items()), key=lambda c: -c[0])
    return first_few([f"{count:,} in {quoted(name)}" for count, name in counts])


def _note_rows(rows: Indices, reason: str, reading: Reading) -> None:
    if rows.size:
        which = f"row {rows[0]}" if rows.size == 1 else f"rows {first_few(rows)}"
        reading.notes.append(f"Left out {counted(rows.size, 'row')} {reason}: {which}.")
