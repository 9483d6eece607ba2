"""All the chemistry cells: taking them over, what the host sets and reads, a step, and saved states."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...errors import Unsupported
from ...phreeqc_input.dump import Cell, read_dump
from ...phreeqc_input.matter import OF_WATER, in_solution
from ...phreeqc_input.quantities import FIXED_PRESSURE, Quantity
from ...phreeqc_input.reactants import read_reactants
from ...phreeqc_input.text import Model
from ...reactor.state import State
from ...units import ATMOSPHERE, ZERO_CELSIUS, Floats
from ..real.grid import OXYGEN, Grid, Mask, without_dregs
from ..real.library import Clock, RealLibrary
from .contents import Contents, Numbers, Step
from .limits import Limits, boiling_atmospheres, require_few_zones
from .properties import Properties
from .zone import Inflow, Zone

GUESSED_WATER_MOLALITY = 55.5  # by which PhreeqcRM turns O into kg of water, until the cell is solved
_BOILS = 100.0  # degrees Celsius, at 1 atm
_OF_ITS_OWN = ("mix", "reaction", "reaction_temperature", "reaction_pressure")


@dataclass(frozen=True)
class Snapshot:
    """This record holds the state of the cells that StateSave keeps."""

    cells: "Cells"
    contents: Contents
    last_solved: Contents
    ever_solved: Mask
    properties: Properties
    checkpoints: list[State]


def _require_usable(cell: Cell, number: int, names: list[str]) -> None:
    if "solution" not in cell:
        raise Unsupported(f"cell {number}, which has no solution")
    if own := [keyword for keyword in _OF_ITS_OWN if keyword in cell]:
        raise Unsupported(f"{own[0].upper()} in a cell; delete it from the workers, as with DELETE; -all")
    if foreign := [name for name, moles in in_solution(cell["solution"]).items() if moles and name not in names]:
        raise Unsupported(f"{foreign[0]}, which is in cell {number} but is no component; call FindComponents again")


def _first_properties(library: RealLibrary, grid: Grid, dumped: list[Cell]) -> dict[str, Floats]:
    real, options = library.real, {"water_mass": "-mass_water", "solution_volume": "-soln_vol", "density": "-density"}
    first = {name: np.array([cell["solution"].number(key) for cell in dumped]) for name, key in options.items()}
    first["gas_pressures"] = grid.gather(real.GetGasCompPressures(), len(grid.gases))
    first["fugacity_coefficients"] = grid.gather(real.GetGasCompPhi(), len(grid.gases))
    if real.GetSpeciesSaveOn():
        first["species_concentrations"] = grid.gather(real.GetSpeciesConcentrations(), len(grid.species))
        first["log_gammas"] = grid.gather(real.GetSpeciesLog10Gammas(), len(grid.species))
        first["log_molalities"] = grid.gather(real.GetSpeciesLog10Molalities(), len(grid.species))
    return first


def _updated(old: Numbers, new: Numbers, cells: Mask) -> Numbers:
    """Take the new numbers of a zone's reactants in some of its cells, and the old in the others."""
    return {each: values if values is old[each] else np.where(cells, values, old[each]) for each, values in new.items()}


