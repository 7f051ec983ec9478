"""The one reader of a user's file: CSV, TSV, xlsx, LIBSVM or npz -> a matrix and a target.

What a file makes plain is read, and whatever is left out is listed in `Table.notes`. What is
ambiguous or wrong raises `TableError`, which names the row or column and the way out.
"""

import io
import os
import zipfile
from collections.abc import Sequence
from pathlib import Path

from el0ps._table import arrays, grid, layout, text
from el0ps._table.model import CLASSIFIERS, Table, TableError, require_memory, unpacking

__all__ = ["CLASSIFIERS", "Table", "TableError", "read_table"]

_ZIP = b"PK\x03\x04"
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook",
    b"PAR1": "a Parquet file",
    b"\x93NUMPY": "a single NumPy array",
    b"%PDF": "a PDF file",
}
_FORMATS = "Save it as CSV, TSV, xlsx, LIBSVM or npz."


def read_table(
    path: str | os.PathLike[str], target: str | None = None, ignore: Sequence[str] = ()
) -> Table:
    """Read the column `target` as y, and all others but those in `ignore` as A."""
    notes: list[str] = []
    try:
        return _read(Path(path).expanduser(), target, ignore, notes)
    except OSError as error:
        raise TableError(f"{path}: {error.strerror or error}.") from error
    except TableError as error:
        raise TableError(f"{path}: {error}") from error


def _read(path: Path, target: str | None, ignore: Sequence[str], notes: list[str]) -> Table:
    """Tell the format from the content, since exports often carry the wrong extension."""
    data = text.read_bytes(path)
    for magic, kind in _UNSUPPORTED.items():
        if data.startswith(magic):
            raise TableError(f"This is {kind}. {_FORMATS}")
    if data.startswith(_ZIP):
        return _read_archive(data, target, ignore, notes)
    content = text.decode(data, target or "", notes)
    if arrays.is_libsvm(content):
        return arrays.read_libsvm(content, ignore, notes)
    return layout.to_table(grid.from_text(content, target or ""), target, ignore, notes)


def _read_archive(
    data: bytes, target: str | None, ignore: Sequence[str], notes: list[str]
) -> Table:
    with unpacking("archive"):
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    require_memory(2 * sum(member.file_size for member in members), "Unpacking the file")
    if any(member.filename.startswith("xl/") for member in members):
        return layout.to_table(grid.from_xlsx(data, target or "", notes), target, ignore, notes)
    if all(member.filename.endswith(".npy") for member in members):
        return arrays.read_npz(data, target, ignore, notes)
    raise TableError(f"This archive is neither an xlsx nor an npz file. {_FORMATS}")
