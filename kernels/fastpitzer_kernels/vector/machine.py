"""How Numba represents the vector types, and the LLVM instructions behind their operators and functions.

LLVM splits a vector into whatever registers the processor has (SSE2, AVX2, AVX-512, NEON), so nothing
rests on the auto-vectoriser. Numba's and LLVM's own objects have no types that a checker could use.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import lower_builtin, models, register_model, type_callable

from ..layout import LANES

_DOUBLE, _INT32, _INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)
_DOUBLES = ir.VectorType(_DOUBLE, LANES)
_INTEGERS = ir.VectorType(_INT64, LANES)
_BOOLEANS = ir.VectorType(ir.IntType(1), LANES)
_MANTISSA_BITS = 52


class MachineType(types.Type):
    """A Numba type that is exactly one LLVM value."""

    def __init__(self, name: str, llvm_type: ir.Type) -> None:
        self.llvm_type = llvm_type
        super().__init__(name)


@register_model(MachineType)
class MachineModel(models.PrimitiveModel):
    def __init__(self, manager: object, numba_type: MachineType) -> None:
        super().__init__(manager, numba_type, numba_type.llvm_type)


LANES_TYPE = MachineType("Lanes", _DOUBLES)
MASK_TYPE = MachineType("Mask", _BOOLEANS)
ROWS_TYPE = MachineType("Rows", _DOUBLE.as_pointer())


def _is_numeric(numba_type: types.Type) -> bool:
    return numba_type == LANES_TYPE or isinstance(numba_type, types.Integer | types.Float)


def _broadcast(context: BaseContext, builder: ir.IRBuilder, value: ir.Value, numba_type: types.Type) -> ir.Value:
    if isinstance(numba_type, MachineType):
        return value
    scalar = context.cast(builder, value, numba_type, types.float64)
    first = builder.insert_element(ir.Constant(_DOUBLES, ir.Undefined), scalar, _INT32(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INT32, LANES), None))


def _lowering(emit: Callable[..., ir.Value]) -> Callable[..., ir.Value]:
    """Wrap `emit(builder, *vectors)` as a Numba code generator that broadcasts scalar arguments."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
    ) -> ir.Value:
        pairs = zip(arguments, signature.args, strict=True)
        return emit(builder, *(_broadcast(context, builder, value, kind) for value, kind in pairs))

    return generate


def _define_operator(
    symbols: list[object], operand: types.Type, result: types.Type, emit: Callable[..., ir.Value]
) -> None:
    """Define a binary operator on two `operand`s; one of two Lanes may be a scalar."""

    def infer(left: types.Type, right: types.Type) -> types.Type | Signature | None:
        if operand == LANES_TYPE:
            return result if operand in (left, right) and _is_numeric(left) and _is_numeric(right) else None
        return result if left == right == operand else None

    for symbol in symbols:
        type_callable(symbol)(lambda context: infer)
        for pattern in [(MachineType, MachineType), (MachineType, types.Number), (types.Number, MachineType)]:
            lower_builtin(symbol, *pattern)(_lowering(emit))


def _define_unary(symbol: object, operand: types.Type, emit: Callable[..., ir.Value]) -> None:
    type_callable(symbol)(lambda context: lambda value: operand if value == operand else None)
    lower_builtin(symbol, MachineType)(_lowering(emit))


def _arithmetic(instruction: str) -> Callable[..., ir.Value]:
    return lambda builder, left, right: getattr(builder, instruction)(left, right, flags=("contract",))


def _comparison(relation: str) -> Callable[..., ir.Value]:
    return lambda builder, left, right: builder.fcmp_ordered(relation, left, right)


def _llvm_function(name: str) -> Callable[..., ir.Value]:
    def emit(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
        signature = ir.FunctionType(_DOUBLES, [_DOUBLES])
        function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{LANES}f64")
        return builder.call(function, [value])

    return emit


_define_operator([operator.add, operator.iadd], LANES_TYPE, LANES_TYPE, _arithmetic("fadd"))
_define_operator([operator.sub, operator.isub], LANES_TYPE, LANES_TYPE, _arithmetic("fsub"))
_define_operator([operator.mul, operator.imul], LANES_TYPE, LANES_TYPE, _arithmetic("fmul"))
_define_operator([operator.truediv, operator.itruediv], LANES_TYPE, LANES_TYPE, _arithmetic("fdiv"))
_define_operator([operator.lt], LANES_TYPE, MASK_TYPE, _comparison("<"))
_define_operator([operator.le], LANES_TYPE, MASK_TYPE, _comparison("<="))
_define_operator([operator.gt], LANES_TYPE, MASK_TYPE, _comparison(">"))
_define_operator([operator.ge], LANES_TYPE, MASK_TYPE, _comparison(">="))
_define_operator([operator.eq], LANES_TYPE, MASK_TYPE, _comparison("=="))
_define_operator([operator.and_, operator.iand], MASK_TYPE, MASK_TYPE, lambda builder, a, b: builder.and_(a, b))
_define_operator([operator.or_, operator.ior], MASK_TYPE, MASK_TYPE, lambda builder, a, b: builder.or_(a, b))
_define_unary(operator.neg, LANES_TYPE, lambda builder, value: builder.fneg(value))
_define_unary(abs, LANES_TYPE, _llvm_function("fabs"))
_define_unary(operator.invert, MASK_TYPE, lambda builder, value: builder.not_(value))


def _address(
    context: BaseContext, builder: ir.IRBuilder, rows: ir.Value, index: ir.Value, index_type: types.Type
) -> ir.Value:
    """The address of rows[i] as a vector, or of rows[i, lane] as a double."""
    if isinstance(index_type, types.BaseTuple):
        parts = zip(cgutils.unpack_tuple(builder, index), index_type, strict=True)
        row, lane = (context.cast(builder, value, kind, types.int64) for value, kind in parts)
        return builder.gep(rows, [builder.add(builder.mul(row, _INT64(LANES)), lane)])
    row = context.cast(builder, index, index_type, types.int64)
    return builder.gep(builder.bitcast(rows, _DOUBLES.as_pointer()), [row])


@type_callable(operator.getitem)
def _type_load(context: Context) -> Callable[..., object]:
    def infer(rows: types.Type, index: types.Type) -> types.Type | Signature | None:
        if rows != ROWS_TYPE:
            return None
        return types.float64 if isinstance(index, types.BaseTuple) else LANES_TYPE

    return infer


@lower_builtin(operator.getitem, MachineType, types.Integer)
@lower_builtin(operator.getitem, MachineType, types.BaseTuple)
def _load(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]) -> ir.Value:
    return builder.load(_address(context, builder, arguments[0], arguments[1], signature.args[1]), align=8)


