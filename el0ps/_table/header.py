"""A grid of cells -> named columns: find the header, and the rows of data under it."""

import re

import numpy as np
from numpy.typing import NDArray

from el0ps._table import names
from el0ps._table.column import Column
from el0ps._table.grid import Grid, has_name
from el0ps._table.model import Reading, TableError, quoted
from el0ps._table.numbers import is_figure, is_missing, is_number

Row = NDArray[np.object_]

# What pandas calls a column that had no name when it was read.
_UNNAMED = re.compile(r"Unnamed: \d+")


def split(grid: Grid, reading: Reading) -> list[Column]:
    """Return every column. Titles, units and footnotes are left out, each with a note."""
    if not grid.rows.size:
        raise TableError("The file is empty.")
    top = _find(grid, reading.target or "")
    start, stop = top + 1, grid.rows.size
    skipped = dict.fromkeys(range(top), "above the header")
    if start + 1 < stop and _is_units(grid.cells[start], grid.cells[start + 1]):
        skipped[start] = "under the header and with no number"
        start += 1
    while stop > start and _is_footnote(grid.cells[stop - 1]):
        stop -= 1
        skipped[stop] = "below the data"
    for i, place in sorted(skipped.items()):
        content = quoted(" | ".join(filter(None, grid.cells[i])))
        reading.notes.append(f"Skipped row {grid.rows[i]}, {place}: {content}.")
    if start == stop:
        raise TableError(f"There is no data under the header in row {grid.rows[top]}.")

    header = ["" if _UNNAMED.fullmatch(cell) else names.tidy(cell) for cell in grid.cells[top]]
    if grid.short_header:
        header = ["", *header[:-1]]
    rows = grid.rows[start:stop]
    return [Column(name, grid.cells[start:stop, j].tolist(), rows) for j, name in enumerate(header)]


def _find(grid: Grid, target: str) -> int:
    """The header is the fullest row above the first row of data, of those that name the target."""
    filled = np.count_nonzero(grid.cells != "", axis=1)
    if filled.max() < 2:
        raise TableError(
            f"There is one column only, {quoted(''.join(grid.cells[0]))}. "
            "Separate the columns with commas, semicolons or tabs."
        )
    typical = max(np.sort(filled)[filled.size // 2], 2)
    named: list[int] = []
    likeliest = 0
    for i, row in enumerate(grid.cells):
        has_numbers = any(map(is_figure, row))
        # Names can be numbers, as wavelengths are. But a class can also be called like its
        # column, so a row with numbers never displaces an earlier candidate.
        is_named = filled[i] > 1 and has_name(row, target)
        if is_named and (not named or (filled[i] >= filled[named[-1]] and not has_numbers)):
            named.append(i)
        elif has_numbers and filled[i] >= typical:
            break
        elif filled[i] >= filled[likeliest]:
            likeliest = i
    else:
        # Where the data are all words, nothing but its place marks the header.
        named = [i for i in named if filled[i] >= typical][:1] or named
        likeliest = int(np.argmax(filled >= max(typical - 1, 2)))
    top = named[-1] if named else likeliest
    if _is_headless(grid, top, target):
        raise TableError(
            f"There is no header. Add a row of column names above row {grid.rows[top]}."
        )
    return top


def _is_headless(grid: Grid, top: int, target: str) -> bool:
    """Whether the row is data: numbers, and perhaps the target's name as one of its classes."""
    cells = [cell for cell in grid.cells[top] if cell]
    if cells == [str(j) for j in range(len(cells))]:  # The default names of pandas.
        return False
    others = [cell for cell in cells if not has_name([cell], target)]
    return all(map(is_number, others)) and (
        others == cells
        or is_number(target)
        or has_name(grid.cells[top + 1 :].ravel().tolist(), target)
    )


def _is_units(row: Row, below: Row) -> bool:
    """Whether words stand where the next row has numbers, and no number stands anywhere."""
    return not any(map(is_number, row)) and any(
        not is_missing(cell) and is_figure(under) for cell, under in zip(row, below, strict=True)
    )


def _is_footnote(row: Row) -> bool:
    cells = [cell for cell in row if cell]
    return len(cells) == 1 and not is_number(cells[0]) and not is_missing(cells[0])
