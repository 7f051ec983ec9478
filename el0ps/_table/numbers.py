"""Columns of cells -> numbers, with a decimal point or comma, and never by a guess."""

import contextlib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from el0ps._table.model import TableError, quoted
from el0ps._table.names import how_to_ignore

Vector = NDArray[np.float64]

_MISSING = frozenset({"", "na", "n/a", "n.a.", "nan", "null", "#n/a", "<na>", "?", "."})
_TRUTH = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
_UNITS = {"%": 100.0, "$": 1.0, "€": 1.0, "£": 1.0, "¥": 1.0}
_PLAIN = re.compile(r"[0-9eE+\-.]*")
_NEGATIVE = re.compile(r"\((.+)\)|(.+)-")
# Full-width forms, typographic minus signs and apostrophes, and the spaces that group digits.
_ASCII = {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)} | {
    ord(fancy): plain
    for fancy, plain in zip("\u2212\u2013\u2019\u00a0\u202f\u2009", "--'   ", strict=True)
}


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}([{thousands} '])\d{{3}}(?:\1\d{{3}})*"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


# Decimal mark -> the numbers written with it, and how to spell them for `float`.
_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_RESPELL = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


class Stored(str):
    """A number that a workbook stores as such, so that its decimal mark is not in doubt."""

    __slots__ = ()


@dataclass(frozen=True, eq=False)
class Column:
    """The cells under one name, and the number of the row that each stands in."""

    name: str
    cells: Sequence[str]
    rows: NDArray[np.intp]
    is_target: bool = False

    @property
    def or_ignore(self) -> str:
        return "" if self.is_target else f", or {how_to_ignore(self.name)}"

    def fault(self, i: int, problem: str) -> TableError:
        return TableError(f"Row {self.rows[i]}, column {self.name!r} {problem}")


def is_number(cell: str) -> bool:
    """Whether the cell, alone, reads as a number: 1.5, 1,5, 15% and true all do."""
    (bare,), _ = _without_unit([cell])
    return is_truth(cell) or any(_number(bare, mark) is not None for mark in _PATTERNS)


def is_truth(cell: str) -> bool:
    return cell.casefold() in _TRUTH


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def to_matrix(columns: Sequence[Column], delimiter: str) -> Vector:
    """Convert the columns. Where one reads two ways, as 1,234 does, the others decide."""
    readings = [_readings(column) for column in columns]
    marks = {mark for reading in readings if len(reading) == 1 for mark in reading}
    matrix = np.empty((len(columns[0].cells), len(columns)), order="F")
    for j, (column, reading) in enumerate(zip(columns, readings, strict=True)):
        matrix[:, j] = _choose(column, reading, marks, delimiter)
    return matrix


def require_filled(column: Column) -> None:
    gaps = [i for i, cell in enumerate(column.cells) if is_missing(cell)]
    if gaps:
        more = f", and so have {len(gaps) - 1} more rows" if len(gaps) > 1 else ""
        raise column.fault(
            gaps[0],
            f"has a missing value ({column.cells[gaps[0]] or 'empty'}){more}. "
            f"Fill it in or delete the row{column.or_ignore}.",
        )


def _choose(column: Column, reading: dict[str, Vector], marks: set[str], delimiter: str) -> Vector:
    first, *others = reading.values()
    if not others or np.array_equal(first, others[0]):
        return first
    if len(marks) == 1:
        return reading[next(iter(marks))]
    i = int(np.argmax(first != others[0]))
    # Semicolons come from the countries where a point may group thousands.
    if not marks and delimiter != ";" and "," not in column.cells[i]:
        return reading["."]
    raise column.fault(
        i,
        f"holds {quoted(column.cells[i])}, which could be {first[i]:.15g} or {others[0][i]:.15g}. "
        "Save the numbers with no thousands separator, or with one more decimal.",
    )


def _readings(column: Column) -> dict[str, Vector]:
    """Return the column's values under each decimal mark that all its cells allow."""
    if all(map(is_truth, column.cells)):
        truth = np.array([_TRUTH[cell.casefold()] for cell in column.cells])
        return dict.fromkeys(_PATTERNS, truth)
    cells, divisor = _without_unit(column.cells)
    attempts = {mark: _convert(cells, mark) for mark in _PATTERNS}
    readings = {mark: values / divisor for mark, values in attempts.items() if values is not None}
    if not readings:
        raise _not_numbers(column, cells)
    return readings


def _convert(cells: Sequence[str], mark: str) -> Vector | None:
    if mark == "." and _PLAIN.fullmatch("".join(cells)):
        with contextlib.suppress(ValueError):
            plain = np.array(cells, dtype=np.float64)
            return plain if np.isfinite(plain).all() else None
    values = np.empty(len(cells))
    for i, cell in enumerate(cells):
        if (value := _number(cell, mark)) is None:
            return None
        values[i] = value
    return values


def _number(cell: str, mark: str) -> float | None:
    if isinstance(cell, Stored):
        return float(cell)
    text = cell if cell.isascii() else cell.translate(_ASCII)
    if accounting := _NEGATIVE.fullmatch(text):
        text = "-" + (accounting[1] or accounting[2])
    if not _PATTERNS[mark].fullmatch(text):
        return None
    value = float(text.translate(_RESPELL[mark]))
    return value if math.isfinite(value) else None


def _without_unit(cells: Sequence[str]) -> tuple[Sequence[str], float]:
    """Remove a percent or currency sign that every cell has, and return what to divide by."""
    for sign, divisor in _UNITS.items():
        if all(sign in cell for cell in cells):
            return [re.sub(rf"\s*[{sign}]\s*", "", cell, count=1) for cell in cells], divisor
    return cells, 1.0


def _not_numbers(column: Column, cells: Sequence[str]) -> TableError:
    for i, cell in enumerate(cells):
        if all(_number(cell, mark) is None for mark in _PATTERNS):
            return column.fault(
                i,
                f"holds {quoted(column.cells[i])}, which is not a finite number. "
                f"Write the column as numbers{column.or_ignore}.",
            )
    comma, point = ([_number(cell, mark) for cell in cells].index(None) for mark in ".,")
    return column.fault(
        comma,
        f"has a decimal comma ({cells[comma]}), and row {column.rows[point]} a decimal point "
        f"({cells[point]}). Use one of them throughout.",
    )
