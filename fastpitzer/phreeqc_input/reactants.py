"""The reactants of a dumped cell, read into a record."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import nnls

from ..chemistry.database import ION_ASSOCIATION, Database
from ..chemistry.formula import charge_of, elements_of, key_elements, split_charge
from ..errors import Unsupported
from .dump import Cell, Node
from .matter import CHARGE, OF_WATER, Matter, matrix_of, matter_of, total
from .quantities import FIXED_PRESSURE, GAS_VOLUME, Kind, Quantity, Rules

_NO_LAYER, _DIFFUSE_LAYER, _FIXED_VOLUME = 1, 2, 1  # PHREEQC's codes


def _without_net_charge(formula: dict[str, float], database: Database) -> dict[str, float]:
    """PHREEQC adds only the elements of a kinetic formula, so one that frees Cl- frees Cl."""
    charged = [name for name in formula if not database.find_phase(name) and charge_of(name)]  # not Illite_Imt-2
    if abs(sum(formula[name] * charge_of(name) for name in charged)) < 1e-12:
        return formula
    neutral: dict[str, float] = {}
    for name, moles in formula.items():
        stem = split_charge(name)[0] if name in charged else name
        neutral[stem] = neutral.get(stem, 0.0) + moles
    return neutral


@dataclass
class Reactants:
    """All that a cell holds beside its solution. Cells of the same `shape` differ only in their numbers."""

    numbers: dict[Quantity, float] = field(default_factory=dict)
    rules: Rules = Rules()
    remainder: Matter = field(default_factory=dict)  # the H, O and charge that sorbents hold beyond their species

    @property
    def shape(self) -> tuple[tuple[Quantity, ...], Rules]:
        return tuple(self.numbers), self.rules


def read_reactants(
    cell: Cell, database: Database, elements: Collection[str] = (), kelvin: float | None = None
) -> Reactants:
    """Read a cell. A sorbent gets each species that `elements` can form, or else only those that it holds.

    Guggenheim's parameters are for the temperature `kelvin`, or else for that at which they were dumped.
    """
    reader = _Reader(database, elements, kelvin)
    readers = {
        "equilibrium_phases": reader.phases,
        "exchange": reader.exchange,
        "surface": reader.surface,
        "gas_phase": reader.gas_phase,
        "solid_solutions": reader.solid_solutions,
        "kinetics": reader.kinetics,
    }
    for keyword, read in readers.items():
        if keyword in cell:
            read(cell[keyword])
    return reader.found


def surface_of(site: Node) -> str:
    """Return the name of the surface that a site belongs to, as Hfo for Hfo_w."""
    return site.name.partition("_")[0] if "_" in site.name else site.word("-master_element")


class _Reader:
    def __init__(self, database: Database, elements: Collection[str], kelvin: float | None) -> None:
        self._database, self._elements, self._kelvin = database, elements, kelvin
        self.found = Reactants()
        self._phases: set[str] = set()

    def _keep(self, kind: Kind, node: Node, name: str = "", owner: str = "") -> None:
        self.found.numbers[Quantity(kind, name, owner)] = node.number(kind.option)

    def _keep_amount(self, kind: Kind, component: Node, owner: str = "") -> None:
        if (name := self._database.phase(component.name).name) in self._phases:
            raise Unsupported(f"{name}, which is twice among the equilibrium reactants of one cell")
        self._phases.add(name)
        self._keep(kind, component, component.name, owner)

    def phases(self, assemblage: Node) -> None:
        rules = self.found.rules
        for each in assemblage.all("-component"):
            phase, other = self._database.phase(each.name), each.word("-add_formula")
            if other and (named := self._database.find_phase(other)):
                other = named.formula
            if other and elements_of(other) != phase.atoms:
                rules = replace(rules, alternatives=(*rules.alternatives, (each.name, other)))
            self._keep_amount(Kind.PHASE, each)
            if phase.critical_point:
                self._keep(Kind.LOG_PRESSURE, each, each.name)
            elif phase.is_gas or each.number("-si"):
                self._keep(Kind.TARGET, each, each.name)
            if each.number("-dissolve_only"):
                rules = replace(rules, dissolve_only=(*rules.dissolve_only, each.name))
            if each.number("-precipitate_only"):
                rules = replace(rules, precipitate_only=(*rules.precipitate_only, each.name))
        self.found.rules = rules

    def _keep_loads(self, kind: Kind, site: Node, owner: str = "") -> None:
        """The dump has only totals. Any species that add up to them will do, since the equilibrium is the same."""
        keyword = kind.keyword.upper()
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
                advice = "correct them, or load it with -equilibrate"
                raise Unsupported(f"{keyword}: {site.name} holds no species that add up to its totals; {advice}")
            loads |= dict(zip(usable, (found / sizes).tolist(), strict=True))
        parts = [(matter_of(name), -moles) for name, moles in loads.items()]
        left = total([(self.found.remainder, 1), (held | {CHARGE: site.number("-charge_balance")}, 1), *parts])
        self.found.remainder = {name: left.get(name, 0.0) for name in OF_WATER}
        for name, moles in loads.items():
            if moles or self._elements:
                quantity = Quantity(kind, name, owner)
                self.found.numbers[quantity] = self.found.numbers.get(quantity, 0.0) + moles

    def exchange(self, exchange: Node) -> None:
        for site in exchange.all("-component"):
            self._keep_loads(Kind.EXCHANGED, site)
        has_gammas = any(entry.gamma for entry in self._database.sorbed.values())
        if not exchange.number("-exchange_gammas") and (has_gammas or self._database.activity_model != ION_ASSOCIATION):
            raise Unsupported("EXCHANGE: -exchange_gammas false")

    def surface(self, surface: Node) -> None:
        if (model := surface.number("-type")) not in (_NO_LAYER, _DIFFUSE_LAYER):
            raise Unsupported("SURFACE: -cd_music or a constant capacitance")
        if surface.number("-dl_type"):
            raise Unsupported("SURFACE: -donnan or -diffuse_layer, which give the layer a composition")
        for site in surface.all("-component"):
            self._keep_loads(Kind.ON_SURFACE, site, surface_of(site))
        for layer in surface.all("-charge_component") if model == _DIFFUSE_LAYER else ():
            self._keep(Kind.GRAMS, layer, owner=layer.name)
            self._keep(Kind.SPECIFIC_AREA, layer, owner=layer.name)

    def gas_phase(self, gas_phase: Node) -> None:
        if not (gases := gas_phase.all("-component")):
            return
        for gas in gases:
            self._keep_amount(Kind.GAS, gas)
        self.found.numbers[GAS_VOLUME] = gas_phase.number("-volume")
        if gas_phase.number("-type") != _FIXED_VOLUME:
            self.found.numbers[FIXED_PRESSURE] = gas_phase.number("-total_p")

    def solid_solutions(self, assemblage: Node) -> None:
        for mixture in assemblage.all("-solid_solution"):
            members = mixture.all("-component")
            for member in members:
                self._keep_amount(Kind.MEMBER, member, mixture.name)
            if len(members) > 1 and (mixture.number("-a0") or mixture.number("-a1")):
                # PHREEQC holds the energies fixed, and has dumped them divided by RT at the mixture's last temperature.
                ratio = mixture.number("-tk") / self._kelvin if self._kelvin else 1.0
                for kind in (Kind.GUGGENHEIM_0, Kind.GUGGENHEIM_1):
                    self.found.numbers[Quantity(kind, owner=mixture.name)] = ratio * mixture.number(kind.option)

    def kinetics(self, kinetics: Node) -> None:
        formulas = {}
        for kind in (Kind.STAGES, Kind.BAD_STEPS, Kind.USES_CVODE):
            self._keep(kind, kinetics)
        for each in kinetics.all("-component"):
            if each.name in formulas:
                raise Unsupported(f"KINETICS: {each.name}, which is listed twice")
            formulas[each.name] = tuple(_without_net_charge(each.table("-namecoef"), self._database).items())
            for kind in (Kind.KINETIC, Kind.INITIAL, Kind.TOLERANCE, Kind.REACTED):
                self._keep(kind, each, each.name)
            for position, value in enumerate(each.numbers("-d_params"), start=1):
                self.found.numbers[Quantity(Kind.PARAMETER, each.name, position=position)] = value
        self.found.rules = replace(self.found.rules, formulas=tuple(formulas.items()))
