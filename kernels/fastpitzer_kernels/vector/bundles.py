"""How Numba reads a bundle, which layout.py describes.

Numba passes each array as seven machine words, which for some sixty arrays costs more than the
arithmetic and most of the compile time. A bundle is one pointer instead.
"""

import operator
from collections.abc import Callable, Sequence
from functools import cache
from typing import TypeVar, get_args, get_origin

from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_builtin, lower_getattr_generic, models, register_model
from numba.np.arrayobj import load_item

from ..layout import Layout, Rows, Table, dtype_of
from .machine import ROWS_TYPE, MachineModel, MachineType

T = TypeVar("T")

_WORD = ir.IntType(64)


class BundleType(MachineType):
    def __init__(self, name: str, fields: dict[str, types.Type]) -> None:
        self.fields = fields
        super().__init__(name, _WORD.as_pointer())


register_model(BundleType)(MachineModel)


class TableType(types.Array):
    """An array without negative indices, whose check costs more than the arithmetic in the kernels' short loops."""

    def __init__(self, dtype: types.Type) -> None:
        super().__init__(dtype, 1, "C", name=f"Table({dtype})")


register_model(TableType)(models.ArrayModel)


@lower_builtin(operator.getitem, TableType, types.Integer)
def _load_entry(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
) -> ir.Value:
    table = context.make_array(signature.args[0])(context, builder, arguments[0])
    return load_item(context, builder, signature.args[0], builder.gep(table.data, [arguments[1]], inbounds=True))


def _numba_type(kind: type) -> types.Type:
    if get_origin(kind) is Table:
        return TableType(from_dtype(dtype_of(*get_args(kind))))
    return ROWS_TYPE if kind is Rows else from_dtype(dtype_of(kind))


@infer_getattr
class _BundleAttributes(AttributeTemplate):
    key = BundleType

    def generic_resolve(self, bundle: BundleType, name: str) -> types.Type | None:
        return bundle.fields.get(name)


@lower_getattr_generic(BundleType)
def _load_field(
    context: BaseContext, builder: ir.IRBuilder, bundle: BundleType, slots: ir.Value, name: str
) -> ir.Value:
    def word(offset: int) -> ir.Value:
        value = builder.load(builder.gep(slots, [_WORD(2 * list(bundle.fields).index(name) + offset)]))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    kind = bundle.fields[name]
    if kind == ROWS_TYPE:
        return builder.inttoptr(word(0), ROWS_TYPE.llvm_type)
    if not isinstance(kind, types.Array):
        return builder.bitcast(word(0), context.get_value_type(kind))
    array = context.make_array(kind)(context, builder)
    size = _WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
    data = builder.inttoptr(word(0), array.data.type)
    shape, strides = (cgutils.pack_array(builder, [value]) for value in (word(1), size))
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None)
    return array._getvalue()


@cache
def opener(layout: Layout[T]) -> Callable[[int], T]:
    """The function with which a kernel turns the address of a table of slots into the bundle."""
    bundle = BundleType(layout.name, {field: _numba_type(kind) for field, kind in layout.fields.items()})

    def open_bundle(typing: Context, slots: types.Type) -> tuple[Signature, Callable[..., ir.Value]]:
        def generate(
            context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
        ) -> ir.Value:
            return builder.inttoptr(values[0], bundle.llvm_type)

        return bundle(slots), generate

    return intrinsic(open_bundle)
