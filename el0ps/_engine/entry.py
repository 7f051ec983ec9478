"""The compiled functions that Python calls. They release the GIL and are cached on disk.

Each is compiled by `load`, when a solve first needs it.
"""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from hashlib import sha256
from pathlib import Path
from time import perf_counter
from typing import Any

from numba import cfunc, int64, njit
from numba.core import event

from el0ps._engine.closing import loop as closing_loop
from el0ps._engine.closing.state import Closing
from el0ps._engine.gram import loop as gram_loop
from el0ps._engine.gram.state import GramSearch
from el0ps._engine.model import columns, penalty
from el0ps._engine.native import exact, viewer
from el0ps._engine.native.pointers import BOUNDS_CHECKED
from el0ps._engine.search import loop
from el0ps._engine.search.state import Search

_as_columns, _as_penalty = viewer(columns.Columns), viewer(penalty.Penalty)
_as_sum, _as_search = viewer(exact.Sum), viewer(Search)
_as_gram_search, _as_closing = viewer(GramSearch), viewer(Closing)
_compile = njit(cache=True, nogil=True, error_model="numpy")


def _version(*patterns: str) -> int:
    root = Path(__file__).parent
    paths = (path for pattern in ("*.py", "native/*.py", *patterns) for path in root.glob(pattern))
    text = b"".join(path.read_bytes() for path in sorted(paths))
    return int(sha256(text + bytes([BOUNDS_CHECKED])).hexdigest()[:15], 16)


def _define(native: int, model: int, search: int, gram: int) -> tuple[Any, ...]:
    """Numba keys its cache on this file and on closures, so each function closes over a version.

    A change in any other file of the engine would otherwise leave stale code in use.
    """

    @_compile
    def add_exactly(address: int) -> int:
        exact.add_term(_as_sum(address))
        return native

    @_compile
    def read_columns(address: int, first: int, last: int) -> int:
        columns.read_columns(_as_columns(address), first, last)
        return model

    @_compile
    def tabulate(address: int, first: int, last: int) -> int:
        penalty.tabulate(_as_penalty(address), first, last)
        return model

    @_compile
    def advance(address: int) -> int:
        return loop.advance(_as_search(address)) if search else 0

    @_compile
    def advance_gram(address: int) -> int:
        return gram_loop.advance(_as_gram_search(address)) if gram else 0

    return add_exactly, read_columns, tabulate, advance, advance_gram


_MODEL = ("model/*.py", "../penalty/_search.py")
_SEARCH = (*_MODEL, "relaxation/*.py", "proof/*.py", "search/*.py")
_ALL = _define(_version(), _version(*_MODEL), _version(*_SEARCH), _version("gram/*.py"))
add_exactly, read_columns, tabulate, advance, advance_gram = _ALL


class _Announcer(event.Listener):
    """Numba's event comes only when the cache has failed it."""

    announced = False

    def on_start(self, _: Any) -> None:
        if not _Announcer.announced:
            _Announcer.announced = True
            message = (
                "el0ps is compiling its solver. This takes up to a minute, and is then cached."
            )
            print(message, file=sys.stderr, flush=True)

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def _compiling() -> Iterator[None]:
    """Announce a compilation, and spare it the garbage collector, which would only add time."""
    collects = gc.isenabled()
    gc.disable()
    try:
        with event.install_listener("numba:compile", _Announcer()):
            yield
    finally:
        if collects:
            gc.enable()


def load(*functions: Any) -> float:
    """Read the functions from the cache, or compile them. Returns the seconds that this took."""
    began = perf_counter()
    for function in functions:
        if not function.overloads:
            with _compiling():
                function.compile((int64,) * function.py_func.__code__.co_argcount)
    return perf_counter() - began


@cache
def load_closing() -> Any:
    """The C function that closes small nodes. Only a long search needs it."""
    version = _version(*_SEARCH, "gram/*.py", "closing/*.py")

    def close_node(closing_address: int, search_address: int) -> float:
        c, s = _as_closing(closing_address), _as_search(search_address)
        return closing_loop.close_node(c, s) if version else 0.0

    with _compiling():
        return cfunc("float64(int64, int64)", cache=True, error_model="numpy")(close_node)


def load_all() -> None:
    load(*_ALL)
    load_closing()
