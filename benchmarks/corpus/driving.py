"""This module is the host. It drives either class through the same public methods, in a process of its own.

The cells form short columns side by side, each of which passes through all the model's zones. Every column has its own
Courant number. So the inflow reaches every cell in a few steps, and no two cells are alike, however many there are.
"""

import gzip
import importlib
import pickle
import re
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .models import REACTANTS
from .records import DATABASE_FILE, INPUT_FILE, JOB_FILE, RECORD_FILE, Job, Record

_COLUMN_LENGTH = 5
_COURANT_NUMBERS = 0.9, 0.4
_SOLID_UNITS = {"cell": 0, "water": 1, "rock": 2}
_SOLIDS = "PPassemblage", "Exchange", "Surface", "GasPhase", "SSassemblage", "Kinetics"
_MOL_PER_LITRE = 2
_CONVERGENCE, _LEAST_CONVERGENCE = 1e-8, 1e-12  # These are PHREEQC's default and its high precision.
_DUMP_FILE = "cells.dump"


class Columns:
    """The columns give each cell its zone, and move what the water carries."""

    def __init__(self, cells: int, zones: int) -> None:
        length = max(_COLUMN_LENGTH, zones)
        column, position = np.divmod(np.arange(cells), length)
        self.zone = position * zones // length
        self.inlet = position == 0
        self.courant = np.linspace(*_COURANT_NUMBERS, column[-1] + 1)[column]

    def advect(self, values: NDArray[np.float64], inflow: NDArray[np.float64] | float) -> NDArray[np.float64]:
        """Take one upwind step. The last axis of `values` is the cell."""
        upstream = np.where(self.inlet, inflow, np.roll(values, 1, axis=-1))
        return (1 - self.courant) * values + self.courant * upstream


