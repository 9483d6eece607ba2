"""The conditions that have units, and conversion to the standard ones: kelvin, bar, mol/kg and volt."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import InputError, shorten, suggestion
from .text import plain

Floats = NDArray[np.float64]
Numbers = float | Floats  # one for all cells, or one for each

ZERO_CELSIUS = 273.15
ATMOSPHERE = 1.01325
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_ONLY_CELSIUS_BELOW = 190.0  # K; no brine is liquid there

_CELSIUS, _FAHRENHEIT = (1.0, ZERO_CELSIUS), (5 / 9, ZERO_CELSIUS - 32 * 5 / 9)
_DIMENSIONLESS = {"1": (1.0, 0.0)}
_MOLAL = {"mol/kg": (1.0, 0.0), "mmol/kg": (1e-3, 0.0), "umol/kg": (1e-6, 0.0), "nmol/kg": (1e-9, 0.0)}

# For each condition, (factor, offset) by unit; the standard unit is first.
UNITS = {
    "temperature": {"K": (1.0, 0.0), "degC": _CELSIUS, "degF": _FAHRENHEIT},
    "pressure": {
        "bar": (1.0, 0.0),
        "atm": (ATMOSPHERE, 0.0),
        "Pa": (1e-5, 0.0),
        "hPa": (1e-3, 0.0),
        "kPa": (1e-2, 0.0),
        "MPa": (10.0, 0.0),
        "kbar": (1e3, 0.0),
        "psi": (0.0689475729, 0.0),
    },
    "ionic_strength": _MOLAL,
    "pH": _DIMENSIONLESS,
    "pmH": _DIMENSIONLESS,
    "pe": _DIMENSIONLESS,
    "Eh": {"V": (1.0, 0.0), "mV": (1e-3, 0.0)},
}
CONDITIONS = tuple(UNITS)
# g/eq, with PHREEQC's atomic weights
EQUIVALENT_WEIGHTS = {"CaCO3": 50.04555, "HCO3": 61.0191, "CO3": 30.00555, "OH": 17.008}
PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9}
_ALKALINITY = {
    f"{prefix}{unit}": (size * per_unit, 0.0)
    for unit, per_unit in {
        "eq/kg": 1.0,
        "mol/kg": 1.0,
        **{f"g/kgas{formula}": 1 / weight for formula, weight in EQUIVALENT_WEIGHTS.items()},
    }.items()
    for prefix, size in PREFIXES.items()
}
_VOLUME = {
    unit: (litres, 0.0)
    for unit, litres in {"L": 1, "l": 1, "dm3": 1, "mL": 1e-3, "ml": 1e-3, "cm3": 1e-3, "m3": 1e3}.items()
}
_MASS = {"kg": (1.0, 0.0), "g": (1e-3, 0.0), "mg": (1e-6, 0.0)}
_SECONDS = {"s second sec": 1, "min minute": 60, "h hour hr": 3600, "d day": 86400, "a y yr year": 365.25 * 86400}
TIME_UNITS = {
    unit + plural: (float(seconds), 0.0)
    for spellings, seconds in _SECONDS.items()
    for unit in spellings.split()
    for plural in ("", "s" * (len(unit) > 1))
}

_SPELLINGS = {
    **dict.fromkeys(["c", "°c", "ºc", "oc", "℃", "degc", "celsius", "degreec", "degreesc", "degreecelsius"], "degC"),
    **dict.fromkeys(["f", "°f", "degf", "fahrenheit"], "degF"),
    **dict.fromkeys(["k", "kelvin"], "K"),
    **dict.fromkeys(["molal", "mol/kgw", "molkg-1", "mol/kgh2o", "mole/kilogram"], "mol/kg"),
    **dict.fromkeys(["", "-", "su", "s.u."], "1"),
    **{unit: unit for unit in ["bar", "atm", "psi"]},
    **{f"{prefix}mol{per}": f"{prefix}mol/kg" for prefix in "mun" for per in ("/kgw", "kg-1", "al", "/kgh2o")},
    **{f"{prefix}eq{per}": f"{prefix}eq/kg" for prefix in PREFIXES for per in ("/kgw", "kg-1", "/kgh2o")},
    "dimensionless": "1",
}


def standard_unit(condition: str) -> str:
    return next(iter(UNITS[condition]))


def spell_unit(unit: str) -> str:
    compact = re.sub(r"[\s_]", "", plain(unit)).replace("µ", "u").replace("μ", "u")
    return _SPELLINGS.get(compact.lower(), compact)


def conversion(condition: str, unit: str) -> tuple[float, float]:
    """(factor, offset) to the standard unit."""
    choices = {"alkalinity": _ALKALINITY, "volume": _VOLUME, "mass": _MASS, "time": TIME_UNITS}.get(condition) or UNITS[
        condition
    ]
    if spell_unit(unit) not in choices:
        if choices is _ALKALINITY:
            raise InputError(
                f"unknown unit '{shorten(unit)}' for alkalinity; use eq/kg, meq/kg, 'mg/kg as CaCO3' or 'mg/kg as HCO3'"
            )
        kind = "an amount" if choices is _MOLAL else condition
        raise InputError(f"unknown unit '{shorten(unit)}' for {kind}{suggestion(unit, choices)}")
    return choices[spell_unit(unit)]


def to_standard(condition: str, values: Any, unit: str | None) -> Any:
    if unit is None:
        if condition == "temperature":
            refuse_celsius(values)
        return values
    factor, offset = conversion(condition, unit)
    return values if (factor, offset) == (1.0, 0.0) else values * factor + offset


def refuse_celsius(kelvin: object) -> None:
    """Temperatures without a unit are kelvin, unless none of them can be."""
    if not isinstance(kelvin, float | int | np.ndarray | np.number) or not np.size(kelvin):
        return
    highest = np.fmax.reduce(kelvin, axis=None)
    if highest < _ONLY_CELSIUS_BELOW:
        raise InputError(
            f"a temperature of {highest:g} has no unit and is too low for kelvin; if it is Celsius, "
            f'give the unit, as in "{highest:g} degC" or units = "degC"'
        )


def split_quantity(text: str) -> tuple[float, str | None] | None:
    """The number and the unit in text such as '25 degC'; None if it is not a number followed by a word."""
    match = re.fullmatch(rf"\s*({NUMBER})\s*([^\s\d+*/().,-][^+*()]*?)?\s*", plain(text)[:200])
    return None if match is None else (float(match[1]), match[2])


def parse_quantity(condition: str, text: str) -> float | None:
    parts = split_quantity(text)
    return None if parts is None else float(to_standard(condition, *parts))


def quantity(condition: str, value: Any) -> Any:
    """A number or an array in the standard unit, or text with a unit."""
    if not isinstance(value, str):
        return to_standard(condition, value, None)
    parsed = parse_quantity(condition, value)
    if parsed is None:
        raise InputError(f"cannot read '{shorten(value)}' as a {condition}; write a number and a unit")
    return parsed
