"""All the chemistry cells, once they are taken over from the real library."""

import gzip
import tempfile
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, Unsupported
from ..formats.basic.functions import SUBSTEP
from ..phreeqc_input.dump import Cell, read_dump
from ..phreeqc_input.reactants import Reactants
from ..phreeqc_input.text import Model
from ..solve.variables import FAILED
from ..units import ATMOSPHERE, ZERO_CELSIUS, Floats, Numbers
from .grid import Grid
from .selected_output import INTEGRATED, NO_VALUE, SelectedOutput
from .zone import Zone, shape_of

_MOL_PER_LITRE = 2
_OF_ITS_OWN = ("mix", "reaction", "reaction_temperature", "reaction_pressure")


def _dump_of(real: Any, given: dict[str, Any]) -> dict[int, Cell]:
    with tempfile.TemporaryDirectory() as directory:
        real.SetDumpFileName(str(Path(directory) / "cells.dmp"))
        real.SetScreenOn(False)
        real.DumpModule(True, False)
        real.SetScreenOn(given.get("is_on_screen", True))
        real.SetDumpFileName(given.get("dump_name") or f"{real.GetFilePrefix()}.dmp")
        data = b"".join(path.read_bytes() for path in Path(directory).iterdir())
    return read_dump((gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data).decode("latin-1"))


