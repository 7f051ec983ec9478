"""Tells Python and compiled code which mutant is on, so that all of them share one compile."""

import ctypes
import os
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic, overload

_SYMBOL = "el0ps_mutant"
_CHOSEN = ctypes.c_int64(int(os.environ.get("EL0PS_MUTANT", "-1")))
binding.add_symbol(_SYMBOL, ctypes.addressof(_CHOSEN))


def chosen_mutant() -> int:
    return _CHOSEN.value


def _read(_: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        variable = builder.module.globals.get(_SYMBOL)
        return builder.load(variable or ir.GlobalVariable(builder.module, ir.IntType(64), _SYMBOL))

    return types.int64(), generate


_compiled: Any = intrinsic(_read)
overload(chosen_mutant)(lambda: lambda: _compiled())
