"""The reactants of a dumped cell as the keywords of `speciate`, with PHREEQC's absolute amounts."""

from collections.abc import Collection
from typing import Any

import numpy as np
from scipy.optimize import nnls

from ..chemistry.database import ION_ASSOCIATION, Database
from ..chemistry.formula import charge_of, elements_of, key_elements, split_charge
from ..errors import Unsupported
from ..units import ATMOSPHERE, ZERO_CELSIUS
from .dump import Cell, Node
from .matter import CHARGE, OF_WATER, Matter, matrix_of, matter_of, total

Keywords = dict[str, Any]  # tables within tables, as in a recipe

_NO_LAYER, _DIFFUSE_LAYER, _FIXED_VOLUME = 1, 2, 1  # PHREEQC's codes


def _without_net_charge(formula: dict[str, float]) -> dict[str, float]:
    """PHREEQC adds only the elements of a kinetic formula, so one that frees Cl- frees Cl."""
    if abs(sum(moles * charge_of(name) for name, moles in formula.items())) < 1e-12:
        return formula
    neutral: dict[str, float] = {}
    for name, moles in formula.items():
        stem = split_charge(name)[0]
        neutral[stem] = neutral.get(stem, 0.0) + moles
    return neutral


class Reactants:
    """`remainder` is what the sorbents hold beyond their species, and belongs to the solution.

    A sorbent gets each species that `elements` can form, or else only those that it holds.
    """

    def __init__(self, cell: Cell, database: Database, elements: Collection[str] = ()) -> None:
        self._database, self._elements = database, elements
        self.kelvin = cell["solution"].number("-temp") + ZERO_CELSIUS
        self.bar: float | None = cell["solution"].number("-pressure") * ATMOSPHERE
        self.keywords: Keywords = {}
        self.remainder: Matter = {}
        readers = {"equilibrium_phases": self._phases, "exchange": self._exchange, "surface": self._surface}
        readers |= {"gas_phase": self._gas_phase, "solid_solutions": self._solid_solutions, "kinetics": self._kinetics}
        for keyword, read in readers.items():
            if keyword in cell:
                read(cell[keyword])

    def _table(self, key: str) -> Keywords:
        return self.keywords.setdefault(key, {})

    def _phases(self, assemblage: Node) -> None:
        for each in assemblage.all("-component"):
            phase, index = self._database.phase(each.name), each.number("-si_org")
            other = each.word("-add_formula")
            if other and (self._database.find_phase(other) or elements_of(other) != phase.atoms):
                raise Unsupported(f"EQUILIBRIUM_PHASES: {phase.name} with the alternative reactant {other}")
            self._table("phases")[phase.name] = each.number("-moles")
            if phase.is_gas:
                self._table("gas_pressures")[phase.name] = ATMOSPHERE * 10**index
            elif index:
                self._table("saturation")[phase.name] = index
            for key in ("dissolve_only", "precipitate_only"):
                if each.number(f"-{key}"):
                    self.keywords[key] = (*self.keywords.get(key, ()), phase.name)

    def _loads(self, keyword: str, site: Node) -> dict[str, float]:
        """The dump has only totals. Any species that add up to them will do, since the equilibrium is the same."""
        if related := site.word("-phase_name") or site.word("-rate_name"):
            raise Unsupported(f"{keyword}: sites of {site.name} that follow the amount of {related}")
        held = {name: moles for name, moles in site.table("-totals").items() if moles > 0}
        held = total(({label.partition("(")[0]: moles}, 1) for label, moles in held.items())
        own = {name for name in key_elements(site.name) if name not in self._database.masters}
        possible = {*own, *self._elements, *held}
        offered = [
            name
            for name, entry in self._database.sorbed.items()
            if entry.sorbent != "exchanger" and own <= key_elements(name).keys() <= possible
        ]
        rows = [name for name in held if name not in OF_WATER]
        usable = [name for name in offered if key_elements(name).keys() <= held.keys()]
        loads = dict.fromkeys(offered, 0.0)
        if rows:
            shares = matrix_of(usable, rows).T / np.array([held[name] for name in rows])[:, None]
            sizes = shares.max(axis=0, initial=1e-300)
            found, misfit = nnls(shares / sizes, np.ones(len(rows))) if usable else (sizes, 1.0)
            if misfit > 1e-6:
                raise Unsupported(f"{keyword}: {site.name} holds no species; load it with -equilibrate")
            loads |= dict(zip(usable, (found / sizes).tolist(), strict=True))
        parts = [(matter_of(name), -moles) for name, moles in loads.items()]
        left = total([(self.remainder, 1), (held | {CHARGE: site.number("-charge_balance")}, 1), *parts])
        self.remainder = {name: left.get(name, 0.0) for name in OF_WATER}
        return loads if self._elements else {name: moles for name, moles in loads.items() if moles}

    def _exchange(self, exchange: Node) -> None:
        for site in exchange.all("-component"):
            loads = self._loads("EXCHANGE", site)
            self.keywords["exchangers"] = total([(self._table("exchangers"), 1), (loads, 1)])
        has_gammas = any(entry.gamma for entry in self._database.sorbed.values())
        if not exchange.number("-exchange_gammas") and (has_gammas or self._database.activity_model != ION_ASSOCIATION):
            raise Unsupported("EXCHANGE: -exchange_gammas false")

    def _surface(self, surface: Node) -> None:
        if (model := surface.number("-type")) not in (_NO_LAYER, _DIFFUSE_LAYER):
            raise Unsupported("SURFACE: -cd_music or a constant capacitance")
        if surface.number("-dl_type"):
            raise Unsupported("SURFACE: -donnan or -diffuse_layer, which give the layer a composition")
        areas = {
            each.name: each.number("-specific_area") * each.number("-grams")
            for each in surface.all("-charge_component")
        }
        for site in surface.all("-component"):
            name = site.name.partition("_")[0] if "_" in site.name else site.word("-master_element")
            layer = {"area": areas[name]} if model == _DIFFUSE_LAYER else {"electrostatics": "none"}
            table = self._table("surfaces").setdefault(name, {"sites": {}, **layer})
            table["sites"] = total([(table["sites"], 1), (self._loads("SURFACE", site), 1)])

    def _amounts(self, mixture: Node) -> dict[str, float]:
        return {self._database.phase(each.name).name: each.number("-moles") for each in mixture.all("-component")}

    def _gas_phase(self, gas_phase: Node) -> None:
        if not (gases := self._amounts(gas_phase)):
            return
        self._table("gas_phase")["gases"] = gases
        if gas_phase.number("-type") == _FIXED_VOLUME:
            self._table("gas_phase")["volume"], self.bar = gas_phase.number("-volume"), None
        else:
            self.bar = gas_phase.number("-total_p") * ATMOSPHERE

    def _solid_solutions(self, assemblage: Node) -> None:
        for each in assemblage.all("-solid_solution"):
            members, guggenheim = self._amounts(each), [each.number("-a0"), each.number("-a1")]
            if len(members) == 1:
                self._table("phases").update(members)
                continue
            table: Keywords = {"phases": members} | ({"guggenheim": guggenheim} if any(guggenheim) else {})
            self._table("solid_solutions")[each.name] = table

    def _kinetics(self, kinetics: Node) -> None:
        for each in kinetics.all("-component"):
            self._table("kinetics")[each.name] = {
                "amount": each.number("-m"),
                "initial_amount": each.number("-m0"),
                "formula": _without_net_charge(each.table("-namecoef")),
                "parameters": each.numbers("-d_params"),
            }
