"""Changes the cells in place, as `*_MODIFY` and the setters of the gas phase ask.

Whatever is not recognised here changes nothing, and is left to the real library.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ...errors import InputError
from ...phreeqc_input.matter import OF_WATER
from ...phreeqc_input.quantities import GAS_VOLUME, OF_A_WHOLE_KEYWORD, Kind, Quantity
from ...phreeqc_input.reactants import read_reactants
from ...phreeqc_input.text import Block
from ...units import Floats
from ..real.grid import CHARGE, ELEMENTS, HYDROGEN, OXYGEN
from .cells import Cells
from .contents import Numbers
from .properties import NOT_IN_GAS_PHASE
from .writing import numbers_of, sorbents_of
from .zone import SORBENTS

_KINDS = {(kind.keyword, kind.option): kind for kind in Kind if kind not in (Kind.GUGGENHEIM_0, Kind.GUGGENHEIM_1)}
_KEYWORDS = {f"{keyword}_modify": keyword for keyword in ["solution", *(kind.keyword for kind in Kind)]}
_SIGNED = (Kind.TARGET, Kind.LOG_PRESSURE, Kind.PARAMETER, Kind.REACTED)
_COLUMNS = {"-total_h": HYDROGEN, "-total_o": OXYGEN, "-cb": CHARGE}
_CONDITIONS = {"-temp": "celsius", "-temperature": "celsius", "-pressure": "atmospheres"}
_GUESSES = ("-ph", "-mu", "-ah2o")  # PHREEQC only starts its iteration from them


class NotInPlace(Exception):
    """A change needs the real library. The message names what it is."""


@dataclass
class _Edits:
    """The changes of one input. They are gathered first, so that none is made if one is not recognised."""

    numbers: defaultdict[Quantity, dict[int, float]] = field(default_factory=lambda: defaultdict(dict))  # then by cell
    others: list[Callable[[], None]] = field(default_factory=list)
    sorbent_cells: set[int] = field(default_factory=set)


def _options(block: Block) -> Iterator[tuple[str, list[str]]]:
    """Yield each option with its words, which may go on over the lines below it."""
    option, words = "", list[str]()
    for line in block.lines:
        first, *others = line.text.split()
        if first[0] == "-" and first[1:2].isalpha():
            if option:
                yield option, words
            option, words = first.lower(), others
        elif option in ("-d_params", "-totals") and (option == "-d_params" or len(others) == 1):
            words += [first, *others]
        else:
            raise NotInPlace(f"the line '{first} ...'")
    if option:
        yield option, words


def _number(option: str, words: Sequence[str], is_signed: bool = False) -> float:
    try:
        value = float(words[0]) if len(words) == 1 else math.nan
    except ValueError:
        value = math.nan
    if not (math.isfinite(value) and (is_signed or value >= 0)) or "_" in words[0]:
        raise NotInPlace(f"this value of {option}")
    return value


def _totals(words: Sequence[str]) -> dict[str, float]:
    return {words[k]: _number("-totals", words[k + 1 : k + 2]) for k in range(0, len(words), 2)}


def _set_in_solution(cells: Cells, field_name: str, index: int | tuple[int, int], value: float) -> None:
    values = cells.writable(getattr(cells.contents, field_name))
    values[index] = value
    setattr(cells.contents, field_name, values)


def _read_solution(cells: Cells, cell: int, block: Block, edits: _Edits) -> None:
    names = cells.grid.names
    for option, words in _options(block):
        if option in _CONDITIONS:
            value = _number(option, words, is_signed=option != "-pressure")
            edits.others.append(partial(_set_in_solution, cells, _CONDITIONS[option], cell, value))
        elif option in _COLUMNS:
            value = _number(option, words, is_signed=option == "-cb")
            edits.others.append(partial(_set_in_solution, cells, "moles", (cell, _COLUMNS[option]), value))
        elif option == "-totals":
            for name, value in _totals(words).items():
                if name not in names[ELEMENTS]:
                    raise NotInPlace(f"a total of {name}, which is no component")
                edits.others.append(partial(_set_in_solution, cells, "moles", (cell, names.index(name)), value))
        elif option in _GUESSES:
            _number(option, words, is_signed=True)
        else:
            raise NotInPlace(option)


def _repeats_zero_target(quantity: Quantity, value: float, held: Numbers) -> bool:
    """Recognise `-si 0` for a solid that has no other target. A zone keeps no number for that."""
    is_zero_target = quantity.kind is Kind.TARGET and value == 0
    is_gas = quantity._replace(kind=Kind.LOG_PRESSURE) in held
    return is_zero_target and not is_gas and quantity._replace(kind=Kind.PHASE) in held


def _read_reactant(cells: Cells, cell: int, keyword: str, block: Block, edits: _Edits) -> None:
    held = cells.contents.reactants[cells.locations[cell][0]]
    name = owner = ""
    found: dict[Quantity, float] = {}
    for option, words in _options(block):
        kind = _KINDS.get((keyword, option))
        if option == "-component" and len(words) == 1:
            name = words[0]
        elif option == "-solid_solution" and keyword == "solid_solutions" and len(words) == 1:
            owner = words[0]
        elif kind is Kind.PARAMETER:
            if Quantity(kind, name, position=len(words) + 1) in held:
                raise NotInPlace("fewer -d_params than there were")
            for position, word in enumerate(words, start=1):
                found[Quantity(kind, name, "", position)] = _number(option, [word], is_signed=True)
        elif kind is not None:
            quantity = Quantity(kind) if kind in OF_A_WHOLE_KEYWORD else Quantity(kind, name, owner)
            found[quantity] = _number(option, words, kind in _SIGNED)
        else:
            raise NotInPlace(option)
    for quantity, value in found.items():
        if quantity in held:
            edits.numbers[quantity][cell] = value
        elif _repeats_zero_target(quantity, value, held):
            continue
        elif any(each.kind.keyword == keyword for each in held):  # else the real library would ignore the block too
            raise NotInPlace(f"a new {quantity.kind.option} of {quantity.name or 'the gas phase'}")


def _read_sorbent(cells: Cells, cell: int, keyword: str, block: Block, edits: _Edits) -> None:
    """Change the cell's sorbents as they are dumped, and read them again. That finds species for the new totals."""
    zone_number, place = cells.locations[cell]
    zone = cells.zones[zone_number]
    if keyword not in zone.sorbents[place]:
        return
    numbers, remainder = numbers_of(cells, cells.contents, cell)
    if cell not in edits.sorbent_cells:  # else they hold the changes of an earlier block
        sorbents_of(zone, place, numbers, remainder)
    edits.sorbent_cells.add(cell)
    sorbents, part = zone.sorbents[place], None
    for option, words in _options(block):
        if option in ("-component", "-charge_component"):
            part = next((each for each in sorbents[keyword].all(option) if each.words == words), None)
        elif part and part.key == "-component" and option == "-totals":
            part.set(option, part.table(option) | _totals(words))
        elif part and part.key == "-charge_component" and option in ("-grams", "-specific_area"):
            part.set(option, _number(option, words))
        else:
            raise NotInPlace(option)
        if part is None:
            raise NotInPlace(f"{option} {' '.join(words)}")
    try:
        found = read_reactants(sorbents, zone.database, cells.grid.names)
    except InputError:
        raise NotInPlace("these -totals") from None
    if not found.numbers.keys() <= numbers.keys():
        raise NotInPlace("a new element in -totals")
    for quantity, value in found.numbers.items():
        edits.numbers[quantity][cell] = value
    for column, name in enumerate(OF_WATER):
        edits.others.append(partial(_set_in_solution, cells, "remainder", (cell, column), found.remainder[name]))