@type_callable(operator.setitem)
def _type_store(context: Context) -> Callable[..., object]:
    return lambda rows, index, value: types.none if rows == ROWS_TYPE and _is_numeric(value) else None


@lower_builtin(operator.setitem, MachineType, types.Integer, types.Any)
@lower_builtin(operator.setitem, MachineType, types.BaseTuple, types.Any)
def _store(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
) -> ir.Value:
    rows, index, value = arguments
    if isinstance(signature.args[1], types.BaseTuple):
        value = context.cast(builder, value, signature.args[2], types.float64)
    else:
        value = _broadcast(context, builder, value, signature.args[2])
    builder.store(value, _address(context, builder, rows, index, signature.args[1]), align=8)
    return context.get_dummy_value()


def _function(name: str, result: types.Type, generate: Callable[..., ir.Value]) -> Any:
    """A function that exists only inside kernels."""

    def function(*_: object) -> None:
        raise TypeError(f"{name} can only be called from a kernel")

    def infer(
        first: types.Type | None = None, second: types.Type | None = None, third: types.Type | None = None
    ) -> types.Type | Signature | None:
        return result

    function.__name__ = function.__qualname__ = name
    type_callable(function)(lambda context: infer)
    lower_builtin(function, types.VarArg(types.Any))(generate)
    return function


def _pointer(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]) -> ir.Value:
    return builder.inttoptr(values[0], ROWS_TYPE.llvm_type)


def _offset(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]) -> ir.Value:
    first = context.cast(builder, values[1], signature.args[1], types.int64)
    return builder.gep(values[0], [builder.mul(first, _INT64(LANES))])


def _prefetch(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT32, _INT32, _INT32])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [builder.inttoptr(values[0], cgutils.voidptr_t), _INT32(0), _INT32(3), _INT32(1)])
    return context.get_dummy_value()


def _extreme(relation: str) -> Callable[..., ir.Value]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(relation, a, b), a, b)


def _any_set(builder: ir.IRBuilder, booleans: ir.Value) -> ir.Value:
    bits = ir.IntType(LANES)
    return builder.icmp_unsigned("!=", builder.bitcast(booleans, bits), bits(0))


def _shift(instruction: str) -> Callable[..., ir.Value]:
    def emit(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
        distance = ir.Constant(_INTEGERS, [_MANTISSA_BITS] * LANES)
        return builder.bitcast(getattr(builder, instruction)(builder.bitcast(value, _INTEGERS), distance), _DOUBLES)

    return emit


def _bitwise_or(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.bitcast(builder.or_(builder.bitcast(a, _INTEGERS), builder.bitcast(b, _INTEGERS)), _DOUBLES)


_DEFINITIONS = {
    "rows_at": (ROWS_TYPE, _pointer),
    "rows_from": (ROWS_TYPE, _offset),
    "prefetch": (types.none, _prefetch),
    "splat": (LANES_TYPE, _lowering(lambda builder, vector: vector)),
    "where": (LANES_TYPE, _lowering(lambda builder, mask, a, b: builder.select(mask, a, b))),
    "maximum": (LANES_TYPE, _lowering(_extreme(">"))),
    "minimum": (LANES_TYPE, _lowering(_extreme("<"))),
    "sqrt": (LANES_TYPE, _lowering(_llvm_function("sqrt"))),
    "any_lane": (types.boolean, _lowering(_any_set)),
    "no_lanes": (MASK_TYPE, _lowering(lambda builder: ir.Constant(_BOOLEANS, None))),
    "low_bits_to_exponent": (LANES_TYPE, _lowering(_shift("shl"))),
    "exponent_to_low_bits": (LANES_TYPE, _lowering(_shift("lshr"))),
    "merge_bits": (LANES_TYPE, _lowering(_bitwise_or)),
}
FUNCTIONS = {name: _function(name, *definition) for name, definition in _DEFINITIONS.items()}
