"""Named columns -> a table: tell the target, the predictors and the row names apart."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from el0ps._table import header, names, numbers
from el0ps._table.grid import Grid
from el0ps._table.model import Table, TableError, listing, make_table, quoted
from el0ps._table.numbers import Column, Vector, is_number

_MEASUREMENT = re.compile(r"[^\w\s]?\s*[+-]?[\d.,]+\s*\D{0,6}")
_SUMMARY = re.compile(
    r"((grand |sub-?)?totals?|totale?|sum|summe|somme|gesamt|mean|average|median|moyenne):?", re.I
)


def to_table(grid: Grid, target: str | None, ignore: Sequence[str], notes: list[str]) -> Table:
    columns = header.split(grid, target, notes)
    titles = [column.name for column in columns]
    at = names.find_target(target or "", titles)
    columns[at] = replace(columns[at], is_target=True)
    used = [j for j, column in enumerate(columns) if column.name or any(column.cells)]
    _refuse_summary(columns[used[0]])
    kept = sorted(set(names.predictors(titles, ignore, at)).intersection(used))

    for j in used[0], used[-1]:
        if j in kept and _holds_row_names(columns[j], is_first=j == used[0]):
            called = f" ({titles[j]!r})" if titles[j] else ""
            notes.append(f"Took column {j + 1}{called} for row names, and left it out.")
            kept.remove(j)
            break
    for j in kept:
        _require_name(columns[j], j, grid.delimiter)
    for j in sorted([at, *kept]):
        numbers.require_filled(columns[j])

    response, labels = _encode_classes(columns[at])
    values = numbers.to_matrix([response, *(columns[j] for j in kept)], grid.delimiter)
    _refuse_totals(values, response.rows)
    if used[0] in kept and _counts_rows(values[:, 1]):
        first = titles[used[0]]
        notes.append(
            f"{first!r} counts the rows. If it is no predictor, {names.how_to_ignore(first)}."
        )
    return make_table(
        values[:, 1:], values[:, 0], [titles[j] for j in kept], titles[at], notes, labels
    )


def _holds_row_names(column: Column, is_first: bool) -> bool:
    """Row names are an unnamed first column, or distinct words in the first or the last."""
    cells = column.cells
    if not column.name:
        # Numbers with decimals are measurements that lost their name.
        return is_first and not all(is_number(c) and not c.isdigit() for c in cells)
    return (
        2 * len(set(cells)) > len(cells) + 2
        and not any(map(is_number, cells))
        and not all(map(_MEASUREMENT.fullmatch, cells))
    )


def _require_name(column: Column, position: int, delimiter: str) -> None:
    if column.name:
        return
    i = next(i for i, cell in enumerate(column.cells) if cell)
    advice = "Name the column or delete it"
    if delimiter:
        advice += f", or put quotes round a value in that row that contains {delimiter!r}"
    raise TableError(
        f"Row {column.rows[i]} holds {quoted(column.cells[i])} in column {position + 1}, which "
        f"has no name. {advice}."
    )


def _encode_classes(target: Column) -> tuple[Column, list[str]]:
    """Write a target of two words as 0 and 1, in alphabetical order."""
    if any(is_number(cell) and not numbers.is_truth(cell) for cell in target.cells):
        return target, []
    keys = [names.key(cell) for cell in target.cells]
    classes = sorted(set(keys))
    labels = [names.tidy(target.cells[keys.index(key)]) for key in classes[:10]]
    if len(classes) > 2:
        raise TableError(
            f"The target {target.name!r} has {len(classes)} classes, among them "
            f"{listing(labels)}. It must hold numbers, or two classes."
        )
    return replace(target, cells=[str(classes.index(key)) for key in keys]), labels


def _refuse_summary(first: Column) -> None:
    if _SUMMARY.fullmatch(first.cells[-1]) and first.cells.count(first.cells[-1]) == 1:
        raise _summary_error(first.rows[-1])


def _refuse_totals(values: Vector, rows: NDArray[np.intp]) -> None:
    """A last row that adds up the others would pass for one extreme observation."""
    above, last = values[:-1], values[-1]
    is_sum = np.isclose(last, above.sum(axis=0), rtol=1e-3, atol=1e-9)
    # Sums of a term or two also arise by chance.
    if is_sum.all() and (np.count_nonzero(above, axis=0) > 2).any() and last.any():
        raise _summary_error(rows[-1])


def _summary_error(row: int) -> TableError:
    return TableError(f"Row {row} sums up the rows above it, and is no observation. Delete it.")


def _counts_rows(values: Vector) -> bool:
    return values.size > 3 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())
