"""Named columns of cells -> a table: tell the target, numbers, words and row names apart."""

from collections.abc import Sequence

import numpy as np

from el0ps._table import marginals, names, numbers, words
from el0ps._table.build import Predictor, make_table
from el0ps._table.column import Column, proven_marks
from el0ps._table.model import Numbers, Reading, Table, TableError, listing, quoted


def to_table(columns: Sequence[Column], delimiter: str, reading: Reading) -> Table:
    titles = [column.name for column in columns]
    at = names.find_target(titles, reading)
    first = next(column for column in columns if column.name or not column.is_empty)
    summary = f"Row {first.rows[-1]} sums up the rows above it, and is no observation. Delete it."
    if marginals.ends_in_summary(first):
        reading.require_edit(summary)
        return to_table([column.without_last() for column in columns], delimiter, reading)
    kept = _named(columns, names.predictors(titles, at, reading), first, delimiter, reading)

    marks = proven_marks([columns[at], *kept])
    if delimiter == ";" and marks == {"."}:
        _note_points([columns[at], *kept], reading)
    target, labels = _target(columns[at], marks, delimiter, reading)
    predictors = _predictors(kept, marks, delimiter, reading)
    _note_percentages([columns[at], *kept], reading)
    predictors = marginals.without_counters(predictors, reading)
    if marginals.ends_in_totals([target, *predictors]):
        reading.require_edit(summary)
    return make_table(target, labels, predictors, first.rows, reading)


def _named(
    columns: Sequence[Column], kept: list[int], first: Column, delimiter: str, reading: Reading
) -> list[Column]:
    """Only row names and empty columns may go without a name."""
    for j in kept:
        column = columns[j]
        if column.name or column.is_empty:
            continue
        if column is first and marginals.may_name_rows(column):
            reading.notes.append(f"Took column {j + 1} for row names, and left it out.")
        else:
            reading.require_edit(_no_name(column, j, delimiter))
    return [columns[j] for j in kept if columns[j].name]


def _no_name(column: Column, position: int, delimiter: str) -> str:
    i = next(i for i, cell in enumerate(column.cells) if not numbers.is_missing(cell))
    advice = "Name the column or delete it"
    if delimiter:
        advice += f", or put quotes round a value in that row that contains {delimiter!r}"
    return (
        f"Row {column.rows[i]} holds {quoted(column.cells[i])} in column {position + 1}, which "
        f"has no name. {advice}."
    )


def _note_points(columns: Sequence[Column], reading: Reading) -> None:
    """Between semicolons a point often groups thousands, so this reading deserves a look."""
    if doubtful := [column.name for column in columns if column.reads_two_ways]:
        reading.notes.append(
            f"Took the point for a decimal mark in {listing(doubtful)}, as other columns use it. "
            "If it groups thousands there, save the numbers without it."
        )


def _note_percentages(columns: Sequence[Column], reading: Reading) -> None:
    if shares := [column.name for column in columns if column.holds_percentages]:
        reading.notes.append(f"Read 1% as 0.01 in {listing(shares)}.")


def _target(
    column: Column, marks: set[str], delimiter: str, reading: Reading
) -> tuple[Numbers, list[str]]:
    """Return the target, and its two words if it has words."""
    try:
        if column.parsed or any(map(numbers.is_figure, column.counts)):
            return Numbers(column.name, column.values(marks, delimiter)), []
        return words.to_classes(column)
    except TableError as error:
        reading.require_edit(str(error))
        # A stand-in, so that the other columns' faults are found too.
        return Numbers(column.name, np.linspace(0, 1, column.rows.size)), []


def _predictors(
    columns: Sequence[Column], marks: set[str], delimiter: str, reading: Reading
) -> list[Predictor]:
    predictors: list[Predictor] = []
    row_names = []
    for column in columns:
        if column.readings or not words.holds_words(column):
            try:
                predictors.append(Numbers(column.name, column.values(marks, delimiter)))
            except TableError as error:
                reading.require_ignoring(column.name, str(error))
        elif names.is_among(column.name, reading.always) or not words.nearly_all_differ(
            column.counts
        ):
            predictors.append(words.to_levels(column))
        else:
            row_names.append(column.name)
    if row_names:
        reading.notes.append(f"Left out the words that nearly all differ: {listing(row_names)}.")
    if truths := [column.name for column in columns if column.holds_truths]:
        reading.notes.append(f"Read yes or true as 1, and no or false as 0, in {listing(truths)}.")
    return predictors
