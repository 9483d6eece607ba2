"""Named sets of arrays that reach a kernel as one pointer.

Numba passes each array as seven machine words, which for some sixty arrays costs more than the
arithmetic and most of the compile time. A bundle is a table of (address, length) slots instead.
Inside a kernel, `bundle.name` is a Rows, an integer, a float or a one-dimensional array.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, register_model
from numpy.typing import NDArray

from .simd import ROWS_TYPE, MachineModel, MachineType, ir

ROWS = "rows"
_WORD = ir.IntType(64)


class BundleType(MachineType):
    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        super().__init__(name, _WORD.as_pointer())


register_model(BundleType)(MachineModel)


def _numba_type(kind: Any) -> Any:
    if isinstance(kind, np.dtype):
        return types.Array(from_dtype(kind), 1, "C")
    return {ROWS: ROWS_TYPE, int: types.int64, float: types.float64}[kind]


@infer_getattr
class _BundleAttributes(AttributeTemplate):
    key = BundleType

    def generic_resolve(self, bundle: BundleType, name: str) -> Any:
        return bundle.fields.get(name)


@lower_getattr_generic(BundleType)
def _load_field(context: Any, builder: Any, bundle: BundleType, slots: Any, name: str) -> Any:
    def word(offset: int) -> Any:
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


class Layout:
    """The fields of a bundle: each is ROWS, int, float or the dtype of an array."""

    def __init__(self, name: str, **fields: Any) -> None:
        self.fields = fields
        bundle = BundleType(name, {field: _numba_type(kind) for field, kind in fields.items()})

        def open_bundle(typing: Any, slots: Any) -> Any:
            def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
                return context.make_array(signature.args[0])(context, builder, values[0]).data

            return bundle(slots), generate

        self.open = intrinsic(open_bundle)

    def slots(self, values: Mapping[str, Any]) -> NDArray[np.int64]:
        """The table that `open` turns into a bundle. The caller keeps the arrays alive while it is in use."""
        slots = np.zeros((len(self.fields), 2), np.int64)
        for slot, (name, kind) in zip(slots, self.fields.items(), strict=True):
            value = values[name]
            if kind is int:
                slot[0] = value
            elif kind is float:
                slot.view(np.float64)[0] = value
            elif value.dtype == kind and value.flags.c_contiguous:
                slot[:] = value.ctypes.data, len(value)
            else:
                raise TypeError(f"{name} must be a contiguous array of {kind}")
        return slots.ravel()
