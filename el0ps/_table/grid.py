"""Delimited text or a workbook -> a grid of cells, in which nothing is interpreted yet."""

import contextlib
import csv
import io
import math
import re
import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from el0ps._table import names
from el0ps._table.memory import require_memory
from el0ps._table.model import TableError, listing, unpacking
from el0ps._table.numbers import Stored, is_number

_DELIMITERS = "\t;,|"
_SAMPLE_ROWS = 100
_BYTES_PER_CELL = 100


@dataclass(frozen=True, eq=False)
class Grid:
    """The rows that are not empty, as stripped strings.

    Attributes
    ----------
    rows : the number that a spreadsheet shows for each row.
    short_header : the header has no cell above the row names, as R writes it.
    """

    cells: NDArray[np.object_]
    rows: NDArray[np.intp]
    delimiter: str = ""
    short_header: bool = False


def from_text(text: str, target: str) -> Grid:
    if not text.strip(_DELIMITERS + " \n"):
        raise TableError("The file is empty.")
    delimiter = _choose_delimiter(text, target)
    sample = _sample(text, delimiter)
    lines = text.split("\n")
    width = max([*map(len, sample), *(line.count(delimiter) + 1 for line in lines)])
    _require_cells(len(lines), width)
    try:
        frame = parse(io.StringIO(text), delimiter, width, dtype=object, na_filter=False)
    except pd.errors.ParserError as error:
        raise TableError(_explain(error)) from error
    # Between commas, one cell too many is more likely a decimal comma than a row name.
    short_header = delimiter != "," and _has_short_header(sample, target)
    return Grid(*_filled_rows(frame), delimiter, short_header)


def parse(
    source: IO[Any] | Path, delimiter: str, width: int, spaced: bool = True, **options: Any
) -> pd.DataFrame:
    """A row for each row of the text, empty ones included. It is quicker if none is `spaced`."""
    return pd.read_csv(
        source,
        sep=delimiter,
        header=None,
        names=range(width),
        index_col=False,
        skip_blank_lines=False,
        skipinitialspace=spaced,
        compression=None,
        **options,
    )


def from_xlsx(data: bytes, target: str, notes: list[str]) -> Grid:
    """Read the one sheet that holds numbers under the target's name."""
    sheets = {name: Grid(*_filled_rows(frame)) for name, frame in _read_sheets(data).items()}
    sheets = {name: sheet for name, sheet in sheets.items() if sheet.rows.size}
    if not sheets:
        raise TableError("The workbook is empty.")
    fitting = [name for name, sheet in sheets.items() if _holds_data(sheet, target)]
    if len(fitting) > 1:
        raise TableError(
            f"The sheets {listing(fitting)} each have a column {target!r}. "
            "Save the one to fit as a file of its own."
        )
    chosen = fitting[0] if fitting else max(sheets, key=lambda name: sheets[name].cells.size)
    if others := [name for name in sheets if name != chosen]:
        notes.append(f"Read the sheet {chosen!r}, and not {listing(others)}.")
    return sheets[chosen]


def has_name(cells: Iterable[str], name: str) -> bool:
    return bool(name) and names.key(name) in map(names.key, cells)


def _choose_delimiter(text: str, target: str) -> str:
    """Prefer the delimiter that sets the target's name apart, then the one that splits evenly.

    `csv.Sniffer` is misled by titles and by decimal commas, which the header settles.
    """

    def merit(delimiter: str) -> tuple[bool, int]:
        rows = [row for row in _sample(text, delimiter) if len(row) > 1]
        widths = Counter(map(len, rows))
        return any(has_name(row, target) for row in rows), max(widths.values(), default=0)

    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS}
    best = max(merits, key=merits.__getitem__)
    # Spaces also stand inside names and after commas, so they are the last resort.
    return " " if not merits[best][0] and merit(" ")[1] > 2 * merits[best][1] else best


def _sample(text: str, delimiter: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: list[list[str]] = []
    # The wrong delimiter can make a field longer than the csv module allows.
    with contextlib.suppress(csv.Error):
        rows.extend(islice(filter(any, reader), _SAMPLE_ROWS))
    return rows


def _has_short_header(sample: list[list[str]], target: str) -> bool:
    for i, header in enumerate(sample):
        if len(header) > 1 and has_name(header, target):
            return all(len(row) == len(header) + 1 and row[-1] for row in sample[i + 1 :])
    return False


def _explain(error: pd.errors.ParserError) -> str:
    if unclosed := re.search(r"EOF inside string starting at row (\d+)", str(error)):
        return f"A quotation mark in row {int(unclosed[1]) + 1} is never closed. Remove it."
    return f"The text is not a table ({str(error).strip()}). Save it again as CSV."


def _read_sheets(data: bytes) -> dict[str, pd.DataFrame]:
    with unpacking("workbook"), warnings.catch_warnings():
        # openpyxl warns about styles and extensions, which hold no values.
        warnings.filterwarnings("ignore", module="openpyxl")
        book = pd.ExcelFile(io.BytesIO(data), engine="openpyxl")
        for sheet in book.book.worksheets:
            _require_cells(sheet.max_row or 0, sheet.max_column or 0)
        return pd.read_excel(book, sheet_name=None, header=None, dtype=object, na_filter=False)


def _holds_data(sheet: Grid, target: str) -> bool:
    """Tell data from a sheet of notes that mentions the target."""
    cells = [cell for row in sheet.cells[:_SAMPLE_ROWS] for cell in row if cell]
    return has_name(cells, target) and 4 * sum(map(is_number, cells)) > len(cells)


def _require_cells(m: int, n: int) -> None:
    require_memory(m * n * _BYTES_PER_CELL, f"A table of {m:,} rows and {n:,} columns")


def _filled_rows(frame: pd.DataFrame) -> tuple[NDArray[np.object_], NDArray[np.intp]]:
    cells = np.frompyfunc(_cell_text, 1, 1)(frame.to_numpy(dtype=object))
    filled = np.flatnonzero((cells != "").any(axis=1))
    return cells[filled], filled + 1


def _cell_text(value: object) -> str:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, int | float) and not isinstance(value, bool):
        # pandas gives NaN for a spreadsheet's error, such as #DIV/0!.
        return Stored(value) if math.isfinite(value) else "#N/A"
    return str(value)
