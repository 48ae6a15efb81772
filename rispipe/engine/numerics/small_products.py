"""The kernel for many small complex products.

BLAS spends most of a small product on repacking its operands, and cannot multiply complex by real.
Here a panel of the result stays in SIMD registers while the operands are read where they lie.
Numba does not keep a panel in registers by itself, so that one loop is written for LLVM.
"""

from functools import cache
from typing import Any, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, codegen, config, types
from numba.extending import intrinsic

from rispipe.arrays import Array
from rispipe.compiled import kernel

_FEATURES = getattr(config, "CPU_FEATURES", None)
_WIDE = "+avx512f" in (codegen.get_host_cpu_features() if _FEATURES is None else _FEATURES)
# A panel has two sums for each row, and they must leave a few registers free.
_ROWS, _BYTES = (4, 128) if _WIDE else (3, 64)
_LAST_ROWS = 2
_CACHE_LINE = 64
_ROWS_IN_CACHE = 48
_FUSED = ("contract",)


def multiply(left: Array, right: Array, out: Array, conjugate: bool, add: bool) -> None:
    """Set or add to `out` `[B, p, m]`: `left` `[B, p, n]` times `right` `[B, n, m]`.

    `right` may be real, or taken as its conjugate. All have one precision, and any strides.
    """
    blocks, height, width = out.shape
    depth = right.shape[1]
    # The kernel checks nothing.
    if left.shape != (blocks, height, depth) or right.shape != (blocks, depth, width):
        raise ValueError(f"cannot multiply {left.shape} by {right.shape} into {out.shape}")
    if out.size:
        _for_any_strides(left.dtype, right.dtype, out.dtype)(left, right, out, conjugate, add)


@cache
def _for_any_strides(*kinds: np.dtype[Any]) -> Any:
    """Numba would otherwise compile anew for each mix of layouts."""
    arrays = (types.Array(numba.from_dtype(kind), 3, "A") for kind in kinds)
    return cast(Any, _multiply).compile((*arrays, types.boolean, types.boolean))


def _prefetch(builder: Any, address: Any) -> None:
    """Ask for data in the second-level cache. Any address is harmless."""
    arguments = [address, *map(ir.IntType(32), (0, 2, 1))]
    kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
    builder.call(
        cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"), arguments
    )


