"""A temperature or a pressure that is an expression in time, and that the integration follows."""

from collections.abc import Sequence
from dataclasses import replace

from fastpitzer_kernels.data.model import PRESSURE, REDOX, TEMPERATURE

from ....chemistry.temperature import FARADAY, GAS_CONSTANT
from ....expressions.parsing import Vocabulary, parse_expression
from ....expressions.tree import Expression, query
from ....units import Numbers
from ...problem import Entry, Solution

# The sections of its entries
HISTORY = "history"  # the name is the expression's text, and the owner the condition
TIME_AXIS = "time axis"  # its number is the seconds in one of the axis's units
HISTORY_INPUT = "history input"  # another axis that an expression reads
AT_START = "at the start"  # a condition at time zero
HELD_EH = Entry(HISTORY_INPUT, "the Eh")  # the pe that it gives changes with the temperature
HISTORY_SECTIONS = (HISTORY, TIME_AXIS, HISTORY_INPUT, AT_START)

ROW_OF = {"temperature": TEMPERATURE, "pressure": PRESSURE}


def histories_by_row(entries: Sequence[Entry]) -> dict[int, Expression]:
    """Return the expression of each condition that follows time, by its row among the kernels' inputs.

    Where an expression needs the number of another entry, it holds a query with that entry's section and name.
    """
    names = {entry.name: query(entry.section, entry.name) for entry in entries if entry.section == HISTORY_INPUT}
    for entry in entries:
        if entry.section == TIME_AXIS:
            names[entry.name] = query("time") / query(entry.section, entry.name)
    words = Vocabulary(names)
    found = {ROW_OF[entry.owner]: parse_expression(entry.name, words) for entry in entries if entry.section == HISTORY}
    if HELD_EH in entries:
        found[REDOX] = query(HELD_EH.section, HELD_EH.name) * (-FARADAY / GAS_CONSTANT) / found[TEMPERATURE]
    return found


def at_time_zero(solution: Solution[Numbers]) -> Solution[Numbers]:
    """The solution under the conditions with which its histories begin."""
    first = {entry.name: value for entry, value in solution.numbers(AT_START).items()}
    return replace(solution, conditions={**solution.conditions, **first})
