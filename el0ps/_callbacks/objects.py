"""A Numba type that stands for `self`, so that a plain class compiles as it is written."""

from collections.abc import Callable
from functools import cache, wraps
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

from el0ps._callbacks.recipe import Constant, Recipe
from el0ps._callbacks.snapshot import Field, Method, Plan
from el0ps.penalty._base import at

# As in NumPy, 1 / 0 is infinite and an index out of range raises.
OPTIONS: Any = {"error_model": "numpy", "boundscheck": True}
_serial = count()


class _Self(types.Type):
    """The address of a snapshot's words."""

    def __init__(self, plan: Plan) -> None:
        self.parts: dict[str, Any] = dict(plan)
        super().__init__(f"self#{next(_serial)}")


@infer_getattr
class _Attributes(AttributeTemplate):
    key = _Self

    def generic_resolve(self, this: _Self, name: str) -> Any:  # type: ignore[override]
        match this.parts.get(name):
            case str(reason):
                raise TypingError(reason)
            case Constant(str() | None as text):
                return types.none if text is None else types.unicode_type
            case Field(dtype, ndim):
                element = from_dtype(dtype)
                # Arrays are read-only because threads share them.
                return types.Array(element, ndim, "C", readonly=True) if ndim else element
        return None


@lower_getattr_generic(_Self)
def _read_attribute(context: Any, builder: Any, this: _Self, address: Any, name: str) -> Any:
    part = this.parts[name]
    if isinstance(part, Constant):
        if part.value is None:
            return context.get_dummy_value()
        return context.get_constant_generic(builder, types.unicode_type, part.value)
    dtype, ndim, offset = part.dtype, part.ndim, part.offset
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
    settings: dict[str, Any] = {"strict": False, "jit_options": OPTIONS}
    for name, part in plan:
        if isinstance(part, Method | Recipe):
            method = _function(part.recipe) if isinstance(part, Method) else _without_self(part)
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


def _without_self(recipe: Recipe) -> Any:
    function = _frozen(recipe)
    return lambda self, *arguments: function(*arguments)


def _function(recipe: Recipe) -> FunctionType:
    """The function of a recipe. It can reach nothing but what the recipe holds."""
    outer = {name: _frozen(part) for name, part in recipe.outer}
    cells = tuple(CellType(outer[name]) for name in recipe.code.co_freevars)
    scope = outer | {"__name__": __name__}
    return FunctionType(recipe.code, scope, None, recipe.defaults.value, cells)


@cache
def _frozen(part: Constant | Recipe) -> Any:
    return part.value if isinstance(part, Constant) else njit(**OPTIONS)(_function(part))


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