def modify(cells: Cells, blocks: Iterable[Block]) -> list[int]:
    """Carry out an input that holds only `*_MODIFY`, and return the cells that it names. It may raise NotInPlace."""
    edits, named = _Edits(), []
    for block in blocks:
        if block.keyword == "end":
            continue
        if (keyword := _KEYWORDS.get(block.keyword)) is None:
            raise NotInPlace(f"{block.keyword.upper()} for the workers")
        try:
            number = "".join(block.words[:1])
            if not (number.isascii() and number.isdigit() and (cell := int(number)) < cells.grid.count):
                raise NotInPlace("a number that is not that of one cell")
            if keyword == "solution":
                _read_solution(cells, cell, block, edits)
            elif keyword in SORBENTS:
                _read_sorbent(cells, cell, keyword, block, edits)
            else:
                _read_reactant(cells, cell, keyword, block, edits)
        except NotInPlace as what:
            raise NotInPlace(f"{block.keyword.upper()} with {what}") from None
        named.append(cell)
    for quantity, values in edits.numbers.items():
        cells.set_numbers(quantity, values)
    for edit in edits.others:
        edit()
    return named


def _gas_rows(cells: Cells, zone_number: int) -> dict[int, Quantity]:
    """Find the row of the host's gas arrays for each member of a zone's gas phase."""
    rows = {name.casefold(): row for row, name in enumerate(cells.grid.gases)}
    members = [each for each in cells.contents.reactants[zone_number] if each.kind is Kind.GAS]
    return {rows[each.name.casefold()]: each for each in members if each.name.casefold() in rows}


def gas_moles(cells: Cells) -> Floats:
    """Return the mol of each gas, shaped (gas, chemistry cell)."""
    table = np.full((len(cells.grid.gases), cells.grid.count), NOT_IN_GAS_PHASE)
    for z, zone in enumerate(cells.zones):
        for row, quantity in _gas_rows(cells, z).items():
            table[row, zone.cells] = cells.contents.reactants[z][quantity]
    return table


def set_gas_moles(cells: Cells, flat: Floats) -> None:
    """Set the mol of each gas from a host's array. A negative amount says that the cell lacks that gas."""
    moles = cells.grid.gather(flat, len(cells.grid.gases))
    if ((moles >= 0) != (gas_moles(cells) >= 0)).any():
        raise NotInPlace("SetGasCompMoles with other gases than a cell has")
    for z, zone in enumerate(cells.zones):
        for row, quantity in _gas_rows(cells, z).items():
            cells.contents.reactants[z][quantity] = moles[row, zone.cells].copy()


def gas_volumes(cells: Cells) -> Floats:
    litres = np.full(cells.grid.count, NOT_IN_GAS_PHASE)
    for zone, numbers in zip(cells.zones, cells.contents.reactants, strict=True):
        litres[zone.cells] = numbers.get(GAS_VOLUME, NOT_IN_GAS_PHASE)
    return litres


def set_gas_volumes(cells: Cells, flat: Floats) -> None:
    """Set the volume of each gas phase from a host's array. A negative one leaves its cell as it is."""
    litres = cells.grid.by_cell(flat)
    if any((litres[zone.cells] >= 0).any() for zone in cells.zones if not zone.has_head_space):
        raise NotInPlace("SetGasPhaseVolume for a cell that has no gas phase of fixed volume yet")
    for zone, numbers in zip(cells.zones, cells.contents.reactants, strict=True):
        if zone.has_head_space:
            numbers[GAS_VOLUME] = np.where(litres[zone.cells] >= 0, litres[zone.cells], numbers[GAS_VOLUME])
