"""Writes cells as input for the real library, which holds the same reactants with older numbers."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...chemistry.formula import key_elements
from ...phreeqc_input.dump import Cell
from ...phreeqc_input.matter import CHARGE, OF_WATER, Matter, matter_of, total
from ...phreeqc_input.quantities import Kind, Quantity
from ..real.grid import ELEMENTS, OXYGEN, Mask
from .cells import GUESSED_WATER_MOLALITY, Cells
from .contents import Contents
from .zone import SORBENTS, Zone

_NEVER_CHANGED = (Kind.GUGGENHEIM_0, Kind.GUGGENHEIM_1)


def _solution_lines(contents: Contents, cell: int, elements: Sequence[str], with_water_mass: bool) -> Iterator[str]:
    moles = contents.moles[cell].tolist()
    yield f"SOLUTION_MODIFY {cell}\n-temp {contents.celsius[cell]}\n-pressure {contents.atmospheres[cell]}"
    yield from (f"{option} {value}" for option, value in zip(("-total_h", "-total_o", "-cb"), moles, strict=False))
    if with_water_mass:
        yield f"-mass_water {moles[OXYGEN] / GUESSED_WATER_MOLALITY}"
    yield "-totals"
    yield from (f"{name} {value}" for name, value in zip(elements, moles[ELEMENTS], strict=True))


def _reactant_lines(numbers: Mapping[Quantity, float], cell: int) -> Iterator[str]:
    """Write all but the sorbents. The numbers of each keyword, solid solution and component stand together."""
    keyword = mixture = component = ""
    for (kind, name, owner, position), value in numbers.items():
        if kind.keyword in SORBENTS or kind in _NEVER_CHANGED:
            continue
        if kind.keyword != keyword:
            keyword, mixture, component = kind.keyword, "", ""
            yield f"{keyword.upper()}_MODIFY {cell}"
        if owner != mixture:
            mixture = owner
            yield f"-solid_solution {owner}"
        if name and name != component:
            component = name
            yield f"-component {name}"
        yield f"{value:.17g}" if position > 1 else f"{kind.option} {value:.17g}"


def sorbents_of(zone: Zone, place: int, numbers: Mapping[Quantity, float], remainder: Matter) -> Cell:
    """Bring the dumped sorbents of one of a zone's cells up to date. The first site holds the remainder."""
    sorbents = zone.sorbents[place]
    for keyword, sorbent in sorbents.items():
        loads = {each.name: moles for each, moles in numbers.items() if each.kind.keyword == keyword and each.name}
        charges: dict[str, float] = {}
        for site in sorbent.all("-component"):
            own = key_elements(site.name).keys() - zone.database.masters.keys()
            names = [name for name in loads if own <= key_elements(name).keys()]
            held = total([(remainder, 1), *((matter_of(name), loads.pop(name)) for name in names)])
            charge, layer, remainder = held.pop(CHARGE, 0.0), site.word("-charge_name"), {}
            site.set("-totals", {name: moles for name, moles in held.items() if moles})
            site.set("-charge_balance", charge)
            charges[layer] = charges.get(layer, 0.0) + charge
        for each in sorbent.all("-charge_component"):
            each.set("-charge_balance", charges[each.name])
            for kind in (Kind.GRAMS, Kind.SPECIFIC_AREA):
                each.set(kind.option, numbers.get(Quantity(kind, owner=each.name), each.number(kind.option)))
    return sorbents


def numbers_of(cells: Cells, contents: Contents, cell: int) -> tuple[dict[Quantity, float], Matter]:
    """Pick the numbers of one cell's reactants, and the remainder of its sorbents."""
    zone, place = cells.locations[cell]
    numbers = {quantity: float(values[place]) for quantity, values in contents.reactants[zone].items()}
    return numbers, dict(zip(OF_WATER, contents.remainder[cell].tolist(), strict=True))


def cells_as_input(cells: Cells, contents: Contents, chosen: Mask, keeps_water_mass: Mask | None = None) -> str:
    """Write the chosen cells. Their mass of water is only a guess, unless it is kept as the real library has it."""
    lines, elements = list[str](), cells.grid.names[ELEMENTS]
    for cell in np.flatnonzero(chosen).tolist():
        zone, place = cells.locations[cell]
        numbers, remainder = numbers_of(cells, contents, cell)
        lines += _solution_lines(contents, cell, elements, keeps_water_mass is None or not keeps_water_mass[cell])
        lines += _reactant_lines(numbers, cell)
        for sorbent in sorbents_of(cells.zones[zone], place, numbers, remainder).values():
            lines += sorbent.lines()
    return "\n".join([*lines, "USE solution none", "END", ""])
