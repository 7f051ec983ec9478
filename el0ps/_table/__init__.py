"""The one reader of a user's file: CSV, TSV, xlsx, LIBSVM or npz -> a matrix and a target.

What a file makes plain is read, and whatever is left out or recoded is listed in `Table.notes`.
What is ambiguous or wrong raises `TableError`, which lists every fault and holds the way out.
"""

import io
import os
import zipfile
from collections.abc import Sequence
from pathlib import Path

from el0ps._table import arrays, grid, header, layout, quick, text
from el0ps._table.column import Column
from el0ps._table.gaps import MISSING
from el0ps._table.memory import require_memory
from el0ps._table.model import CLASSIFIERS, Reading, Table, TableError, unpacking

__all__ = ["CLASSIFIERS", "MISSING", "Table", "TableError", "read_table"]

_ZIP = b"PK\x03\x04"
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook",
    b"PAR1": "a Parquet file",
    b"\x93NUMPY": "a single NumPy array",
    b"%PDF": "a PDF file",
}
_FORMATS = "Save it as CSV, TSV, xlsx, LIBSVM or npz."


def read_table(
    path: str | os.PathLike[str],
    target: str | None = None,
    ignore: Sequence[str] = (),
    missing: str | None = None,
    always: Sequence[str] = (),
) -> Table:
    """Read the column `target` as y, and all others but those in `ignore` as A.

    `missing`, one of `MISSING`, says what to do with gaps in columns of numbers. The columns in
    `always` are never left out for being row names, for counting the rows or for their gaps.
    """
    if missing not in (None, *MISSING):
        raise ValueError(f"missing must be one of {', '.join(MISSING)}, not {missing!r}.")
    reading = Reading(target, list(ignore), missing, list(always))
    try:
        table = _read(Path(path).expanduser(), reading)
    except OSError as error:
        raise TableError(f"{path}: {error.strerror or error}.") from error
    except TableError as error:
        # Reading did not get to the end, so no request is known to work.
        raise TableError(_refusal(path, [*reading.faults, str(error)])) from error
    if not reading.faults:
        return table
    asked = {"target": target, "ignore": list(ignore), "missing": missing, "always": list(always)}
    remedy = {name: now for name, was in asked.items() if (now := getattr(reading, name)) != was}
    raise TableError(_refusal(path, reading.faults), remedy, reading.needs_edit)


def _refusal(path: str | os.PathLike[str], faults: list[str]) -> str:
    if len(faults) == 1:
        return f"{path}: {faults[0]}"
    return "\n- ".join([f"{path}: There are {len(faults):,} faults.", *faults])


def _read(path: Path, reading: Reading) -> Table:
    """Tell the format from the content, since exports often carry the wrong extension."""
    data, is_as_stored = text.read_bytes(path)
    for magic, kind in _UNSUPPORTED.items():
        if data.startswith(magic):
            raise TableError(f"This is {kind}. {_FORMATS}")
    if data.startswith(_ZIP):
        return _read_archive(data, reading)
    if not text.is_plain(data):
        data, is_as_stored = text.to_utf8(data, reading), False
    if arrays.is_libsvm(data):
        return arrays.read_libsvm(data, reading)
    # pandas would take a name like file:data.csv for an address.
    clean = quick.read(data, reading, path.absolute() if is_as_stored else None)
    columns, delimiter = clean or _read_carefully(data, reading)
    del data  # It can be larger than the matrix that is built next.
    return layout.to_table(columns, delimiter, reading)


def _read_carefully(data: bytes, reading: Reading) -> tuple[list[Column], str]:
    cells = grid.from_text(text.decode(data), reading.target or "")
    return header.split(cells, reading), cells.delimiter


def _read_archive(data: bytes, reading: Reading) -> Table:
    with unpacking("archive"):
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    require_memory(2 * sum(member.file_size for member in members), "Unpacking the file")
    if any(member.filename.startswith("xl/") for member in members):
        sheet = grid.from_xlsx(data, reading.target or "", reading.notes)
        return layout.to_table(header.split(sheet, reading), sheet.delimiter, reading)
    if all(member.filename.endswith(".npy") for member in members):
        return arrays.read_npz(data, reading)
    raise TableError(f"This archive is neither an xlsx nor an npz file. {_FORMATS}")
