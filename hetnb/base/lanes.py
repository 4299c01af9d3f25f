"""Thirty-two counters that a Numba kernel holds in vector registers and changes all at once.

Numba vectorises only long loops over arrays. These four operations give LLVM the vectors
themselves, and it picks the instructions that the processor has. A row of 32 counters is loaded
from a C-contiguous matrix, and a set of counters is the bits of one uint32.

Kernels inline these, and Numba's cache does not notice a change here: delete it after one.
"""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir  # type: ignore[import-untyped]
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model

WIDTH = 32
BITS = ir.VectorType(ir.IntType(1), WIDTH)


def _intrinsic(define: Callable[..., Any]) -> Callable[..., Any]:
    """An operation for kernels to call. `define` gives its signature and builds its code."""
    return cast(Callable[..., Any], extending.intrinsic(define))


class Counters(types.Type):
    """Numba's type for WIDTH unsigned integers."""

    def __init__(self, dtype: Any) -> None:
        self.vector_bits = dtype.bitwidth
        super().__init__(f"Counters({dtype})")


@register_model(Counters)
class _InRegisters(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Counters) -> None:
        vector = ir.VectorType(ir.IntType(kind.vector_bits), WIDTH)
        super().__init__(manager, kind, vector)  # type: ignore[no-untyped-call]


def _row(context: Any, builder: Any, kind: Any, matrix: Any, row: Any) -> Any:
    """A pointer to a row, as a vector."""
    data = cgutils.create_struct_proxy(kind)(context, builder, matrix).data
    vector = context.get_value_type(Counters(kind.dtype))
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [row])


@_intrinsic
def load(_: Any, matrix: Any, row: Any) -> Any:
    """matrix[row]."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.load(_row(context, builder, matrix, *given), align=1)

    return Counters(matrix.dtype)(matrix, types.uint64), build


@_intrinsic
def store(_: Any, matrix: Any, row: Any, counters: Any) -> Any:
    """matrix[row] = counters."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> None:
        builder.store(given[2], _row(context, builder, matrix, *given[:2]), align=1)

    return types.none(matrix, types.uint64, counters), build


@_intrinsic
def add_one(_: Any, counters: Any, chosen: Any) -> Any:
    """The counters, with 1 added to those whose bit is set."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.add(
            given[0], builder.zext(builder.bitcast(given[1], BITS), given[0].type)
        )

    return counters(counters, types.uint32), build


@_intrinsic
def at_most(_: Any, counters: Any, limits: Any) -> Any:
    """The bits of the counters that do not exceed their limits."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.bitcast(builder.icmp_unsigned("<=", *given), ir.IntType(WIDTH))

    return types.uint32(counters, limits), build
