"""How a recipe or a call names an analysis. Reading it takes far more imports, and is in waters.py."""

from collections.abc import Mapping

import numpy as np

from ..errors import InputError
from ..schema import Table
from ..units import Numbers


class WaterTable(Table):
    """Beside the first three keys, these are the options of `fastpitzer speciate`."""

    file: str
    sample: str | int | None = None
    share: object = None  # a number, an array or an expression
    units: str | None = None
    column: Mapping[str, str] | list[str] | str = {}
    long: Mapping[str, str] | list[str] | str = {}
    repeated: str = "flag"
    carbonate: str | None = None
    balance: str | None = None
    temperature: str | float | None = None
    pressure: str | float | None = None
    pH: str | float | None = None
    density: str | float | None = None
    empty: str = "flag"
    below_detection: str = "flag"
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    ignore: list[str] = []


def share_of(table: WaterTable, among: int) -> object:
    if table.share is None and among > 1:
        raise InputError("the key 'share' is missing; each of several waters needs its share of the mixture")
    return 1.0 if table.share is None else table.share


def note_on_shares(shares: list[Numbers]) -> list[str]:
    total = np.asarray(sum(shares, 0.0))
    if not shares or not (np.abs(total - 1) > 1e-9).any():
        return []
    return [
        f"the waters' shares add up to between {np.nanmin(total):g} and {np.nanmax(total):g}: "
        "below 1 the rest is pure water, and above 1 they are concentrated"
    ]
