"""PHREEQC, from the PyPI package `phreeqc`, as the source of expected values."""

import contextlib
import math
import tempfile
from functools import cache
from importlib.resources import files
from pathlib import Path

import numpy as np
import phreeqc
import xarray as xr

import fastpitzer as fp

ATM = 1.01325
DATABASES = Path(str(files("phreeqc") / "databases"))
PITZER, FREZCHEM, COLDCHEM, CONCRETE = (
    DATABASES / name for name in ("pitzer.dat", "frezchem.dat", "ColdChem.dat", "Concrete_PZ.dat")
)
EXCESS_MOLES = 100.0
VARIABLES = ["molality", "ln_gamma", "pH", "water_activity", "saturation_index", "water_mass"]


@cache
def load(*paths):
    return fp.load_database(list(paths))


class Phreeqc:
    def __init__(self, database, *add_ons):
        self._database, self._add_ons = database, add_ons
        self._start()

    def _start(self):
        self._engine = phreeqc.Phreeqc()
        assert self._engine.LoadDatabase(str(self._database)) == 0, self._engine.GetErrorString()
        for path in self._add_ons:
            assert self._engine.RunString(f"INCLUDE$ {path}\nEND") == 0, self._engine.GetErrorString()

    def run(self, text, quantities):
        """The BASIC expressions `quantities` after the last step of `text`, or NaN if PHREEQC fails."""
        punches = "\n".join(f"{10 + k} PUNCH {quantity}" for k, quantity in enumerate(quantities))
        headings = " ".join(f"q{k}" for k in range(len(quantities)))
        output = f"SELECTED_OUTPUT\n-reset false\n-high_precision true\nUSER_PUNCH\n-headings {headings}\n{punches}\n"
        with contextlib.chdir(tempfile.gettempdir()):  # PHREEQC writes error.inp when it fails
            errors = self._engine.RunString(f"{output}{text}\nEND\n")
        if errors:
            self._start()
            return np.full(len(quantities), np.nan)
        last = self._engine.GetSelectedOutputRowCount() - 1
        return np.array([self._engine.GetSelectedOutputValue(last, k) for k in range(len(quantities))], float)

    def like(self, ours, composition, temperature=298.15, pressure=ATM, phases=None, gases=None, pe=4.0):
        """The variables of the 1-D Dataset `ours`, from adding `composition` to 1 kg of water."""
        phases, gases = phases or {}, gases or {}
        quantities = _quantities(ours, phases)

        def cell(k):
            def of(value):
                return float(np.broadcast_to(value, ours.status.shape)[k])

            text = f"SOLUTION 1\ntemp {of(temperature) - 273.15!r}\npressure {of(pressure) / ATM!r}\npH 7 charge\n"
            text += f"pe {of(pe)!r}\nREACTION 1\n"
            text += "".join(f"{salt} {of(amount)!r}\n" for salt, amount in composition.items() if of(amount))
            text += "H2O 0\n1 mol\nEQUILIBRIUM_PHASES 1\n"
            for name, amount in phases.items():
                text += f"{name} 0 {EXCESS_MOLES if isinstance(amount, str) else of(amount)!r}\n"
            for name, log_bar in gases.items():
                text += f"{name} {of(log_bar) - math.log10(ATM)!r} {EXCESS_MOLES}\n"
            return self.run(text, [quantity for group in quantities.values() for quantity in group])

        return _as_dataset(ours, quantities, np.array([cell(k) for k in range(ours.status.size)]))

    def initial(self, ours, solutions):
        """The same, for SOLUTION blocks given by their text."""
        quantities = _quantities(ours, {})
        flat = [quantity for group in quantities.values() for quantity in group]
        rows = [self.run(f"SOLUTION 1\nunits mol/kgw\n{text}", flat) for text in solutions]
        return _as_dataset(ours, quantities, np.array(rows))


def _quantities(ours, phases):
    def each(dimension, template):
        return [template(str(name)) for name in ours[dimension].values] if dimension in ours.coords else []

    def amount(name):
        return f'EQUI("{name}") - {EXCESS_MOLES * isinstance(phases.get(name), str)}' if name in phases else "0"

    known = {
        "molality": each("species", lambda name: f'MOL("{name}")'),
        "ln_gamma": each("species", lambda name: f'(LA("{name}") - LM("{name}")) * LOG(10)'),
        "water_activity": ['ACT("H2O")'],
        "osmotic_coefficient": ["OSMOTIC"],
        "pH": ['-LA("H+")'],
        "alkalinity": ["ALK"],
        "charge_error": ["PERCENT_ERROR"],
        "water_mass": ['TOT("water")'],
        "density": ["RHO * 1000"],
        "saturation_index": each("phase", lambda name: f'SI("{name}") + {math.log10(ATM) * name.endswith("(g)")}'),
        "phase_amount": each("phase", amount),
    }
    return {name: quantities for name, quantities in known.items() if name in ours}


def _as_dataset(ours, quantities, table):
    columns = np.split(table, np.cumsum([len(group) for group in quantities.values()])[:-1], axis=1)
    variables = {
        name: (ours[name].dims, values.reshape(ours[name].shape))
        for name, values in zip(quantities, columns, strict=True)
    }
    return xr.Dataset(variables, ours.coords)


def differences(ours, theirs):
    """The largest difference in each variable, with molalities in logs, over the species that PHREEQC holds."""
    held = theirs.molality > 1e-35
    with np.errstate(divide="ignore", invalid="ignore"):
        found = {"ln_molality": np.log(ours.molality / theirs.molality).where(held, 0.0)}
        for name in theirs.data_vars.keys() - {"molality"}:
            difference = ours[name] - theirs[name]
            compared = {"ln_gamma": held, "saturation_index": theirs[name] > -90}.get(name, True)
            found[name] = difference.where(compared, 0.0) if compared is not True else difference
    return {name: float(np.abs(values.values).max()) for name, values in found.items()}


def solve_both(paths, arguments, extra=()):
    """Over the cells that PHREEQC solves."""
    variables = [*VARIABLES, *["phase_amount"] * ("phases" in arguments), *extra]
    options = {"variables": variables, "output_phases": arguments.get("phases")}
    ours = fp.speciate(load(*paths), **arguments, **options)
    theirs = Phreeqc(*paths).like(ours, **arguments)
    if "phases" not in arguments:  # our kg of water is then fixed, while PHREEQC's reactions make or use a little
        composition = {salt: amount / theirs.water_mass.values for salt, amount in arguments["composition"].items()}
        ours = fp.speciate(load(*paths), **arguments | {"composition": composition}, **options)
    # Near the eutectic PHREEQC can end on a second root, where the model has turned over.
    solved = np.isfinite(theirs.pH.values) & (abs(theirs.ln_gamma.where(theirs.molality > 0, 0)) < 20).values.all(
        axis=1
    )
    assert solved.mean() > 0.5  # it often fails where nearly all the water freezes
    return ours.isel(dim_0=solved), theirs.isel(dim_0=solved)
