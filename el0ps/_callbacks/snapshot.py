"""An object as a plan to compile, and the data to run it on.

Numbers and arrays on `self` are data. They are packed into 64-bit words at every solve, so that
new values need no new code.
"""

from dataclasses import dataclass
from types import MethodType
from typing import Any

import numpy as np

from el0ps._callbacks.recipe import Constant, Recipe, describe


@dataclass(frozen=True)
class Field:
    """A number in one word, or an array as its address and shape, from the word `offset` on."""

    dtype: np.dtype
    ndim: int
    offset: int


@dataclass(frozen=True)
class Method:
    recipe: Recipe


# What each attribute is. A string is the reason why compiled code may not read it.
Part = Field | Method | Recipe | Constant | str
Plan = tuple[tuple[str, Part], ...]


class Snapshot:
    """The plan of an object's `roots` methods, and its data at the address `context`.

    Arrays whose kind is among `widened` become float64, as NumPy makes them next to a float64.
    """

    def __init__(self, instance: Any, roots: tuple[str, ...], widened: str) -> None:
        self._instance, self._widened = instance, widened
        self._arrays: list[np.ndarray] = []
        self._words = [0]  # Never empty, so that every snapshot has an address of its own.
        self.converted = False  # Whether an array stands for a list or a series.
        parts: dict[str, Part] = {}
        names = list(roots)
        while names:
            if (name := names.pop()) not in parts:
                part = parts[name] = self._part(name)
                recipe = part.recipe if isinstance(part, Method) else part
                names += recipe.attributes() if isinstance(recipe, Recipe) else ()
        self.plan: Plan = tuple(parts.items())
        self._packed = np.array(self._words, dtype=np.int64)
        self.context: int = self._packed.ctypes.data

    def _part(self, name: str) -> Part:
        try:
            value = getattr(self._instance, name)
            if (array := _as_numbers(value)) is not None:
                self.converted |= array.ndim > 0 and type(value) is not np.ndarray
                return self._field(array)
            bound = isinstance(value, MethodType) and value.__self__ is self._instance
            part = describe(f"self.{name}", value.__func__ if bound else value)
            return Method(part) if bound and isinstance(part, Recipe) else part
        except Exception as error:  # Harmless unless the methods do read this name from `self`.
            return str(error)

    def _field(self, array: np.ndarray) -> Field:
        offset = len(self._words)
        if array.ndim == 0:
            array = array.astype(np.float64 if array.dtype.kind == "f" else np.int64)
            self._words.append(int(array.view(np.int64)))
        else:
            if array.dtype.kind in self._widened:
                array = array.astype(np.float64, copy=False)
            self._arrays.append(array)
            self._words += [array.ctypes.data, *array.shape]
        return Field(array.dtype, array.ndim, offset)


def _as_numbers(value: Any) -> np.ndarray | None:
    """A number, an array, a series or a list of numbers as a C-ordered array. Otherwise None."""
    if not (isinstance(value, int | float | list | tuple) or hasattr(value, "__array__")):
        return None
    array = np.asarray(value, order="C")
    return array if array.dtype.kind in "biuf" and array.dtype.isnative else None
