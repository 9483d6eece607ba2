"""Reads the description of a system from what a user gave, and turns its numbers into those of the kernels."""

from collections.abc import Iterable, Mapping
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ..chemistry.database import Database
from ..chemistry.formula import WATER
from ..chemistry.salts import dissolve, ionic_strength_of
from ..chemistry.temperature import FARADAY, GAS_CONSTANT, LN10, REFERENCE
from ..errors import InputError
from ..units import ATMOSPHERE, Numbers
from .problem import ACID, ALKALINITY, PRESSURE, REDOX, TEMPERATURE, Given, Options, Solution, database_range, feed
from .reactants.kinds import KINDS, ReactantKeys
from .reading import Reading, V, as_names

CONDITIONS = ("temperature", "pressure", "ionic_strength", "pH", "pmH", "pe", "Eh", "alkalinity")


class SystemKeys(ReactantKeys, total=False):
    """The keys of a recipe's [solution] that are keywords of `speciate` too."""

    pH: ArrayLike | None
    pmH: ArrayLike | None
    pe: ArrayLike | None
    Eh: ArrayLike | None
    alkalinity: ArrayLike | None
    balance: str | None
    medium: Mapping[str, ArrayLike] | None
    ionic_strength: ArrayLike | None
    waters: Mapping[str, Mapping[str, object]] | None
    allow: str | None
    suppress: Iterable[str] | None


def describe(given: Mapping[str, object], reading: Reading[V], added: str = "add") -> tuple[Solution[V], Options]:
    """All but the waters, whose files need a database. `added` is the key of the solutes."""
    solves_redox = reading.is_word(given.get("pe"), "solve")
    for name in CONDITIONS:
        if given.get(name) is not None and not (name == "pe" and solves_redox):
            with reading.at(name):
                reading.conditions[name] = reading.number(given[name], name)
    medium, add = (reading.each(given, key, reading.amount) for key in ("medium", added))
    for kind in KINDS:
        kind.read(given, reading)
    chosen: dict[str, Any] = {key: given.get(key) for key in ("balance", "scale", "phreeqc_pressure", "water", "allow")}
    with reading.at("suppress"):
        suppress = as_names(given.get("suppress")) or ()
    stated = database_range(cast(Mapping[str, object] | None, given.get("range")))
    options = Options(**chosen, suppress=suppress, range=stated, solves_redox=solves_redox)
    return Solution(reading.conditions, medium, add, reactants=reading.reactants), options


def medium_strength(database: Database, salt: str) -> float:
    ions = dissolve(database, salt)
    if WATER in ions or min(ions.values()) < 0:
        raise InputError(f"{salt} is not a salt of the database's ions, so it has no ionic strength; add it instead")
    return ionic_strength_of(database, ions)


def given_values(solution: Solution[Numbers], database: Database) -> Given:
    """The numbers of each cell as the kernels take them."""
    conditions = solution.conditions
    kelvin = conditions.get("temperature", REFERENCE)
    medium = list(solution.medium.values())
    with np.errstate(all="ignore"):
        pe = (
            conditions["Eh"] * FARADAY / (LN10 * GAS_CONSTANT * kelvin)
            if "Eh" in conditions
            else conditions.get("pe", 0.0)
        )
        if medium:
            target = conditions["ionic_strength"]
            strength = sum(share * medium_strength(database, salt) for salt, share in solution.medium.items())
            # Negative shares must not cancel against a negative strength into positive amounts.
            scale = np.where(
                (strength > 0) & (target >= 0), np.divide(target, strength), np.where(target == 0, 0.0, np.nan)
            )
            medium = [share * scale for share in medium]
        given: Given = {
            TEMPERATURE: kelvin,
            PRESSURE: conditions.get("pressure", ATMOSPHERE),
            ACID: -LN10 * conditions.get("pH", conditions.get("pmH", 0.0)),
            REDOX: -LN10 * pe,
            ALKALINITY: conditions.get("alkalinity", 0.0),
        }
        amounts = [*medium, *solution.add.values(), *solution.waters.values()]
        given |= {feed(k): amount for k, amount in enumerate(amounts)}
        given |= {entry: 0.0 if value is None else value for entry, value in solution.reactants.items()}
        for kind in KINDS:
            given |= kind.as_given(solution)
    return given
