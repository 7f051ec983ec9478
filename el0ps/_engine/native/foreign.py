"""Call the C function at an address, with a tuple of numbers and pointers."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from el0ps._engine.native.compiler import intrinsic
from el0ps._engine.native.pointers import Pointer


def _caller(result: types.Type) -> Any:
    @intrinsic
    def call(_: Any, address: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            values = [
                builder.extract_value(value, 0) if isinstance(kind, Pointer) else value
                for kind, value in zip(
                    arguments, cgutils.unpack_tuple(builder, args[1]), strict=True
                )
            ]
            returned = ir.VoidType() if result is types.none else ir.DoubleType()
            prototype = ir.FunctionType(returned, [value.type for value in values])
            answer = builder.call(builder.inttoptr(args[0], prototype.as_pointer()), values)
            return context.get_dummy_value() if result is types.none else answer

        return result(types.int64, arguments), generate

    return call


call_function = _caller(types.float64)
call_procedure = _caller(types.none)