class Cells:
    """This object holds all the chemistry cells, grouped into zones, and reacts them.

    `contents` is what they hold now, and `last_solved` what each held when it was last solved.
    """

    def __init__(self, library: RealLibrary, model: Model) -> None:
        self.model, self.grid = model, Grid(library.real, library.settings)
        self.first_dump, names = library.dump(), self.grid.names
        by_number = read_dump(self.first_dump)
        dumped = [by_number.get(k, {}) for k in range(self.grid.count)]
        for k, cell in enumerate(dumped):
            _require_usable(cell, k, names)
        celsius = np.array([cell["solution"].number("-temp") for cell in dumped])
        found = [
            read_reactants(cell, model.database, names, celsius[k] + ZERO_CELSIUS) for k, cell in enumerate(dumped)
        ]
        alike: defaultdict[Hashable, list[int]] = defaultdict(list)
        for k, each in enumerate(found):
            alike[each.shape].append(k)
        require_few_zones(len(alike), self.grid.count)
        threads = library.real.GetThreadCount()
        self.zones = [
            Zone(own, [dumped[k] for k in own], [found[k] for k in own], model, names, threads if threads > 0 else None)
            for own in alike.values()
        ]
        self._limits = [Limits(zone) for zone in self.zones]
        self.locations = {k: (z, place) for z, own in enumerate(alike.values()) for place, k in enumerate(own)}
        self.contents = Contents(
            moles=library.moles(self.grid),
            celsius=celsius,
            atmospheres=np.array([cell["solution"].number("-pressure") for cell in dumped]),
            reactants=[dict(zone.first_numbers) for zone in self.zones],
            remainder=np.array([[each.remainder.get(name, 0.0) for name in OF_WATER] for each in found]),
        )
        self.last_solved, self.ever_solved = self.contents.copy(), np.zeros(self.grid.count, bool)
        self.properties = Properties(self.zones, self.grid, _first_properties(library, self.grid, dumped))
        self._unshared: dict[int, Floats] = {}  # by identity, the arrays of `contents` that no copy refers to

    def writable(self, values: Floats) -> Floats:
        """Return an array that may take the place of one in `contents`, and be written into."""
        if id(values) not in self._unshared:
            values = values.copy()
            self._unshared[id(values)] = values
        return values

    def set_numbers(self, quantity: Quantity, by_cell: Mapping[int, float]) -> None:
        """Set one number of the reactants in some cells, each of which must have it."""
        arrays: dict[int, Floats] = {}  # by zone
        for cell, value in by_cell.items():
            zone, place = self.locations[cell]
            if zone not in arrays:
                numbers = self.contents.reactants[zone]
                arrays[zone] = numbers[quantity] = self.writable(numbers[quantity])
            arrays[zone][place] = value

    def set_moles(self, moles: Floats, cells: Mask) -> None:
        """Put these mol into the solutions of some cells."""
        self.contents.moles = moles if cells.all() else np.where(cells[:, None], moles, self.contents.moles)
        if self.grid.has_water:  # the host reads the water apart from the rest
            self.properties.overwrite("water_mass", cells, moles[:, OXYGEN] / GUESSED_WATER_MOLALITY)

    def set_concentrations(self, concentrations: Floats) -> None:
        with np.errstate(all="ignore"):  # a dry cell may be given anything
            self.set_moles(self.grid.moles(concentrations, self.grid.water_litres), self.grid.saturation > 0)

    def set_species_concentrations(self, concentrations: Floats) -> None:
        grid = self.grid
        moles = grid.gather(concentrations, len(grid.species)).T @ grid.stoichiometry * grid.water_litres[:, None]
        self.set_moles(without_dregs(moles), grid.all_cells)

    def set_temperature(self, celsius: Floats) -> None:
        self.contents.celsius = celsius

    def set_pressure(self, atmospheres: Floats) -> None:
        """Set the pressure of each solution, and that of each gas phase whose pressure is fixed."""
        self.contents.atmospheres = atmospheres
        for zone, numbers in zip(self.zones, self.contents.reactants, strict=True):
            if FIXED_PRESSURE in numbers:
                numbers[FIXED_PRESSURE] = atmospheres[zone.cells]

    def concentrations(self) -> Floats:
        grid, known = self.grid, self.properties
        litres = known["solution_volume"] if grid.uses_own_volume else grid.water_litres
        if not litres.all():
            litres = np.where(litres > 0, litres, known["solution_volume"])
        density = known["density"] if grid.needs_density else grid.given_density
        water_mass = known["water_mass"] if grid.has_water else litres
        return grid.concentrations(self.contents.moles, water_mass, litres, density)

    def react(self, clock: Clock) -> Step:
        """Take a step in the reactors. The cells go on to its end only with `accept`."""
        self._unshared.clear()
        start, active = self.contents.copy(), self.grid.active
        step = Step(start, start.copy(), clock, active, active.copy(), [])
        self.properties.secure(~active)
        moles = start.moles.copy()
        if start.remainder.any():  # it belongs to the solution, with which the sorbents now come to equilibrium
            moles[:, : len(OF_WATER)] += start.remainder
        for z, zone in enumerate(self.zones):
            own = zone.cells
            inflow = Inflow(moles[own], start.celsius[own], start.atmospheres[own], start.reactants[z], active[own])
            for place, remembered in zone.reactor.memory.items():
                remembered[:] = start.memory[place][own]
            moles[own], step.end.reactants[z], step.solved[own] = zone.step(inflow, clock)
            self._record(zone, z, step)
            self._limits[z].require(step)
        step.end.moles = moles if step.solved.all() else np.where(step.solved[:, None], moles, start.moles)
        if start.remainder.any():
            step.end.remainder = np.where(step.solved[:, None], 0.0, start.remainder)
        return step

    def _record(self, zone: Zone, z: int, step: Step) -> None:
        """Add to a step what else a zone has found in it: its pressure, its memory and its failures."""
        own, end = zone.cells, step.end

        def updated(values: Floats, found: Floats) -> Floats:
            values = values.copy()
            values[own] = np.where(step.solved[own], found, values[own])
            return values

        if zone.has_head_space:
            end.atmospheres = updated(end.atmospheres, zone.values("gas_pressure") / ATMOSPHERE)
        elif FIXED_PRESSURE in end.reactants[z]:
            end.atmospheres = updated(end.atmospheres, end.reactants[z][FIXED_PRESSURE])
        elif not zone.database.b_dot and (end.celsius[own].max() > _BOILS or end.atmospheres[own].min() < 1):
            # PHREEQC raises the pressure to that of boiling, and the cell keeps it when it cools.
            boiling = boiling_atmospheres(end.celsius[own]) * zone.values("water_activity")
            end.atmospheres = updated(end.atmospheres, np.maximum(end.atmospheres[own], boiling))
        for place, remembered in zone.reactor.memory.items():
            end.memory[place] = updated(end.memory[place], remembered)
        if len(failed := zone.cell_numbers[step.active[own] & ~step.solved[own]]):
            sentence = f"{len(failed):,} cells have no solution, the first being chemistry cell {failed[0]}"
            step.failures.append("; ".join([sentence, *zone.reactor.stops]))

    def accept(self, step: Step, saves_species: bool) -> None:
        """Go on from the end of a step."""
        end, before = step.end, self.last_solved
        self.contents, self.last_solved = end.copy(), end
        if not step.solved.all():
            self.last_solved = replace(
                end,
                moles=np.where(step.solved[:, None], end.moles, before.moles),
                celsius=np.where(step.solved, end.celsius, before.celsius),
                atmospheres=np.where(step.solved, end.atmospheres, before.atmospheres),
                reactants=[
                    _updated(old, new, step.solved[zone.cells])
                    for zone, old, new in zip(self.zones, before.reactants, end.reactants, strict=True)
                ],
            )
        self.ever_solved = self.ever_solved | step.solved
        self.properties.follow(step.solved, saves_species)

    def snapshot(self) -> Snapshot:
        self._unshared.clear()
        properties, checkpoints = self.properties.frozen(), [zone.reactor.checkpoint() for zone in self.zones]
        return Snapshot(self, self.contents.copy(), self.last_solved, self.ever_solved, properties, checkpoints)

    def restore(self, snapshot: Snapshot) -> None:
        """Go back to a saved state. What the programs have PUT is no part of it."""
        self._unshared.clear()
        self.properties.secure(self.grid.all_cells)  # the host may still read those of the last step
        self.contents = replace(snapshot.contents.copy(), memory=self.contents.memory)
        self.properties = snapshot.properties.frozen()
        self.last_solved, self.ever_solved = snapshot.last_solved, snapshot.ever_solved
        for zone, checkpoint in zip(self.zones, snapshot.checkpoints, strict=True):
            zone.roll_back(checkpoint)
