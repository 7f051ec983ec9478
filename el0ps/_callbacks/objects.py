"""A Numba type that stands for `self`, so that a plain class compiles as it is written."""

import builtins
from collections.abc import Callable
from functools import wraps
from itertools import count
from types import CellType, FunctionType
from typing import Any

import numpy as np
from numba import from_dtype, njit, types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    models,
    overload,
    overload_method,
    register_model,
)

from el0ps._callbacks.snapshot import Plan, is_plain_function, outer_values
from el0ps.penalty._base import at

# As in NumPy, 1 / 0 is infinite and an index out of range raises.
OPTIONS: Any = {"error_model": "numpy", "boundscheck": True}
_serial = count()


class _Self(types.Type):
    """The address of a snapshot's words."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        super().__init__(f"self#{next(_serial)}")


@infer_getattr
class _Attributes(AttributeTemplate):
    key = _Self

    def generic_resolve(self, this: _Self, name: str) -> Any:  # type: ignore[override]
        plan = this.plan
        if name in plan.unsupported:
            raise TypingError(f"self.{name} is a {plan.unsupported[name].__name__}, not numbers")
        if name in plan.constants:
            return types.none if plan.constants[name] is None else types.unicode_type
        if name not in plan.fields:
            return None
        dtype, ndim, _ = plan.fields[name]
        # Arrays are read-only because threads share them.
        element = from_dtype(dtype)
        return types.Array(element, ndim, "C", readonly=True) if ndim else element


@lower_getattr_generic(_Self)
def _read_attribute(context: Any, builder: Any, this: _Self, address: Any, name: str) -> Any:
    if name in this.plan.constants:
        text = this.plan.constants[name]
        if text is None:
            return context.get_dummy_value()
        return context.get_constant_generic(builder, types.unicode_type, text)
    dtype, ndim, offset = this.plan.fields[name]
    start = builder.bitcast(address, cgutils.intp_t.as_pointer())
    first, *shape = (builder.load(cgutils.gep(builder, start, offset + k)) for k in range(ndim + 1))
    element = context.get_data_type(from_dtype(dtype))
    if ndim == 0:
        return builder.bitcast(first, element)
    array = context.make_array(types.Array(from_dtype(dtype), ndim, "C"))(context, builder)
    strides = [cgutils.intp_t(dtype.itemsize)]
    for size in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], size))
    data = builder.inttoptr(first, element.as_pointer())
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
    )
    return array._getvalue()


def declare(plan: Plan) -> Any:
    """Teach Numba the plan's methods. Returns its function from a context to `self`."""
    kind: Any = type("_Self", (_Self,), {})
    register_model(kind)(models.OpaqueModel)
    this = kind(plan)
    helpers: dict[FunctionType, Any] = {}
    methods = {name: _rebound(method, helpers) for name, method in plan.methods.items()}
    for name, function in plan.functions.items():
        methods[name] = _without_self(_compiled(function, helpers))
    settings: dict[str, Any] = {"strict": False, "jit_options": OPTIONS}
    for name, method in methods.items():
        overload_method(kind, name, **settings)(_always(method))

    @intrinsic
    def as_self(typing_context: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], cgutils.voidptr_t)

        return this(types.int64), generate

    return as_self


def _always(implementation: Callable[..., Any]) -> Callable[..., Any]:
    """An overload that picks `implementation` whatever the types, and has its signature."""
    return wraps(implementation)(lambda *types, **named_types: implementation)


def _without_self(function: Any) -> Any:
    return lambda self, *arguments: function(*arguments)


def _rebound(function: FunctionType, helpers: dict[FunctionType, Any]) -> FunctionType:
    """A copy of `function` that calls compiled copies of the Python functions that it uses."""
    clone = _clone(function)
    _link(function, clone, helpers)
    return clone


def _compiled(function: FunctionType, helpers: dict[FunctionType, Any]) -> Any:
    if function not in helpers:
        clone = _clone(function)
        helpers[function] = njit(**OPTIONS)(clone)  # Known before linking, for recursion's sake.
        _link(function, clone, helpers)
    return helpers[function]


def _clone(function: FunctionType) -> FunctionType:
    cells = tuple(CellType() for _ in function.__code__.co_freevars)
    scope = {"__name__": function.__module__, "__builtins__": builtins}
    clone = FunctionType(function.__code__, scope, None, function.__defaults__, cells)
    clone.__kwdefaults__ = function.__kwdefaults__
    return clone


def _link(function: FunctionType, clone: FunctionType, helpers: dict[FunctionType, Any]) -> None:
    cells = dict(zip(clone.__code__.co_freevars, clone.__closure__ or (), strict=True))
    for name, value in outer_values(function):
        if is_plain_function(value) and value is not at:
            value = _compiled(value, helpers)
        if name in cells:
            cells[name].cell_contents = value
        else:
            clone.__globals__[name] = value


@overload(at, strict=False, jit_options=OPTIONS)
def _at(parameter: Any, i: Any) -> Any:
    if isinstance(parameter, types.Array):
        return lambda parameter, i: parameter[i]
    return lambda parameter, i: parameter


@overload(np.clip, strict=False)
def _clip_a_number(a: Any, a_min: Any, a_max: Any) -> Any:
    """Numba clips only arrays, and a proximal operator often clips one number."""
    if all(isinstance(kind, types.Number) for kind in (a, a_min, a_max)):
        return lambda a, a_min, a_max: min(max(a, a_min), a_max)
    return None
