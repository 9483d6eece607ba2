"""What an axis that sets the time of kinetics means for the other keys of a recipe."""

import operator
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..errors import InputError, at, listing
from ..expressions.tree import Expression, Query, equal, in_order, less, substituted
from ..solve.problem import Entry, Solution
from ..solve.reactants.kinetics.histories import (
    AT_START,
    HELD_EH,
    HISTORY,
    HISTORY_INPUT,
    HISTORY_SECTIONS,
    ROW_OF,
    TIME_AXIS,
)
from ..solve.reactants.kinetics.keys import AMOUNT, INITIAL, PARAMETER
from ..units import TIME_UNITS, conversion, spell_unit
from .axis import Axis

_SET_AGAINST = (operator.add, operator.sub, operator.truediv, less, equal, np.minimum, np.maximum)


def seconds_in(axis: Axis) -> float:
    """Return the seconds in one unit of an axis that stands for the time."""
    return 1.0 if axis.units == "1" else conversion("time", axis.units)[0]


def with_histories(
    solution: Solution[Expression], given: Mapping[str, object], axes: Mapping[str, Axis]
) -> Solution[Expression]:
    """Let the integration follow a temperature or a pressure that is an expression in the axis which is the time."""
    time = solution.conditions.get("time")
    if time is None or time.head not in axes or not solution.numbers(AMOUNT):
        return solution
    entries: dict[Entry, Expression | None] = {}
    for name in ROW_OF:
        condition = solution.conditions.get(name)
        if name not in given or condition is None or time.head not in condition.names:
            continue
        (first,) = substituted([condition], {time.head: Expression(0.0)})
        with at(f"solution.{name}"):
            corners = np.meshgrid(*(axis.values[[0, -1]] for axis in axes.values()), sparse=True)
            if not np.isfinite(first(dict(zip(axes, corners, strict=True)))).any():
                raise InputError(f"it is followed from {time.head} = 0, and has no value there")
        entries[Entry(HISTORY, str(given[name]), name)] = None
        entries[Entry(AT_START, name)] = first
        entries[Entry(TIME_AXIS, time.head)] = Expression(seconds_in(axes[time.head]))
        entries |= {Entry(HISTORY_INPUT, axis): Expression(axis) for axis in sorted(condition.names - {time.head})}
        if name == "temperature" and "Eh" in solution.conditions:
            entries[HELD_EH] = solution.conditions["Eh"]
    return replace(solution, reactants={**solution.reactants, **entries})


def _named(solution: Solution[Expression]) -> dict[str, Expression]:
    """The numbers of a solution that are no history, each under a name that its user would know."""
    followed = {"time", *(entry.name for entry in solution.numbers(AT_START))}
    named = {f"the {name}": value for name, value in solution.conditions.items() if name not in followed}
    named |= {f"the amount of {name}": value for name, value in {**solution.medium, **solution.add}.items()}
    named |= {f"the share of {water.name}": value for water, value in solution.waters.items()}
    for entry, value in solution.reactants.items():
        if value is not None and entry.section not in HISTORY_SECTIONS:
            section = AMOUNT if entry.section == INITIAL else entry.section
            named[f"the {section} {entry.name}" + (f" of {entry.owner}" if entry.owner else "")] = value
    return named


def _unit_of_time(axis: Axis) -> float:
    """Return the seconds in the unit of any axis, or 1 if that unit is no time."""
    return TIME_UNITS.get(spell_unit(axis.units), (1.0, 0.0))[0]


def _is_time(node: Expression) -> bool:
    return node.head == Query("time") or (node.head is operator.neg and _is_time(node.arguments[0]))


def _set_against_time(law: Expression) -> list[Expression]:
    """What a rate compares with the time, takes from it or divides it by."""
    found = []
    for node in in_order([law]):
        if node.head in _SET_AGAINST and any(map(_is_time, node.arguments)):
            found += [each for each in node.arguments if not _is_time(each)]
    return found


def _looks_like_axis_units(value: Expression, axis: Axis, axes: Mapping[str, Axis]) -> bool:
    """Whether a time would fall on the axis in its units, but in seconds falls far before it."""
    if value.head in axes and _unit_of_time(axes[value.head]) > 1:
        return True
    positive, unit = axis.values[axis.values > 0], _unit_of_time(axis)
    if not len(positive) or unit == 1:
        return False
    middle = abs(float(value({name: each.values[len(each) // 2] for name, each in axes.items()})))
    is_a_unit = any(abs(middle / seconds - 1) < 0.01 for seconds, _ in TIME_UNITS.values() if seconds > 1)
    return 0.1 * positive.min() <= middle <= min(10 * positive.max(), 0.01 * unit * positive.min()) and not is_a_unit


def notes_on_time(
    solution: Solution[Expression], axes: Mapping[str, Axis], laws: Mapping[str, Expression]
) -> list[str]:
    """Say where an axis of time is unlikely to do what its user meant. `laws` are the written rates, by reactant."""
    along, notes = sorted(solution.conditions["time"].names), []
    varying = [name for name, value in _named(solution).items() if value.names.intersection(along)]
    if varying:
        notes.append(
            f"each node along {listing(along)} is a separate experiment, and no later state of the one before: it "
            f"holds its own value of these from the start: {listing(varying)}"
        )
    parameters = solution.numbers(PARAMETER)
    for axis in (axes[name] for name in along):
        for entry, value in parameters.items():
            if axis.name in value.names and _unit_of_time(axis) > 1:
                notes.append(
                    f"in the parameter {entry.name} of {entry.owner}, {axis.name} is the node's own, in {axis.units}; "
                    "in a rate, time runs, and is in seconds"
                )
        for name, law in laws.items():
            own = {Query("parameter", entry.name): value for entry, value in parameters.items() if entry.owner == name}
            others = [each for each in substituted(_set_against_time(law), own) if not each.queries]
            if any(axis.name not in each.names and _looks_like_axis_units(each, axis, axes) for each in others):
                notes.append(
                    f"in the rate of {name}, time is in seconds, but it meets a number that looks like {axis.units}, "
                    f"the unit of the axis; if so, multiply that number by {_unit_of_time(axis):.0f}"
                )
    return notes
