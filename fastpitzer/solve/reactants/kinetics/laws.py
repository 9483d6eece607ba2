"""A rate law as an expression in mol/s: from a recipe's text, or from a database's program."""

from collections.abc import Collection

import numpy as np

from ....chemistry.database import Database
from ....chemistry.temperature import LN10
from ....errors import InputError, at, suggestion
from ....expressions.parsing import Vocabulary, parse_expression
from ....expressions.tree import Expression, Query, apply, query
from ....formats.basic.functions import RECALLED, SUBSTEP
from ....formats.basic.program import saved_by
from ....formats.basic.terms import Variables
from .substep import without_cancellation

OF_SPECIES, OF_PHASES = (
    ("activity", "molality", "ln_gamma"),
    ("saturation_index", "phase_amount", "member_amount", "gas_amount", "log_k"),
)
OWN = ("amount", "initial_amount", "parameter")  # each reactant has its own answer to these
# A program gives the moles of a substep. One so short that no cap on those acts gives the rate.
SHORTEST = 2.0**-64

_PLAIN = (
    "amount",
    "initial_amount",
    "temperature",
    "pressure",
    "time",
    "water_mass",
    "ionic_strength",
    "solution_volume",
)
_NAMED = (*OF_SPECIES, *OF_PHASES, "element_total", "kinetic_amount")
RESERVED = (*_PLAIN, "saturation_ratio")


def written_law(text: str, parameters: Collection[str], phase: str) -> Expression:
    names = {name: query(name) for name in _PLAIN} | {name: query("parameter", name) for name in parameters}
    names["saturation_ratio"] = apply(np.exp, query("saturation_index", phase) * LN10)
    return parse_expression(text, Vocabulary(names, "variable", _NAMED))


def programmed_law(database: Database, name: str, stored: Variables) -> Expression:
    if name.casefold() not in database.rates:
        hint = suggestion(name, [rate.name for rate in database.rates.values()])
        raise InputError(f"it has no rate, and {database.name} has no RATES program of that name{hint}")
    with at("its RATES program"):
        kinds = (*_PLAIN, *_NAMED, "parameter", SUBSTEP, RECALLED)
        moles = saved_by(database.rates[name.casefold()].basic, database, kinds, stored)
        if Query(SUBSTEP) not in moles.queries and moles.head != 0.0:
            raise InputError("what it gives to SAVE does not depend on TIME, so it is no rate")
    return without_cancellation(moles) / SHORTEST
