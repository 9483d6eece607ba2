"""Cells that hold the same reactants, as one reactor. Its amounts are PHREEQC's own mol, whatever their water."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from ...chemistry.database import Database
from ...chemistry.formula import ELECTRON, WATER, key_elements
from ...chemistry.totals import weights_in_total
from ...errors import ModelWarning, Unsupported
from ...formats.basic.functions import HOST_WORDS
from ...phreeqc_input.alternatives import with_alternative
from ...phreeqc_input.dump import Cell
from ...phreeqc_input.linear_sites import scale_factors, with_fewer_sites
from ...phreeqc_input.matter import OF_WATER, basis_species, matrix_of
from ...phreeqc_input.quantities import (
    FIXED_PRESSURE,
    GAS_VOLUME,
    Kind,
    Quantity,
    Rules,
    Tables,
    amount_tables,
    has_head_space,
    label_of,
    reactant_tables,
)
from ...phreeqc_input.reactants import Reactants
from ...phreeqc_input.text import Model
from ...reactor.reactor import Reactor
from ...reactor.state import State
from ...solve.reactants.kinds import ReactantKeys
from ...solve.variables import FAILED
from ...units import ATMOSPHERE, ZERO_CELSIUS, Floats
from ...units import Numbers as NumberOrArray
from ..real.grid import Mask, without_dregs
from ..real.library import AT_ONCE, Clock
from .contents import Numbers

SORBENTS = ("exchange", "surface")
_ROUNDING = 1e-13  # of total H and O, below which their difference says nothing about electrons
_VARIABLES = {
    Kind.PHASE: "phase_amount",
    Kind.MEMBER: "phase_amount",
    Kind.GAS: "gas_amount",
    Kind.KINETIC: "kinetic_amount",
    Kind.EXCHANGED: "sorbed_amount",
    Kind.ON_SURFACE: "sorbed_amount",
}


class Inflow(NamedTuple):
    """What a zone's cells start a step from. Each array begins with the zone's cells."""

    moles: Floats
    celsius: Floats
    atmospheres: Floats
    numbers: Numbers
    active: Mask


def _with_alternatives(database: Database, rules: Rules) -> Database:
    made = [with_alternative(database, database.phase(name), formula).phase for name, formula in rules.alternatives]
    return replace(database, phases={**database.phases, **{each.name: each for each in made}}) if made else database


def _first_kinetic_step(cell: Cell) -> float:
    """Return the seconds of the first of a cell's own kinetic steps, which RunCells does not take."""
    if (kinetics := cell.get("kinetics")) is None or not (steps := kinetics.numbers("-steps")):
        return 0.0
    return steps[0] / max(kinetics.number("-count"), 1) if kinetics.number("-equal_increments") else steps[0]


