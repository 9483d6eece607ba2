"""Reads the gas phase and the solid solutions of a recipe or a call, which have the same shape."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..errors import InputError, at, shorten, unknown
from .problem import GAS_PHASE, Solution

V = TypeVar("V")
Converter = Callable[[object, str | None], V]  # from a value, and the condition whose units it may carry


def as_keyed(content: object, keys: Sequence[str] | None = None) -> dict[str, object]:
    if not hasattr(content, "items"):
        raise InputError(f"expected a table, not {shorten(repr(content))}")
    table = {str(key): value for key, value in content.items()}
    for key in table.keys() - keys if keys else ():
        raise unknown("key", key, keys or ())
    return table


def _members(mixture: str, table: Mapping[str, object], key: str, convert: Converter[V]) -> dict[tuple[str, str], V]:
    listed = table.get(key)
    if not listed:
        raise InputError(f"'{key}' is missing or empty; give the starting mol of each, which may be 0")
    members = {}
    with at(key):
        for name, amount in as_keyed(
            dict.fromkeys(listed, 0.0) if isinstance(listed, list | tuple) else listed
        ).items():
            with at(name):
                members[mixture, name] = convert(amount, "ionic_strength")
    return members


def with_mixtures(
    solution: Solution[V], gas_phase: object, solid_solutions: object, convert: Converter[V], prefix: str = ""
) -> Solution[V]:
    members: dict[tuple[str, str], V] = {}
    guggenheim: dict[tuple[str, int], V] = {}
    conditions = dict(solution.conditions)
    with at(f"{prefix}solid_solutions"):
        tables = {} if solid_solutions is None else as_keyed(solid_solutions)
    for name, content in tables.items():
        with at(f"{prefix}solid_solutions.{name}"):
            table = as_keyed(content, ("phases", "guggenheim"))
            members |= (own := _members(f"the solid solution {name}", table, "phases", convert))
            if len(own) < 2:
                raise InputError("a solid solution has two or more end members; list a pure solid under phases")
            parameters = table.get("guggenheim")
            if parameters is None:
                continue
            if not isinstance(parameters, list | tuple | np.ndarray) or len(parameters) not in (1, 2) or len(own) != 2:
                raise InputError("guggenheim is [a0, a1], and is for exactly two end members")
            with at("guggenheim"):
                values = [convert(value, None) for value in [*parameters, 0.0][:2]]
            guggenheim |= {(f"the solid solution {name}", k): value for k, value in enumerate(values)}
    if gas_phase is not None:
        with at(f"{prefix}gas_phase"):
            table = as_keyed(gas_phase, ("gases", "volume"))
            members |= _members(GAS_PHASE, table, "gases", convert)
            if table.get("volume") is not None:
                with at("volume"):
                    conditions["gas_volume"] = convert(table["volume"], "volume")
    return replace(solution, conditions=conditions, members=members, guggenheim=guggenheim)
