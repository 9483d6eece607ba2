"""The chemistry of a reactor that was saved in format 1, which had a field for each kind of reactant."""

import json

from ..solve.problem import Entry
from ..solve.reactants import gases, mixtures, solids, sorbents


def from_format_1(text: str) -> str:
    chemistry = json.loads(text)
    old = chemistry["problem"]
    entries = [Entry(solids.IN_EXCESS if in_excess else solids.AMOUNT, name) for name, in_excess in old["solids"]]
    entries += [Entry(solids.TARGET, name) for name in old["targets"]]
    entries += [Entry(gases.FUGACITY, name) for name in old["gases"]]
    entries += [Entry(gases.SUPPLY, name) for name in old["supplies"]]
    for mixture in old["mixtures"]:
        name = mixture["name"]
        entries += [Entry(mixtures.AMOUNT, member, name) for member in mixture["members"]]
        entries += [Entry(mixtures.GUGGENHEIM, f"a{k} of {name}", name) for k in (0, 1) if not mixture["is_ideal"]]
    entries += [Entry(sorbents.LOAD, load["name"], load["surface"]) for load in old["loads"]]
    entries += [Entry(sorbents.AREA, name) for name in old["charged_surfaces"]]
    marks = [Entry(mixtures.VOLUME)] * old["fixed_gas_volume"] + [Entry(sorbents.SOLID_MASS)] * old["has_solid_mass"]
    without_number = [entry for entry in entries if entry.section == solids.IN_EXCESS] + marks
    return json.dumps(chemistry | {"problem": old | {"reactants": entries + marks}, "without_number": without_number})
