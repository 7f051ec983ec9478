"""What some methods of an object depend on: a plan to compile, and the data to run it on.

Numbers and arrays on `self` are data. They are packed into 64-bit words, so that new values need
no new code. Numba freezes everything else, so everything else is part of the plan's identity.
"""

import dis
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from functools import cache
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

_MISSING = object()
_LIBRARIES = ("numpy", "scipy", "numba")


class Field(NamedTuple):
    """A number in one word, or an array as its address and shape, from the word `offset` on."""

    dtype: np.dtype
    ndim: int
    offset: int


@dataclass
class Plan:
    """The attributes that the methods may use, by kind, and the global values that they read."""

    fields: dict[str, Field] = field(default_factory=dict)
    constants: dict[str, str | None] = field(default_factory=dict)
    methods: dict[str, FunctionType] = field(default_factory=dict)
    functions: dict[str, FunctionType] = field(default_factory=dict)
    unsupported: dict[str, type] = field(default_factory=dict)
    frozen: dict[tuple[FunctionType, str], Hashable] = field(default_factory=dict)

    def key(self) -> Hashable:
        """Equal for two objects that can share compiled code."""
        return tuple(tuple(part.items()) for part in vars(self).values())


class Snapshot:
    """The plan of an object's `roots` methods, and its data at the address `context`.

    Arrays whose kind is among `widened` become float64, as NumPy makes them next to a float64.
    """

    def __init__(self, instance: Any, roots: tuple[str, ...], widened: str) -> None:
        self.plan = Plan()
        self._instance, self._widened = instance, widened
        self._seen: set[str | FunctionType] = set()
        self._arrays: list[np.ndarray] = []
        self._words = [0]  # Never empty, so that every snapshot has an address of its own.
        for name in roots:
            self._add_attribute(name)
        self._packed = np.array(self._words, dtype=np.int64)
        self.context: int = self._packed.ctypes.data

    def _add_attribute(self, name: str) -> None:
        if name in self._seen or name.startswith("__"):
            return
        self._seen.add(name)
        try:
            value = getattr(self._instance, name, _MISSING)
        except Exception:  # A property that the methods may never read. If they do, they raise.
            return
        if isinstance(value, MethodType) and value.__self__ is self._instance:
            if is_plain_function(function := value.__func__):
                self.plan.methods[name] = function  # type: ignore[assignment]
                self._add_function(function)
        elif is_plain_function(value):
            self.plan.functions[name] = value  # type: ignore[assignment]
            self._add_function(value)
        elif value is None or isinstance(value, str):
            self.plan.constants[name] = value
        elif (array := _as_numbers(value)) is not None:
            self._add_field(name, array)
        elif value is not _MISSING:
            self.plan.unsupported[name] = type(value)

    def _add_field(self, name: str, array: np.ndarray) -> None:
        if array.ndim == 0:
            array = array.astype(np.float64 if array.dtype.kind == "f" else np.int64)
            words = [int(array.view(np.int64))]
        else:
            if array.dtype.kind in self._widened:
                array = array.astype(np.float64, copy=False)
            self._arrays.append(array)
            words = [array.ctypes.data, *array.shape]
        self.plan.fields[name] = Field(array.dtype, array.ndim, len(self._words))
        self._words += words

    def _add_function(self, function: Any) -> None:
        if function in self._seen:
            return
        self._seen.add(function)
        # Every attribute that the code reads is tried on the object, whatever it is read from.
        names = _names(function.__code__, "LOAD_ATTR", "LOAD_METHOD")
        for name in names:
            self._add_attribute(name)
        for name, value in outer_values(function):
            self.plan.frozen[function, name] = _fingerprint(value, names)
            if is_plain_function(value):
                self._add_function(value)


def is_plain_function(value: Any) -> bool:
    """Whether `value` is a Python function that Numba would not know by itself."""
    return isinstance(value, FunctionType) and str(value.__module__).split(".")[0] not in _LIBRARIES


def outer_values(function: FunctionType) -> Iterator[tuple[str, Any]]:
    """The global and enclosing variables that a function reads."""
    code = function.__code__
    for name in _names(code, "LOAD_GLOBAL"):
        if name in function.__globals__:
            yield name, function.__globals__[name]
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        try:
            yield name, cell.cell_contents
        except ValueError:  # Not assigned yet.
            continue


@cache
def _names(code: CodeType, *operations: str) -> tuple[str, ...]:
    """The names that the code, nested functions included, reads by one of `operations`."""
    names = [step.argval for step in dis.get_instructions(code) if step.opname in operations]
    for item in code.co_consts:
        if isinstance(item, CodeType):
            names += _names(item, *operations)
    return tuple(dict.fromkeys(names))


def _as_numbers(value: Any) -> np.ndarray | None:
    """A number, an array, a series or a list of numbers as a C-ordered array. Otherwise None."""
    if not (isinstance(value, int | float | list | tuple) or hasattr(value, "__array__")):
        return None
    try:
        array = np.asarray(value, order="C")
    except (TypeError, ValueError):
        return None
    return array if array.dtype.kind in "biuf" and array.dtype.isnative else None


def _fingerprint(value: Any, names: tuple[str, ...] = ()) -> Any:
    """What Numba would freeze of a value. Of a module, that is its attributes among `names`."""
    if isinstance(value, ModuleType):
        return value, *(_fingerprint(vars(value)[name]) for name in names if name in vars(value))
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, hash(value.tobytes())
    if isinstance(value, tuple):
        return tuple(map(_fingerprint, value))
    if isinstance(value, int | float | np.number):
        return repr(value)
    return value if isinstance(value, str) or (callable(value) and value.__hash__) else type(value)
