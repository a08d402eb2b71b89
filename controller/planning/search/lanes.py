"""Whole-register operations on rows of times. Rows are too short for the compiler's own vector loops."""

from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from controller.planning.compiled import Array, inlined

LANES = 16


def padded(length: int) -> int:
    return -(-length // LANES) * LANES


def _pointers(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    vector = ir.VectorType(ir.IntType(32), LANES).as_pointer()
    arrays = [context.make_array(signature.args[i])(context, builder, args[i]) for i in (0, 2)]
    return [
        builder.bitcast(builder.gep(a.data, [i]), vector) for a, i in zip(arrays, args[1::2], strict=True)
    ]


@intrinsic  # type: ignore[untyped-decorator]
def _copy(_typing: Any, target: Any, _target_at: Any, source: Any, _source_at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        to, origin = _pointers(context, builder, signature, args)
        builder.store(builder.load(origin, align=4), to, align=4)

    return types.void(target, types.int64, source, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def _largest_sum(_typing: Any, left: Any, _left_at: Any, right: Any, _right_at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums = builder.add(*(builder.load(p, align=4) for p in _pointers(context, builder, signature, args)))
        shape = ir.FunctionType(ir.IntType(32), [sums.type])
        name = f"llvm.vector.reduce.smax.v{LANES}i32"
        return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), [sums])

    return types.int32(left, types.int64, right, types.int64), generate


@inlined
def copy_row(target: Array, target_at: int, source: Array, source_at: int, length: int) -> None:
    done = 0
    while done < length:
        _copy(target, target_at + done, source, source_at + done)
        done += LANES


@inlined
def largest_sum(head: Array, tails: Array, tails_at: int, length: int) -> int:
    largest = done = 0
    while done < length:
        largest = max(largest, _largest_sum(head, done, tails, tails_at + done))
        done += LANES
    return largest
