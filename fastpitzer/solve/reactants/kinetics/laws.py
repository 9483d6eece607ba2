"""A rate law as an expression in mol/s: from a recipe's text, or from a database's program."""

import operator
from collections.abc import Collection

import numpy as np

from ....chemistry.database import Database
from ....chemistry.temperature import LN10
from ....errors import InputError, at, suggestion
from ....expressions.parsing import Vocabulary, parse_expression
from ....expressions.tree import Expression, Query, apply, in_order, less, query
from ....formats.basic.functions import SUBSTEP
from ....formats.basic.places import RECALLED
from ....formats.basic.program import saved_by
from ....formats.basic.system_total import SYSTEM_TOTAL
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


def _is_always_zero(moles: Expression) -> bool:
    """Say whether a value is zero whatever its conditions are, given that no amount is negative."""
    folded: dict[Expression, Expression] = {}
    for node in in_order([moles]):
        parts = [folded[each] for each in node.arguments]
        heads = [part.head for part in parts]
        is_amount = bool(parts) and isinstance(heads[0], Query) and heads[0].kind in ("amount", "element_total")
        is_never_true = node.head is less and is_amount and heads[1] == 0.0
        is_zero_either_way = node.head is np.where and heads[1:] == [0.0, 0.0]
        if is_never_true or is_zero_either_way or (node.head is operator.mul and 0.0 in heads):
            folded[node] = Expression(0.0)
        else:
            folded[node] = apply(node.head, *parts) if parts else node
    return bool(folded[moles].head == 0.0)


def programmed_law(database: Database, name: str, stored: Variables) -> Expression:
    if name.casefold() not in database.rates:
        hint = suggestion(name, [rate.name for rate in database.rates.values()])
        raise InputError(f"it has no rate, and {database.name} has no RATES program of that name{hint}")
    with at("its RATES program"):
        kinds = (*_PLAIN, *_NAMED, "parameter", SUBSTEP, RECALLED, SYSTEM_TOTAL)
        moles = saved_by(database.rates[name.casefold()].basic, database, kinds, stored)
        if _is_always_zero(moles):  # such a program is there only for what it PUTs
            return Expression(0.0)
        if Query(SUBSTEP) not in moles.queries:
            raise InputError("what it gives to SAVE does not depend on TIME, so it is no rate")
    return without_cancellation(moles) / SHORTEST
