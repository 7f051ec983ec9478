"""The C functions that call an object's methods compiled.

If a compiled method raises, its Python twin runs on the same arguments, and records the exception.
"""

import re
import warnings
from collections.abc import Callable
from functools import cache
from math import inf, isnan
from typing import Any

from numba import carray, cfunc, types
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import overload

from el0ps._callbacks.objects import OPTIONS, declare
from el0ps._callbacks.pointers import PYTHON_LOSS, PYTHON_PENALTY
from el0ps._callbacks.snapshot import Plan

_REAL, _INT, _VECTOR = types.float64, types.int64, types.CPointer(types.float64)
Entries = list[tuple[Callable[..., Any], Any]]


def _real(value: Any) -> float:
    return float(value)


@overload(_real, strict=False)
def _compiled_real(value: Any) -> Any:
    if isinstance(value, types.Array):  # As np.where returns for numbers.
        return lambda value: float(value.item())
    return lambda value: float(value)


def loss_entries(as_self: Any) -> Entries:
    python_value, python_gradient = PYTHON_LOSS

    def value(context: int, w: Any, m: int) -> float:
        try:
            result = _real(as_self(context).value(carray(w, m).copy()))
        except Exception:
            return python_value(context, w, m)
        return inf if isnan(result) else result

    def gradient(context: int, w: Any, out: Any, m: int) -> None:
        try:
            result = as_self(context).gradient(carray(w, m).copy())
            for j in range(m):
                out[j] = result[j]
        except Exception:
            python_gradient(context, w, out, m)

    vector = types.void(_INT, _VECTOR, _VECTOR, _INT)
    return [(value, _REAL(_INT, _VECTOR, _INT)), (gradient, vector)]


def penalty_entries(as_self: Any) -> Entries:
    python_value, python_conjugate, python_prox = PYTHON_PENALTY

    def value(context: int, i: int, x: float) -> float:
        try:
            result = _real(as_self(context).value(i, x))
        except Exception:
            return python_value(context, i, x)
        return inf if isnan(result) else result

    def conjugate(context: int, i: int, v: float) -> float:
        try:
            result = _real(as_self(context).conjugate(i, v))
        except Exception:
            return python_conjugate(context, i, v)
        return inf if isnan(result) else result

    def prox(context: int, i: int, x: float, eta: float) -> float:
        try:
            return _real(as_self(context).prox(i, x, eta))
        except Exception:
            return python_prox(context, i, x, eta)

    number = _REAL(_INT, _INT, _REAL)
    return [(value, number), (conjugate, number), (prox, _REAL(_INT, _INT, _REAL, _REAL))]


@global_compiler_lock
@cache
def compile_plan(plan: Plan, entries: Callable[[Any], Entries]) -> list[Any] | str:
    """The plan's C functions, or the reason why there are none. Either is remembered."""
    functions = []
    for function, signature in entries(declare(plan)):
        try:
            with warnings.catch_warnings(action="ignore"):
                functions.append(cfunc(signature, **OPTIONS)(function))
        except Exception as error:  # Numba's failures have no common base class.
            return f"its method {function.__name__} cannot be compiled: {_root_cause(error)}"
    return functions


def _root_cause(error: Exception) -> str:
    """The innermost complaint of Numba's nested report, and the user's line that it is about."""
    report = re.sub(r"\x1b\[\d*m", "", str(error))
    innermost = re.split(r"Failed in \w+ mode pipeline.*\n", report)[-1].strip()
    complaint = " ".join(
        re.split(r"\n\s*\n(?!\s*>>>)|\n\s*(?=During:|File )", innermost)[0].split()
    )
    place = re.search(r'File "(?!.*_callbacks)(?!.*numba)(.+)", line (\d+)', innermost)
    return (complaint[:300] or type(error).__name__) + (
        f" ({place[1]}:{place[2]})" if place else ""
    )