def _panel_of(size: int, count: int) -> Any:
    """Generate the code for `size` bytes of `count` rows.

    `place` is (row, column, columns already done).
    """

    def panel(_: Any, left: Any, right: Any, out: Any, conjugate: Any, add: Any, place: Any) -> Any:
        return types.void(left, right, out, conjugate, add, place), generate

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        left, _, _, conjugate, add, place = values
        row, column, done = cgutils.unpack_tuple(builder, place)
        real = signature.args[2].dtype.underlying_float
        integer = cgutils.intp_t
        number = context.get_value_type(real)
        lanes = 8 * size // real.bitwidth
        vector = ir.VectorType(number, lanes)

        def address(operand: int, indices: list[Any], kind: Any) -> Any:
            layout = signature.args[operand]
            array = context.make_array(layout)(context, builder, values[operand])
            entry = cgutils.get_item_pointer(context, builder, layout, array, indices)
            return builder.bitcast(entry, kind.as_pointer())

        def shuffled(order: list[int], *sources: Any) -> Any:
            mask = ir.VectorType(ir.IntType(32), len(order))(order)
            return builder.shuffle_vector(sources[0], sources[-1], mask)

        def spread(value: Any, times: int) -> Any:
            blank = ir.VectorType(value.type, times)(None)
            return shuffled([0] * times, builder.insert_element(blank, value, integer(0)))

        def joined(first: Any, second: Any) -> Any:
            """Return first + j·second."""
            if signature.args[1].dtype == real:
                return shuffled([n // 2 + n % 2 * lanes for n in range(2 * lanes)], first, second)
            signs = builder.select(conjugate, vector([1, -1] * (lanes // 2)), vector([1] * lanes))
            swapped = shuffled([n ^ 1 for n in range(lanes)], builder.fmul(second, signs))
            turned = builder.fmul(swapped, vector([-1, 1] * (lanes // 2)))
            return builder.fadd(builder.fmul(first, signs), turned)

        shape = context.make_array(signature.args[0])(context, builder, left).shape
        height, depth = cgutils.unpack_tuple(builder, shape)
        last = builder.sub(height, integer(1))  # rows past the end repeat it
        rows = [builder.add(row, integer(offset)) for offset in range(count)]
        rows = [builder.select(builder.icmp_signed("<", at, last), at, last) for at in rows]
        # For each row, Σ Re(left)·right and Σ Im(left)·right.
        sums = [[cgutils.alloca_once_value(builder, vector(None)) for _ in "ri"] for _ in rows]
        with cgutils.for_range(builder, depth) as loop:
            entries = builder.load(address(1, [loop.index, column], vector), align=1)
            # The same place in the next block. The CPU does not foresee a walk down columns.
            ahead = address(1, [builder.add(loop.index, depth), column], ir.IntType(8))
            for offset in range(0, size, _CACHE_LINE):
                _prefetch(builder, builder.gep(ahead, [integer(offset)]))
            for at, pair in zip(rows, sums, strict=True):
                parts = address(0, [at, loop.index], number)
                for part, total in enumerate(pair):
                    factor = spread(builder.load(builder.gep(parts, [integer(part)])), lanes)
                    term = builder.fmul(factor, entries, flags=_FUSED)
                    builder.store(builder.fadd(builder.load(total), term, flags=_FUSED), total)
        results = [joined(*map(builder.load, pair)) for pair in sums]
        kind = results[0].type
        targets = [address(2, [at, column], kind) for at in rows]
        with builder.if_else(add) as (adding, setting):
            with adding:
                columns = ir.VectorType(integer, kind.count)([n // 2 for n in range(kind.count)])
                new = builder.icmp_signed(">=", columns, spread(done, kind.count))
                old = [builder.load(target, align=1) for target in targets]
                for target, before, result in zip(targets, old, results, strict=True):
                    after = builder.select(new, builder.fadd(before, result), before)
                    builder.store(after, target, align=1)
            with setting:
                for target, result in zip(targets, results, strict=True):
                    builder.store(result, target, align=1)

    return intrinsic(panel)


_panel = _panel_of(_BYTES, _ROWS)
_half_panel = _panel_of(_BYTES // 2, _ROWS)
_low_panel = _panel_of(_BYTES, _LAST_ROWS)


@kernel
def _panels(left: Array, right: Array, out: Array, conjugate: bool, add: bool) -> None:
    """Multiply panel by panel.

    The last panel overlaps the one before, so that it ends with the row.
    """
    (height, columns) = out.shape
    half = _BYTES // 2 // right.itemsize
    for first in range(0, height, _ROWS_IN_CACHE):
        done = 0
        while done < columns:
            width = 2 * half if columns - done > half and columns >= 2 * half else half
            column = min(done, columns - width)
            for row in range(first, min(first + _ROWS_IN_CACHE, height), _ROWS):
                place = row, column, done - column
                if width == half:
                    _half_panel(left, right, out, conjugate, add, place)
                elif height - row <= _LAST_ROWS:
                    _low_panel(left, right, out, conjugate, add, place)
                else:
                    _panel(left, right, out, conjugate, add, place)
            done = column + width


@kernel
def _multiply(left: Array, right: Array, out: Array, conjugate: bool, add: bool) -> None:
    """Multiply, through copies if the rows are too short for a panel or not contiguous."""
    (blocks, height, columns) = out.shape
    depth = left.shape[2]
    padded = max(columns, _BYTES // 2 // right.itemsize)
    copy_in = padded > columns or right.strides[2] != right.itemsize
    copy_out = padded > columns or out.strides[2] != out.itemsize
    source = np.zeros((depth if copy_in else 0, padded), right.dtype)
    result = np.empty((height if copy_out else 0, padded), out.dtype)
    for block in range(blocks):
        if copy_in:
            for column in range(columns):
                for n in range(depth):
                    source[n, column] = right[block, n, column]
        _panels(
            left[block],
            source if copy_in else right[block],
            result if copy_out else out[block],
            conjugate,
            add and not copy_out,
        )
        for row in range(len(result)):
            for column in range(columns):
                if add:
                    result[row, column] += out[block, row, column]
                out[block, row, column] = result[row, column]
