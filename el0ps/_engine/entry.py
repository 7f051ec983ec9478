"""The compiled functions that Python calls. They release the GIL and are cached on disk."""

from hashlib import sha256
from pathlib import Path
from typing import Any

from numba import int64, njit

from el0ps._engine import search
from el0ps._engine.columns import read_columns as _read_columns
from el0ps._engine.native import viewer
from el0ps._engine.penalty import tabulate_family as _tabulate_family
from el0ps._engine.state import Columns, Penalty, Search

_as_columns, _as_penalty, _as_search = viewer(Columns), viewer(Penalty), viewer(Search)
_compile = njit(cache=True, nogil=True, error_model="numpy")


def _source_version() -> int:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return int(sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:15], 16)


def _define(version: int) -> tuple[Any, ...]:
    """Numba keys its cache on this file and on closures, so each function closes over `version`.

    A change in any other file of the engine would otherwise leave stale code in use.
    """

    @_compile
    def read_columns(columns: int, first: int, last: int) -> int:
        _read_columns(_as_columns(columns), first, last)
        return version

    @_compile
    def tabulate_family(penalty: int) -> int:
        _tabulate_family(_as_penalty(penalty))
        return version

    @_compile
    def advance(state: int) -> int:
        return search.advance(_as_search(state)) if version else 0

    return read_columns, tabulate_family, advance


read_columns, tabulate_family, advance = _define(_source_version())


def load() -> None:
    """Read the engine from the cache, or compile it, so that no clock has to count that."""
    for function, arguments in ((read_columns, 3), (tabulate_family, 1), (advance, 1)):
        if not function.signatures:
            function.compile((int64,) * arguments)
