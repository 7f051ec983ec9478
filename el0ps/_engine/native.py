"""C-like structs, pointers and functions for Numba.

A `jitclass` cannot be cached on disk, and a tuple of arrays is slow to compile and to pass.
A `Struct` is a block of 8-byte fields that compiled code reaches through one pointer.
"""

from collections.abc import Callable
from ctypes import addressof, c_char
from typing import Any, ClassVar, TypeVar

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_jitable,
    register_model,
)
from numpy.typing import NDArray

# NumPy arrays in Python; bare pointers, with no length and no bounds check, in compiled code.
Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Shorts = NDArray[np.int16]

_FIELD_TYPES = {
    int: types.int64,
    float: types.float64,
    Floats: types.CPointer(types.float64),
    Singles: types.CPointer(types.float32),
    Ints: types.CPointer(types.int64),
    Shorts: types.CPointer(types.int16),
}
# Callers leave out an intrinsic's first parameter, which its type hints do not know.
intrinsic: Any = extending.intrinsic
_WORD = ir.IntType(64)
_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile `function` into its callers, without the runtime that allocation would need."""
    return register_jitable(_nrt=False, error_model="numpy", no_cfunc_wrapper=True)(function)


def inlined(function: _Function) -> _Function:
    """A kernel so small or so hot that it must leave no call behind."""
    options = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
    return register_jitable(forceinline=True, **options)(function)


def aligned(count: int, dtype: type = np.float64, zero: bool = True) -> Any:
    """An array that starts on a cache line."""
    memory: Any = (np.zeros if zero else np.empty)(count + 32, dtype)
    start = -memory.ctypes.data % 64 // memory.itemsize
    return memory[start : start + count]


class _StructType(types.Type):
    pass


_LAYOUTS: dict[str, dict[str, tuple[int, types.Type]]] = {}
register_model(_StructType)(models.OpaqueModel)


class _Field:
    """Python's access to one field. Arrays and structs are kept alive by their owner."""

    def __init__(self, index: int, annotation: Any) -> None:
        self.index, self.annotation = index, annotation

    def __get__(self, owner: "Struct", _: type) -> Any:
        if self.annotation is int:
            return owner._words[self.index]
        if self.annotation is float:
            return owner._reals[self.index]
        return owner._kept[self.index]

    def __set__(self, owner: "Struct", value: Any) -> None:
        if self.annotation is int:
            owner._words[self.index] = int(value)
        elif self.annotation is float:
            owner._reals[self.index] = float(value)
        else:
            owner._kept[self.index] = value
            is_struct = isinstance(value, Struct)
            owner._words[self.index] = value.address if is_struct else value.ctypes.data


class Struct:
    """Subclasses declare fields by annotation: int, float, an array type or another Struct."""

    numba_type: ClassVar[types.Type]
    _word_arrays: ClassVar[list[_Field]]

    def __init_subclass__(cls) -> None:
        cls.numba_type = _StructType(cls.__name__)
        cls._word_arrays = []
        layout = _LAYOUTS[cls.__name__] = {}
        for index, (name, annotation) in enumerate(cls.__annotations__.items()):
            layout[name] = index, _FIELD_TYPES.get(annotation) or annotation.numba_type
            field = _Field(index, annotation)
            setattr(cls, name, field)
            if annotation is Floats or annotation is Ints:
                cls._word_arrays.append(field)

    def __init__(self, **fields: Any) -> None:
        memory = bytearray(8 * len(_LAYOUTS[type(self).__name__]))
        self.address: int = addressof(c_char.from_buffer(memory))
        self._words: Any = memoryview(memory).cast("q")
        self._reals: Any = memoryview(memory).cast("d")
        self._kept: dict[int, Any] = {}
        for name, value in fields.items():
            setattr(self, name, value)

    def allocate(self, length: int) -> None:
        """Give `length` zeros to each double or integer array that is still unset.

        They share one block, start on cache lines, and may be overrun by two vectors.
        """
        unset = [field for field in self._word_arrays if field.index not in self._kept]
        length = (length + 23) // 8 * 8
        reals = aligned(length * len(unset)).reshape(len(unset), length)
        integers, address = reals.view(np.int64), reals.ctypes.data
        for k, field in enumerate(unset):
            self._kept[field.index] = reals[k] if field.annotation is Floats else integers[k]
            self._words[field.index] = address + 8 * length * k

    def copy_from(self, other: "Struct") -> None:
        """Take the values of a struct whose arrays have the same sizes, sharing no memory."""
        for index in range(len(self._words)):
            if index in self._kept:
                self._kept[index][:] = other._kept[index]
            else:
                self._words[index] = other._words[index]


@infer_getattr
class _FieldTyping(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, struct: types.Type, name: str) -> types.Type:  # type: ignore[override]
        return _LAYOUTS[struct.name][name][1]


def _locate(context: Any, builder: Any, struct: Any, pointer: Any, name: str) -> tuple[Any, Any]:
    index, field_type = _LAYOUTS[struct.name][name]
    word = builder.gep(builder.bitcast(pointer, _WORD.as_pointer()), [_WORD(index)])
    return builder.bitcast(word, context.get_value_type(field_type).as_pointer()), field_type


@lower_getattr_generic(_StructType)
def _load_field(context: Any, builder: Any, struct: Any, pointer: Any, name: str) -> Any:
    return builder.load(_locate(context, builder, struct, pointer, name)[0])


@lower_setattr_generic(_StructType)
def _store_field(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    field, field_type = _locate(context, builder, signature.args[0], args[0], name)
    builder.store(context.cast(builder, args[1], signature.args[1], field_type), field)


def viewer(struct: type[Struct]) -> Any:
    """A compiled function that turns an address into a `struct`."""

    @intrinsic
    def view(_: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.inttoptr(args[0], cgutils.voidptr_t)

        return struct.numba_type(types.int64), generate

    return view


@intrinsic
def at(_: Any, pointer: Any, offset: Any) -> Any:
    """`pointer[offset:]`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.gep(args[0], [args[1]])

    return pointer(pointer, types.int64), generate


def _caller(result: types.Type) -> Any:
    @intrinsic
    def call(_: Any, address: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            values = cgutils.unpack_tuple(builder, args[1])
            returned = ir.VoidType() if result is types.none else ir.DoubleType()
            prototype = ir.FunctionType(returned, [value.type for value in values])
            answer = builder.call(builder.inttoptr(args[0], prototype.as_pointer()), values)
            return context.get_dummy_value() if result is types.none else answer

        return result(types.int64, arguments), generate

    return call


# Call the C function at an address with a tuple of arguments.
call_function = _caller(types.float64)
call_procedure = _caller(types.none)