def drive(job: Job, record: Record) -> None:
    """Run the job from the files in the working directory, and fill the record until a step fails."""
    model, columns = job.model, Columns(job.cells, len(job.model.zones))
    module = _set_up(job, columns)
    components = [str(name) for name in module.GetComponents()]
    inflows = [np.array(module.InitialPhreeqc2Concentrations([number]))[:, None] for number in model.inflows]
    initial_temperature, inflow_temperature = model.temperatures or (np.nan, np.nan)
    temperatures = np.full(job.cells, initial_temperature)
    enrichment = np.array([[1.0 if name == "H2O" else 1 / (1 - model.evaporation)] for name in components])
    concentrations = np.array(module.GetConcentrations()).reshape(-1, job.cells)
    for step in range(job.steps + 1):
        if step:
            inflow = inflows[(step - 1) * len(inflows) // job.steps]
            concentrations = enrichment * columns.advect(concentrations, inflow)
            temperatures = columns.advect(temperatures, inflow_temperature)
        if job.perturbation:
            concentrations = _perturbed(concentrations, components, job.perturbation, step)
        start = time.process_time()
        if step or job.perturbation:
            _call(module, "SetConcentrations", concentrations.ravel())
        if model.temperatures:
            _call(module, "SetTemperature", temperatures)
        module.SetTime(max(step - 1, 0) * float(model.seconds))
        module.SetTimeStep(float(model.seconds) if step else 0.0)
        record.codes.append(int(module.RunCells()))
        if record.codes[-1] < 0:
            record.message = module.GetErrorString()
            return
        concentrations = np.array(module.GetConcentrations()).reshape(-1, job.cells)
        selected = _selected_output(module, job.cells)
        record.cpu_seconds.append(time.process_time() - start)
        for name, values in zip(components, concentrations, strict=True):
            record.concentrations.setdefault(name, []).append(values)
        for name, values in selected.items():
            record.selected.setdefault(name, []).append(values)


def _set_up(job: Job, columns: Columns) -> Any:
    model = job.model
    module = importlib.import_module(job.engine).PhreeqcRM(job.cells, 1)
    module.SetErrorHandlerMode(0)
    module.SetScreenOn(False)
    module.SetComponentH2O(model.water_component)
    module.UseSolutionDensityVolume(False)
    module.SetUnitsSolution(_MOL_PER_LITRE)
    for solid in _SOLIDS:
        _call(module, f"SetUnits{solid}", _SOLID_UNITS[model.solids_per])
    _call(module, "SetPorosity", np.full(job.cells, float(model.porosity)))
    _call(module, "SetSaturation", np.ones(job.cells))
    _call(module, "LoadDatabase", DATABASE_FILE)
    _call(module, "RunFile", True, True, True, INPUT_FILE)
    _call(module, "RunString", True, False, True, "DELETE; -all")
    _call(module, "FindComponents")
    _call(module, "SetSelectedOutputOn", True)
    numbers = np.array([[zone.get(reactant, -1) for zone in model.zones] for reactant in REACTANTS])
    _call(module, "InitialPhreeqc2Module", numbers[:, columns.zone].ravel().tolist())
    if job.tightening < 1:
        _tighten(module, job.tightening)
    return module


def _call(module: Any, method: str, *arguments: Any) -> None:
    """Call a method, and raise an exception if it returns an error code."""
    code = getattr(module, method)(*arguments)
    if code is not None and code < 0:
        raise RuntimeError(f"{method} returned {code}. {module.GetErrorString()}")


def _selected_output(module: Any, cells: int) -> dict[str, NDArray[np.float64]]:
    """Return every column of every selected output, under a name such as "1.3 pH" for the third of block 1."""
    found = {}
    for index in range(module.GetSelectedOutputCount()):
        number = module.GetNthSelectedOutputUserNumber(index)
        _call(module, "SetCurrentSelectedOutputUserNumber", number)
        if module.GetSelectedOutputColumnCount() > 0:
            table = np.array(module.GetSelectedOutput()).reshape(-1, cells)
            for place, (heading, values) in enumerate(zip(module.GetSelectedOutputHeadings(), table, strict=True)):
                found[f"{number}.{place + 1} {str(heading).strip()}"] = values
    return found


def _tighten(module: Any, factor: float) -> None:
    """Tighten the tolerances of equilibrium and of every kinetic reactant, and check that the latter took effect.

    The full Runge-Kutta scheme is asked for, since the shorter ones accept a step without an estimate of its error.
    """
    convergence, before = max(_CONVERGENCE * factor, _LEAST_CONVERGENCE), _tolerances(module)
    lines = ["KNOBS", f"-convergence_tolerance {convergence:g}", "-iterations 1000"]
    for (cell, name), tolerance in before.items():
        lines += [f"KINETICS_MODIFY {cell}", "-rk 6", "-bad_step_max 100000"]
        lines += [f"-component {name}", f"-tol {tolerance * factor:g}"]
    _call(module, "RunString", True, False, False, "\n".join([*lines, "END"]))
    if any(tolerance >= before[key] for key, tolerance in _tolerances(module).items()):
        raise RuntimeError("KINETICS_MODIFY left a tolerance as it was.")


def _tolerances(module: Any) -> dict[tuple[str, str], float]:
    """Return the tolerance of each kinetic reactant by cell and name, from a dump of the cells."""
    module.SetDumpFileName(_DUMP_FILE)
    _call(module, "DumpModule", True, False)
    dump = next(Path().glob(f"{_DUMP_FILE}*")).read_bytes()
    text = (gzip.decompress(dump) if dump.startswith(b"\x1f\x8b") else dump).decode("latin-1")
    return {
        (cell, name): float(tolerance)
        for cell, block in re.findall(r"KINETICS_RAW +(\d+)(.*?)(?=[A-Z_]+_RAW|\Z)", text, re.DOTALL)
        for name, tolerance in re.findall(r"-component +(\S+).*?-tol +(\S+)", block, re.DOTALL)
    }


def _perturbed(values: NDArray[np.float64], components: list[str], size: float, step: int) -> NDArray[np.float64]:
    """Add random relative errors of up to `size`.

    Those of H and O have opposite and fixed signs, so two runs with opposite sizes bracket a pe that nothing poises.
    If water is a component, H and O are small excesses, and their errors are still those of the totals.
    """
    errors = np.random.default_rng(step).uniform(-1, 1, values.shape) * values
    water = values[components.index("H2O")] if "H2O" in components else 0.0
    hydrogen, oxygen = components.index("H"), components.index("O")
    errors[hydrogen], errors[oxygen] = values[hydrogen] + 2 * water, -values[oxygen] - water
    return values + size * errors


def main() -> None:
    """Run the job in the working directory, and leave its record there."""
    job, record = pickle.loads(Path(JOB_FILE).read_bytes()), Record()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            drive(job, record)
        except Exception as error:
            record.error, record.message = type(error).__name__, str(error)
    record.warnings = list(dict.fromkeys(str(w.message) for w in caught if w.category is not DeprecationWarning))
    Path(RECORD_FILE).write_bytes(pickle.dumps(record))


if __name__ == "__main__":
    main()
