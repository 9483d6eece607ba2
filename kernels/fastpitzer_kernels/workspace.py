"""The scratch rows of one block of points, and the columns that carry values in and out of them."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .model import INDEX
from .vector.bundles import ROWS, Layout
from .vector.simd import LANES

Work: TypeAlias = Any

ROW_BYTES = 8 * LANES

# Rows of work.water: the Debye-Hueckel slopes, g/cm3, and the inverse Debye length per root of I in 1/angstrom
A_PHI, A_VOLUME, DENSITY, SCREENING, WATER_PROPERTIES = range(5)

# Copies between scratch row `row` and the double at `address + 8 * stride * cell`. A variable with
# several columns has that many as its stride, and `place` numbers them.
COLUMN = np.dtype([(name, np.int64) for name in ("row", "address", "stride", "place")])

# Field names by the number of rows that each has. Masks are stored as 0 and 1.
_FIELDS = {
    "single": "status ph pmh charge_balance water_activity stoichiometric_osmotic density water_mass "
    "ionic_strength osmotic ln_water_activity ln_water_mass "
    "pressure vapour_pressure volume_scale b_singly b_doubly "
    "evaluations solved trend_length",
    "water": "water pure_water dry_water",
    "given": "given previous_given",
    "bases": "basis",
    "functions": "parameter",
    "pairs": "pair_product",
    "charge_classes": "class_molality class_ln_gamma",
    "charge_products": "j0 j1",
    "species": "molality ln_gamma ln_molality step present potential volume_at_zero volume abundant "
    "ever_abundant peak_molality",
    "state": "guess trend1 trend2 trend3 trend4",
    "totals": "total previous_total goal dissolved gains losses gain_weight loss_weight imbalance",
    "reactions": "conditional residual",
    "phases": "amount floor trial direction active possible",
    "phases_and_zero": "phase_amount",
    "slopes": "slope",
    "unknowns": "solution",
    "matrix": "matrix",
}
_INDEX_FIELDS = ("major", "major_column", "involved")

WORK = Layout(
    "Work",
    inputs=COLUMN,
    outputs=COLUMN,
    cells=INDEX,
    **dict.fromkeys(_INDEX_FIELDS, INDEX),
    **{name: ROWS for names in ["scratch", *_FIELDS.values()] for name in names.split()},
)


class Workspace:
    """Where each field of WORK lies in the scratch array of one system."""

    def __init__(self, model: Mapping[str, Any]) -> None:
        species, phases = len(model["species"]), len(model["phases"])
        unknowns = species + phases + 1
        lengths = {
            "single": 1,
            "water": WATER_PROPERTIES,
            "given": model["first_phase_row"] + phases,
            "totals": len(model["components"]) + 2,  # then water, and the ions added
            "state": species + 2,  # then ln of the water mass, and ln a_w
            "slopes": model["n_iterated"] * species,
            "phases_and_zero": phases + 1,
            "unknowns": unknowns,
            "matrix": unknowns * (unknowns + 1) if model["n_unknown"] else 0,
        }
        self.first_row = {"scratch": 0}
        self._rows = 0
        for size, names in _FIELDS.items():
            for name in names.split():
                self.first_row[name] = self._rows
                self._rows += lengths[size] if size in lengths else len(model[size])
        self._unknowns = unknowns
        self._offsets = ROW_BYTES * np.array(list(self.first_row.values()))

    def allocate(
        self, inputs: NDArray[Any], outputs: NDArray[Any], cells: NDArray[np.int64]
    ) -> tuple[NDArray[np.int64], NDArray[np.float64], object]:
        """The slots of a WORK bundle, its rows, and other memory to keep alive beside them."""
        memory = np.zeros((self._rows + 1) * LANES)
        scratch = memory[-memory.ctypes.data % ROW_BYTES // 8 :][: self._rows * LANES].reshape(-1, LANES)
        indices = np.zeros((len(_INDEX_FIELDS), self._unknowns), INDEX)
        arrays = [inputs, outputs, cells, *indices]
        slots = np.zeros((len(WORK.fields), 2), np.int64)
        slots[: len(arrays)] = [(array.ctypes.data, len(array)) for array in arrays]
        slots[len(arrays) :, 0] = scratch.ctypes.data + self._offsets
        return slots.ravel(), scratch, arrays
