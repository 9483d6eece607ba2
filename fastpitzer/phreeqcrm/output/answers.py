"""What the programs of a selected output ask of a zone's cells, after a step."""

from functools import cached_property

import numpy as np

from ...chemistry.database import ION_ASSOCIATION
from ...chemistry.formula import ELECTRON, PROTON, WATER, canonical
from ...chemistry.sorption import EXCHANGER
from ...chemistry.temperature import LN10
from ...chemistry.totals import total_in_water
from ...errors import Unsupported
from ...expressions.tree import Query
from ...formats.basic.functions import SUBSTEP
from ...formats.basic.places import RECALLED
from ...formats.basic.system_total import SYSTEM_TOTAL, Inventory, system_total
from ...phreeqc_input.quantities import FIXED_PRESSURE, GAS_VOLUME, Kind, Quantity
from ...units import ATMOSPHERE, ZERO_CELSIUS, Numbers
from ..cells.contents import Step
from ..cells.zone import Zone
from ..real.grid import LEAST_MOLES

TIME_COLUMN, GAS_MOLES, GAS_LITRES = "time_column", "gas_moles", "gas_litres"
EXACT = ("temperature", "time", "parameter", TIME_COLUMN, SUBSTEP)  # the host gives them, so they have no error
_AMOUNTS = {
    "phase_amount": Kind.PHASE,
    "member_amount": Kind.MEMBER,
    "gas_amount": Kind.GAS,
    "kinetic_amount": Kind.KINETIC,
}
_CHANGES = {"phase_change": Kind.PHASE, "kinetic_change": Kind.REACTED}
_PLAIN = (
    "water_mass",
    "solution_volume",
    "density",
    "alkalinity",
    "osmotic_coefficient",
    "charge_balance",
    "charge_error",
)
_OF_SPECIES = ("activity", "molality", "ln_gamma")
OF_A_GAS = ("fugacity_coefficient", "partial_pressure")
_OF_THE_GAS_PHASE = (GAS_MOLES, GAS_LITRES, "gas_pressure", "reported_pressure", "gas_molar_volume")
KINDS = (
    *(*EXACT, *_AMOUNTS, *_CHANGES, *_PLAIN, *_OF_SPECIES, *OF_A_GAS, *_OF_THE_GAS_PHASE),
    *("pressure", "ionic_strength", "element_total", "saturation_index", SYSTEM_TOTAL, RECALLED),
)
LEAST_GAS = 1e-12  # mol, below which PHREEQC takes a gas phase of fixed pressure as absent