class Cells:
    """Each array is by chemistry cell."""

    def __init__(self, real: Any, given: dict[str, Any], model: Model, workers: int | None) -> None:
        self._real, self._given, self.model = real, given, model
        self.grid, dumped = Grid(real, given), _dump_of(real, given)
        count = len(self.grid.first)
        for k in (k for k in range(count) if "solution" not in dumped.get(k, {})):
            raise Unsupported(f"cell {k}, which has no solution")
        for keyword in (keyword for k in range(count) for keyword in _OF_ITS_OWN if keyword in dumped[k]):
            raise Unsupported(f"{keyword.upper()} in a cell; delete it from the workers, as with DELETE; -all")
        found = [Reactants(dumped[k], model.database, self.grid.names) for k in range(count)]
        alike: defaultdict[Hashable, list[int]] = defaultdict(list)
        for k, each in enumerate(found):
            alike[shape_of(each.keywords)].append(k)
        self.zones = [
            Zone(own, [dumped[k] for k in own], [found[k] for k in own], model, self.grid.names, workers)
            for own in alike.values()
        ]
        self.kelvin, self.bar = np.array([(each.kelvin, each.bar or ATMOSPHERE) for each in found]).T
        keys = {"water_mass": "-mass_water", "solution_volume": "-soln_vol", "density": "-density"}
        self._bulk = {
            name: np.array([dumped[k]["solution"].number(key) for k in range(count)]) for name, key in keys.items()
        }
        self._bulk["density"] *= 1000
        self._solved = {name: np.zeros(count, bool) for name in keys}  # since each was last read
        self.moles, self.ran, self._clock = self.real_moles(), np.zeros(count, bool), (0.0, 0.0)

    @contextmanager
    def _in_moles(self, saturation: Floats) -> Iterator[None]:
        """The real library takes mol/L of these pores for a while."""
        real, units, grid = self._real, self._real.GetUnitsSolution(), self.grid
        real.SetSaturationUser(np.where(grid.forward >= 0, saturation[grid.forward], 0.0))
        real.SetUnitsSolution(_MOL_PER_LITRE)
        real.UseSolutionDensityVolume(False)
        try:
            yield
        finally:
            real.SetSaturationUser(self._given.get("saturation", np.ones(len(grid.forward))))
            real.SetUnitsSolution(units)
            real.UseSolutionDensityVolume(grid.uses_own_volume)

    def real_moles(self) -> Floats:
        with self._in_moles(np.ones(len(self.grid.first))):
            return np.nan_to_num(self.grid.moles(np.array(self._real.GetConcentrations()), self.grid.pores))

    def hand_back(self, chosen: NDArray[np.bool_]) -> None:
        """Give the real library these cells as they are now."""
        grid, text = self.grid, "".join(zone.as_dump(chosen[zone.cells]) for zone in self.zones)
        if text and self._real.RunString(True, False, False, text + "USE solution none\nEND\n"):
            raise InputError(f"the real library cannot read the cells back: {self._real.GetErrorString()}")
        self._real.SetTemperature(grid.spread(self.kelvin - ZERO_CELSIUS, 25.0))  # a saved state may have changed them
        if "pressure" in self._given:
            self._real.SetPressure(grid.spread(self.bar / ATMOSPHERE, 1.0))
        with self._in_moles(chosen.astype(float)):
            self._real.SetConcentrations(
                grid.concentrations(self.moles, self.bulk("water_mass"), grid.pores, grid.pores)
            )

    def run_real(self, chosen: NDArray[np.bool_]) -> int:
        with self._in_moles(chosen.astype(float)):
            return int(self._real.RunCells())

    def bulk(self, name: str) -> Floats:
        """A cell that has not been solved keeps its last value."""
        for zone in self.zones if self._solved[name].any() else ():
            values = zone.values(name)
            self._bulk[name][zone.cells] = np.where(
                self._solved[name][zone.cells], values, self._bulk[name][zone.cells]
            )
        self._solved[name][:] = False
        return self._bulk[name]

    def pressure(self) -> Floats:
        """In bar."""
        bar = self.bar.copy()
        for zone in (zone for zone in self.zones if zone.has_own_pressure):
            bar[zone.cells] = zone.reactor.values("gas_pressure")
        return bar

    def set_concentrations(self, concentrations: Floats) -> None:
        saturation = self.grid.of_cells("saturation")
        given = self.grid.moles(concentrations, self.grid.pores * saturation)
        self.moles = np.where(saturation[:, None] > 0, given, self.moles)

    def concentrations(self) -> Floats:
        grid = self.grid
        litres = grid.pores * grid.of_cells("saturation")
        if grid.uses_own_volume or not litres.all():
            litres = np.where(grid.uses_own_volume | (litres <= 0), self.bulk("solution_volume"), litres)
        density = self.bulk("density") / 1000 if grid.needs_density else grid.of_cells("density")
        return grid.concentrations(self.moles, self.bulk("water_mass") if grid.has_water else litres, litres, density)

    def run(self, time: float, seconds: float) -> list[str]:
        """Returns a sentence for each zone in which cells failed."""
        active, failures, self.moles = self.grid.active, [], self.moles.copy()
        self.ran, self._clock = active.copy(), (time, seconds)
        for zone in self.zones:
            own = zone.cells
            zone.reactor.time = max(time - seconds, 0.0)  # the real library takes its time as the end of the step
            self.moles[own] = zone.step(self.moles[own], self.kelvin[own], self.bar[own], seconds, active[own])
            if (failed := active[own] & (zone.reactor.status & FAILED > 0)).any():
                self.ran[zone.numbers[failed]] = False
                first = zone.numbers[failed][0]
                sentence = f"{failed.sum():,} cells have no solution, the first being chemistry cell {first}"
                failures.append("; ".join([sentence, *zone.reactor.describe_failures().split("; ")[1:]]))
        for solved in self._solved.values():
            solved |= self.ran
        return failures

    def selected(self, output: SelectedOutput) -> Floats:
        """As in the real library, a cell that was not run has no value, and one outside the mapping has zeros."""
        table, (time, seconds), bar = np.zeros((len(output.columns), len(self.ran))), self._clock, self.pressure()
        for zone in self.zones:
            own = zone.cells
            host: dict[str, Numbers] = {
                "temperature": self.kelvin[own],
                "pressure": bar[own],
                "cell": zone.numbers.astype(float),
            }
            is_timed = "kinetics" in zone.keywords
            host |= {"time": time * is_timed, SUBSTEP: seconds, INTEGRATED: seconds * is_timed}
            for row, values in zip(table, output.of(zone, host), strict=True):
                row[own] = values
        return self.grid.spread(table if self.ran.all() else np.where(self.ran, table, NO_VALUE), 0.0)

    def set_condition(self, name: str, values: Floats) -> None:
        own = values[self.grid.first]
        self.kelvin, self.bar = (
            (own + ZERO_CELSIUS, self.bar) if name == "temperature" else (self.kelvin, own * ATMOSPHERE)
        )

    def saved(self) -> Callable[[], None]:
        """A function that brings the present state back."""
        bulk = {name: self.bulk(name).copy() for name in self._bulk}
        zones, own = [zone.saved() for zone in self.zones], (self.moles, self.kelvin, self.bar)

        def restore() -> None:
            for each in zones:
                each()
            self.moles, self.kelvin, self.bar = own
            self._bulk = {name: values.copy() for name, values in bulk.items()}
            self._solved = {name: np.zeros(len(self.ran), bool) for name in bulk}

        return restore
