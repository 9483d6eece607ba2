"""The keys that describe kinetic reactants."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import TypedDict

import numpy as np
from numpy.typing import ArrayLike

from .... import limits
from ....errors import InputError, at, shorten
from ....schema import number
from ....units import quantity
from ...problem import Entry
from ...reading import Reading, V, as_keyed
from .laws import RESERVED, written_law

AMOUNT, INITIAL, PARAMETER = "kinetic amount", "initial amount", "rate parameter"
FORMULA, RATE, MOLAR_VOLUME = "formula", "rate", "molar volume"  # their text is the entry's name
DURATION, CLOCK, TOLERANCE = (Entry("integration", name) for name in ("duration", "clock", "tolerance"))
LARGEST_STEP = Entry(DURATION.section, "largest step")
_KEYS = ("amount", "initial_amount", "formula", "rate", "parameters", "volume")
_TOLERANCE, _TOLERANCES = 1e-4, (1e-9, 0.1)


class KineticKeys(TypedDict, total=False):
    kinetics: Mapping[str, Mapping[str, object]] | None
    time: ArrayLike | None
    kinetic_tolerance: float | None
    kinetic_max_step: float | str | None


def _read_parameters(name: str, listed: object, reading: Reading[V]) -> list[str]:
    """A list is numbered from 1, as PARM counts."""
    if isinstance(listed, list | tuple | np.ndarray):
        listed = dict(enumerate(listed, start=1))
    table = as_keyed(listed)
    for key, value in table.items():
        with at(f"parameters.{key}"):
            if key in RESERVED:
                raise InputError("a rate already knows that name; choose another")
            reading.keep(PARAMETER, {key: reading.number(value)}, name)
    return list(table)


def read_amounts(name: str, table: Mapping[str, object], reading: Reading[V]) -> list[str]:
    """The numbers that may differ between cells. Returns the names of the parameters."""
    for key, section in (("amount", AMOUNT), ("initial_amount", INITIAL)):
        with at(key):
            reading.keep(section, {name: reading.amount(table[key])} if table.get(key) is not None else {})
    return _read_parameters(name, table.get("parameters"), reading)


def _read_reactant(name: str, content: object, reading: Reading[V]) -> None:
    table = as_keyed(content, _KEYS)
    if table.get("amount") is None:
        raise InputError("the key 'amount' is missing; give the mol at the start, which may be 0")
    parameters = read_amounts(name, table, reading)
    reading.reactants.setdefault(Entry(INITIAL, name), reading.reactants[Entry(AMOUNT, name)])
    formula, rate = table.get("formula") or name, table.get("rate")
    with at("formula"):
        parts = {formula: 1} if isinstance(formula, str) else as_keyed(formula)
        reading.keep(FORMULA, {f"{number(moles)!r} {part}": None for part, moles in parts.items()}, name)
    with at("volume"):
        reading.keep(MOLAR_VOLUME, {repr(number(table["volume"])): None} if "volume" in table else {}, name)
    with at("rate"):
        if not isinstance(rate, str | Real | None):
            raise InputError(f"expected text or one number, not {shorten(repr(rate))}; an array can be a parameter")
        if rate is not None:
            written_law(str(rate), parameters, name)
            reading.keep(RATE, {str(rate): None}, name)


def read_kinetics(given: Mapping[str, object], reading: Reading[V]) -> None:
    tables = reading.each(given, "kinetics", lambda content: content)
    limits.require_at_most(len(tables), limits.KINETIC_REACTANTS, "the number of kinetic reactants")
    for name, content in tables.items():
        with reading.at(f"kinetics.{name}"):
            _read_reactant(name, content, reading)
    if given.get("time") is not None:
        with reading.at("time"):
            reading.conditions["time"] = reading.amount(given["time"], "time")
    with reading.at("kinetic_tolerance"):
        tolerance = _TOLERANCE if given.get("kinetic_tolerance") is None else number(given["kinetic_tolerance"])
        if not _TOLERANCES[0] <= tolerance <= _TOLERANCES[1]:
            raise InputError(f"it is a relative error between {_TOLERANCES[0]:g} and {_TOLERANCES[1]:g}")
    numbers = {DURATION: 0.0, CLOCK: 0.0, TOLERANCE: tolerance}
    if (largest := given.get("kinetic_max_step")) is not None:
        with reading.at("kinetic_max_step"):
            numbers[LARGEST_STEP] = quantity("time", largest if isinstance(largest, str) else number(largest))
            if not 0 < numbers[LARGEST_STEP] < math.inf:
                raise InputError('it is a time above zero, in seconds or as text such as "10 years"')
    if tables:
        reading.reactants |= {entry: reading.number(value) for entry, value in numbers.items()}
