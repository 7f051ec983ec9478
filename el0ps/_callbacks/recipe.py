"""The rule for what is compiled.

Numba freezes whatever a function reads from outside. So it never sees a user's function, only one
built from a `Recipe`, which holds nothing that can change. Equal recipes can share code for ever.
"""

import builtins
import dis
from dataclasses import dataclass
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from el0ps.penalty._base import at

_LIBRARIES = ("numpy", "math")
# Not `hasattr`, `isinstance` and their like, which would see Numba's stand-in for `self`.
_BUILTINS = "abs all any bool enumerate float int len max min pow range round sorted sum zip"
_KNOWN = [at, *map(vars(builtins).get, _BUILTINS.split())]


@dataclass(frozen=True)
class Constant:
    """A value that cannot change. `text` tells 1 from 1.0, and 0.0 from -0.0."""

    value: Any
    text: str


@dataclass(frozen=True)
class Recipe:
    """A function's code, its default arguments, and all that it reads from outside."""

    code: CodeType
    defaults: Constant
    outer: tuple[tuple[str, "Constant | Recipe"], ...]

    def attributes(self) -> list[str]:
        """The attributes that it and its helpers read, of whatever object."""
        helpers = (part for _, part in self.outer if isinstance(part, Recipe))
        return sum((h.attributes() for h in helpers), _names(self.code, "LOAD_ATTR", "LOAD_METHOD"))


def describe(name: str, value: Any, callers: tuple[Any, ...] = ()) -> Constant | Recipe:
    """Raise TypeError unless `value` is a constant, or a function that reads only such values."""
    if _is_constant(value):
        return Constant(value, repr(value))
    if not isinstance(value, FunctionType) or value in callers:
        kind = "recursive function" if isinstance(value, FunctionType) else type(value).__name__
        raise TypeError(f"{name} is a {kind}")
    code, defaults = value.__code__, value.__defaults__
    if not _is_constant(defaults):
        raise TypeError(f"{name} has a default argument that can change")
    scope = value.__globals__
    outer = {n: scope.get(n, vars(builtins).get(n, ...)) for n in _names(code, "LOAD_GLOBAL")}
    cells = zip(code.co_freevars, value.__closure__ or (), strict=True)
    outer |= {n: cell.cell_contents for n, cell in cells}
    parts = tuple((n, describe(n, read, (*callers, value))) for n, read in outer.items())
    return Recipe(code, Constant(defaults, repr(defaults)), parts)


def _is_constant(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    if isinstance(value, ModuleType):
        return value.__name__.split(".")[0] in _LIBRARIES
    if isinstance(value, type) and issubclass(value, Exception):
        return True  # A method that raises runs again in Python.
    if callable(value):
        library = str(getattr(value, "__module__", "")).split(".")[0]
        known = library in _LIBRARIES and value.__hash__ is not None
        return known or isinstance(value, np.ufunc) or any(value is other for other in _KNOWN)
    return isinstance(value, int | float | str | np.number | np.bool_ | None)


@cache
def _names(code: CodeType, *operations: str) -> list[str]:
    """The names that the code, nested functions included, reads by one of `operations`."""
    names = [step.argval for step in dis.get_instructions(code) if step.opname in operations]
    nested = (item for item in code.co_consts if isinstance(item, CodeType))
    return sum((_names(item, *operations) for item in nested), names)