class Zone:
    """A zone reacts the cells that hold the same reactants, as one reactor.

    `cell_numbers` are its chemistry cells, and `cells` picks them from an array by chemistry cell.
    """

    def __init__(
        self,
        cell_numbers: list[int],
        dumped: Sequence[Cell],
        found: Sequence[Reactants],
        model: Model,
        names: list[str],
        workers: int | None,
    ) -> None:
        self.cell_numbers, self.database, self.rules = np.array(cell_numbers), model.database, found[0].rules
        is_span = cell_numbers[-1] - cell_numbers[0] == len(cell_numbers) - 1
        self.cells = slice(cell_numbers[0], cell_numbers[-1] + 1) if is_span else self.cell_numbers
        columns = np.array([list(each.numbers.values()) for each in found]).T
        self.first_numbers: Numbers = dict(zip(found[0].numbers, columns, strict=True))
        self.sorbents = [{key: cell[key] for key in SORBENTS if key in cell} for cell in dumped]
        self.first_kinetic_step = np.array([_first_kinetic_step(cell) for cell in dumped])
        self.has_gas_phase, self.solves_redox = GAS_VOLUME in self.first_numbers, model.solves_redox
        self.has_head_space = has_head_space(self.first_numbers)
        self._given_pe = np.array([cell["solution"].number("-pe") for cell in dumped])
        self._first_celsius = np.array([cell["solution"].number("-temp") for cell in dumped])
        self._is_ideal = not any(each.kind is Kind.GUGGENHEIM_0 for each in self.first_numbers)
        programs = self.database.programs_for(self.names_of(Kind.KINETIC)).values()
        self.programs = "\n".join(each.basic for each in programs).lower()
        self._host_words = [word.upper() for word in HOST_WORDS if re.search(rf"\b{word}\b", self.programs)]
        self._labels = {each: self._label(each.kind, each.name) for each in self.first_numbers}
        self._factors = scale_factors(self.first_numbers, self.database)
        self.reactor = self._new_reactor(model, names, workers)
        self._set_matrices(names)
        self._loaded: Numbers = {}  # what the reactor holds
        self._known: dict[str, Floats] = {}
        self._weights: dict[str, Floats] = {}

    def names_of(self, kind: Kind) -> list[str]:
        return [each.name for each in self.first_numbers if each.kind is kind]

    @property
    def has_kinetics(self) -> bool:
        return bool(self.rules.formulas)

    def _label(self, kind: Kind, name: str) -> str:
        is_phase = kind in (Kind.PHASE, Kind.MEMBER, Kind.GAS)
        return label_of(name, self.rules, self.database) if is_phase else name

    def _scaled(self, numbers: Numbers) -> Numbers:
        return numbers | {quantity: numbers[quantity] * factor for quantity, factor in self._factors.items()}

    def _new_reactor(self, model: Model, names: list[str], workers: int | None) -> Reactor:
        database = self.database
        for name in set(self.names_of(Kind.PHASE)) - dict(self.rules.alternatives).keys():
            if database.phase(name).charge:
                raise Unsupported(f"EQUILIBRIUM_PHASES: {name}, which is charged and has no alternative reactant")
        solutes = {basis_species(database, name): 0.0 for name in names if name not in OF_WATER}
        pe: Floats | str | None = "solve" if model.solves_redox else None
        if not model.solves_redox and any(each.valence_master for each in database.species.values()):
            pe = self._given_pe  # PHREEQC then holds it
        keywords = self._keywords(reactant_tables(self._scaled(self.first_numbers), self.rules, database), AT_ONCE)
        database = with_fewer_sites(_with_alternatives(database, self.rules), self._factors)
        kelvin = self._first_celsius + ZERO_CELSIUS
        with warnings.catch_warnings(action="ignore", category=ModelWarning):  # about a start that is replaced at once
            return Reactor(database, solutes, kelvin, pe=pe, water="carried", workers=workers, **keywords)

    def host_words(self, clock: Clock) -> dict[str, NumberOrArray]:
        """Return what BASIC's words for the host mean. Without a callback, the real library gives 0 for most."""
        words: dict[str, NumberOrArray] = dict.fromkeys(map(str.upper, HOST_WORDS), 0.0)
        words |= {"CELL_NO": self.cell_numbers.astype(float), "SIM_NO": 1.0, "STEP_NO": 1.0}
        if self.has_kinetics:
            words |= {"KIN_TIME": clock.seconds, "TIME_AT_START_OF_STEP": clock.start}
        return words

    def _keywords(self, tables: Tables, clock: Clock) -> ReactantKeys:
        words = self.host_words(clock)
        for name in self.names_of(Kind.KINETIC) if self._host_words else ():
            for word in self._host_words:
                tables.put("kinetics", name, "parameters", word, value=words[word])
        return cast(ReactantKeys, tables.keywords)

    def _set_matrices(self, names: list[str]) -> None:
        components = self.reactor.components
        if foreign := sorted({element for each in components for element in key_elements(each)} - set(names)):
            raise Unsupported(f"{foreign[0]}, which is in a reactant but is no component; call FindComponents again")
        self._to_host = matrix_of(components, names)
        self._electron = components.index(ELECTRON) if ELECTRON in components else None
        used = [k for k, name in enumerate(names) if name != "H" or self._electron is not None]  # else H follows
        self._from_host = np.zeros(self._to_host.T.shape)
        self._from_host[used] = np.linalg.inv(self._to_host[:, used]).round(12)
        self._water = components.index(WATER)

    def _load(self, numbers: Numbers, clock: Clock) -> None:
        """Give the reactor these numbers, unless they are the very arrays that it gave after its last step."""
        is_timed = "KIN_TIME" in self._host_words or "TIME_AT_START_OF_STEP" in self._host_words
        if is_timed or any(values is not self._loaded.get(quantity) for quantity, values in numbers.items()):
            self.reactor.set_amounts(
                **self._keywords(amount_tables(self._scaled(numbers), self.rules, self.database), clock)
            )

    def step(self, inflow: Inflow, clock: Clock) -> tuple[Floats, Numbers, Mask]:
        """React the zone's cells, and return their mol, their reactants and which of them were solved.

        Failed and inactive cells come back unchanged.
        """
        if not self._is_ideal and abs(inflow.celsius - self._first_celsius).max() > 1e-6:
            raise Unsupported("a change of temperature with a solid solution that is not ideal")
        self._load(inflow.numbers, clock)
        dissolved = inflow.moles @ self._from_host
        if self._electron is not None:
            electrons = dissolved[:, self._electron]
            electrons[abs(electrons) < _ROUNDING * dissolved[:, self._water]] = 0.0
        bar = None if self.has_head_space else inflow.numbers.get(FIXED_PRESSURE, inflow.atmospheres) * ATMOSPHERE
        active = None if inflow.active.all() else inflow.active
        self.reactor.time, self._loaded, self._known = 0.0, {}, {}
        reacted = self.reactor.step(dissolved, inflow.celsius + ZERO_CELSIUS, bar, seconds=clock.seconds, active=active)
        held = self.reactor.amounts
        self._loaded = inflow.numbers | {
            quantity: held[_VARIABLES[quantity.kind]][label]
            for quantity, label in self._labels.items()
            if quantity.kind in _VARIABLES and quantity not in self._factors
        }
        solved, moles = inflow.active & (self.reactor.status & FAILED == 0), without_dregs(reacted @ self._to_host)
        for name in self.names_of(Kind.KINETIC) if clock.seconds else ():
            left, extent = Quantity(Kind.KINETIC, name), Quantity(Kind.REACTED, name)
            self._loaded[extent] = np.where(solved, inflow.numbers[left] - self._loaded[left], inflow.numbers[extent])
        return moles if solved.all() else np.where(solved[:, None], moles, inflow.moles), dict(self._loaded), solved

    def roll_back(self, checkpoint: State) -> None:
        self.reactor.roll_back(checkpoint)
        self._loaded, self._known = {}, {}

    def values(self, variable: str) -> Floats:
        """Return a variable of the last step. With a B-dot database, PHREEQC takes a kg of water for a litre."""
        if self.database.b_dot and variable in ("density", "solution_volume"):
            litres, values = self.values("water_mass"), self.reactor.values
            return values("density") * values("solution_volume") / litres if variable == "density" else litres
        if variable not in self._known:
            self._known[variable] = self.reactor.values(variable)
        return self._known[variable]

    def by_label(self, variable: str) -> Mapping[str, Floats]:
        return dict(zip(self.reactor.labels(variable), self.values(variable).T, strict=True))

    def total(self, label: str) -> Floats:
        """Return the mol/kg of an element or an oxidation state, without those of the water itself."""
        # An element's comes from the components, which are far fewer than the species.
        variable = "molality" if "(" in label or label.upper() in OF_WATER else "total"
        if label not in self._weights:
            species = self.reactor.labels(variable)
            weights = weights_in_total(self.database, species, label)
            self._weights[label] = np.array([weights.get(name, 0.0) for name in species])
        return self.values(variable) @ self._weights[label]

    def is_unpoised(self) -> Floats:
        """Return 1 for each cell whose pe is solved for but is decided by nothing, and otherwise 0."""
        return np.zeros_like(self._given_pe) if self._electron is None else np.isnan(self.values("pe")).astype(float)

    def pe(self) -> Floats:
        """Return the pe, which stays as it was given where nothing decides it."""
        found = self._given_pe if self._electron is None else self.values("pe")
        return np.where(np.isnan(found), self._given_pe, found)

    def fugacity_coefficient(self, gas: str) -> Floats:
        return self.by_label("fugacity_coefficient")[self.database.phase(gas).name]

    def partial_pressure(self, gas: str) -> Floats:
        """Return the atm of a member of the gas phase, even where that phase has not formed."""
        index = self.by_label("saturation_index").get(self.database.phase(gas).name, -np.inf)
        return np.nan_to_num(10**index / self.fugacity_coefficient(gas)) / ATMOSPHERE

    def gas_litres(self, numbers: Numbers) -> Floats:
        """Return the volume of the gas phase, whose amounts are among these numbers."""
        if self.has_head_space:
            return numbers[GAS_VOLUME]
        moles = sum(values for quantity, values in numbers.items() if quantity.kind is Kind.GAS)
        return moles * self.values("gas_molar_volume")