class Answers:
    """This object answers the queries of a selected output for one zone, after a step.

    An answer is a number, or an array by the zone's cells. A query that only the real library can answer raises
    `Unsupported`.
    """

    def __init__(self, zone: Zone, zone_number: int, step: Step, is_incremental: bool) -> None:
        self._zone, self._step, self._is_incremental = zone, step, is_incremental
        self._before, self._after = step.start.reactants[zone_number], step.end.reactants[zone_number]

    @cached_property
    def _quantities(self) -> dict[tuple[Kind, str], Quantity]:
        """The reactants by their kind and their name in lower case, since PHREEQC's names ignore case."""
        return {(each.kind, each.name.casefold()): each for each in self._after}

    def __call__(self, asked: Query) -> Numbers:
        (kind, name), zone, end = asked, self._zone, self._step.end
        if kind in EXACT:
            return self._of_the_host(kind, name)
        if kind in _AMOUNTS or kind in _CHANGES:
            return self._of_reactant(kind, name)
        if kind == "osmotic_coefficient" and zone.database.activity_model == ION_ASSOCIATION:
            return 0.0  # PHREEQC has it only with Pitzer's model or SIT
        if kind in _PLAIN or kind == "ionic_strength":
            return zone.values(kind if kind in _PLAIN else "effective_ionic_strength")
        if kind in _OF_SPECIES:
            return self._of_species(kind, name)
        if kind in OF_A_GAS:
            return self._of_gas(kind, name)
        if kind in _OF_THE_GAS_PHASE:
            return self._of_gas_phase(kind)
        if kind == "saturation_index":
            phase = zone.database.find_phase(name)
            return zone.by_label(kind).get(phase.name, -np.inf) if phase else -np.inf
        if kind == SYSTEM_TOTAL:
            expression = system_total(name, self._inventory(), zone.database)
            return expression({each: self(each) for each in expression.queries})
        if kind == RECALLED:
            return end.memory[name][zone.cells]
        return end.atmospheres[zone.cells] * ATMOSPHERE if kind == "pressure" else self._total(name)

    def _of_the_host(self, kind: str, name: str) -> Numbers:
        zone, clock = self._zone, self._step.clock
        if kind == "temperature":
            return self._step.end.celsius[zone.cells] + ZERO_CELSIUS
        if kind == "parameter":
            if name.isdigit():
                raise Unsupported("PARM, which is that of whichever rate ran last")
            return zone.host_words(clock)[name]
        if kind == SUBSTEP and zone.has_kinetics:
            raise Unsupported("TIME, which is the last step of PHREEQC's own integrator")
        if kind == TIME_COLUMN and self._is_incremental:
            return zone.first_kinetic_step
        return clock.seconds if zone.has_kinetics else 0.0

    def _of_reactant(self, kind: str, name: str) -> Numbers:
        quantity = self._quantities.get(((_AMOUNTS | _CHANGES)[kind], name.casefold()))
        if quantity is None:
            return 0.0
        if kind == "kinetic_change":
            return -self._after[quantity]
        return self._after[quantity] - self._before[quantity] if kind in _CHANGES else self._after[quantity]

    def _sorbed(self) -> dict[str, Numbers]:
        kinds = (Kind.EXCHANGED, Kind.ON_SURFACE)
        return {each.name: moles for each, moles in self._after.items() if each.kind in kinds}

    def _of_species(self, kind: str, name: str) -> Numbers:
        zone = self._zone
        name = zone.database.find_species(name) or canonical(name)
        if name in zone.database.sorbed and zone.database.sorbed[name].sorbent == EXCHANGER:
            raise Unsupported(f"{name}, which is only a device of PHREEQC's iteration")
        if name in zone.database.sorbed and kind == "molality":
            return self._sorbed().get(name, 0.0) / zone.values("water_mass")
        if name in zone.database.sorbed:
            raise Unsupported(f"the activity or the activity coefficient of the sorbed species {name}")
        if name == WATER and kind == "activity":
            return zone.values("water_activity")
        if name == WATER:
            return zone.database.water_molality if kind == "molality" else 0.0
        if name == ELECTRON:
            return 10 ** -zone.pe() if kind == "activity" else 0.0
        if kind == "activity" and name == PROTON:
            return np.exp(-LN10 * zone.values("pH"))
        if kind == "activity":
            return self._of_species("molality", name) * np.exp(self._of_species("ln_gamma", name))
        found = zone.by_label(kind).get(name, 0.0)
        return np.where(self._of_species("molality", name) > 0, found, 0.0) if kind == "ln_gamma" else found

    def _total(self, name: str) -> Numbers:
        zone = self._zone
        element = name.partition("(")[0].casefold()
        if not any(element == master.casefold() for master in zone.database.masters):
            return 0.0
        found = zone.total(name) + total_in_water(zone.database, name)
        return np.where(abs(found) < LEAST_MOLES, 0.0, found)

    def _of_gas(self, kind: str, name: str) -> Numbers:
        """Answer PR_P or PR_PHI. PHREEQC looks among the pure phases only in a cell without a gas phase."""
        zone, folded = self._zone, name.casefold()
        is_member, supply = (Kind.GAS, folded) in self._quantities, self._quantities.get((Kind.LOG_PRESSURE, folded))
        if GAS_VOLUME in self._after:
            supply = None
        if kind == "fugacity_coefficient":
            return zone.fugacity_coefficient(name) if is_member or supply else 1.0
        if is_member:
            return zone.partial_pressure(name)
        return 10 ** self._after[supply] if supply else 0.0

    def _of_gas_phase(self, kind: str) -> Numbers:
        zone, after = self._zone, self._after
        if GAS_VOLUME not in after:
            return 0.0
        moles = sum(values for quantity, values in after.items() if quantity.kind is Kind.GAS)
        atmospheres = self._step.end.atmospheres[zone.cells]
        is_there = FIXED_PRESSURE not in after or np.asarray(moles) >= LEAST_GAS
        if kind == GAS_MOLES:
            return moles
        if kind == "reported_pressure":
            return atmospheres
        if kind == "gas_pressure":
            return np.where(is_there, atmospheres * ATMOSPHERE, 0.0)
        return np.where(is_there, zone.gas_litres(after) if kind == GAS_LITRES else zone.values(kind), 0.0)

    def _inventory(self) -> Inventory:
        names_of = self._zone.names_of
        replaced = dict(self._zone.rules.alternatives)  # PHREEQC does not count them
        return Inventory(
            solutes=self._zone.reactor.labels("molality"),
            phases=[name for name in names_of(Kind.PHASE) if name not in replaced],
            members=names_of(Kind.MEMBER),
            gases=names_of(Kind.GAS),
            exchanged=names_of(Kind.EXCHANGED),
            on_surfaces=names_of(Kind.ON_SURFACE),
            kinetic=names_of(Kind.KINETIC),
        )
