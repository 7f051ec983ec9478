"""All that touches Numba's and LLVM's internals, and nothing about the problem."""

from el0ps._engine.native.compiler import inlined, kernel
from el0ps._engine.native.foreign import call_function, call_procedure
from el0ps._engine.native.pointers import Floats, Ints, Shorts, Singles, aligned, at
from el0ps._engine.native.structs import Struct, viewer

__all__ = [
    "Floats",
    "Ints",
    "Shorts",
    "Singles",
    "Struct",
    "aligned",
    "at",
    "call_function",
    "call_procedure",
    "inlined",
    "kernel",
    "viewer",
]
