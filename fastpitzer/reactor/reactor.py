"""`Reactor`: the chemistry of a transport run."""

import math
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from ..api import Call, Keywords, read_call, solve
from ..errors import InputError, ModelWarning, at
from ..formats.loading import Source
from ..keywords import refuse_unknown_keywords, showing_keywords
from ..recipes.plan import Plan
from ..recipes.recipe import RecipeSource
from ..solve.inputs import Array, as_condition, as_numbers, broadcast_shape, strip_labels
from ..solve.problem import Output
from ..solve.reactants.kinds import ReactantKeys
from ..solve.reactants.kinetics.keys import CLOCK
from ..solve.reading import as_names
from ..solve.results.columns import label_index, split_column
from ..solve.solver import has_failed, join_codes, split_codes
from ..solve.system import RATIOS
from ..solve.variables import CODES, DEVIATIONS, FAILED, VARIABLES
from ..units import Floats
from .changes import change_amounts
from .columns import require_linear
from .image import export_reactor
from .reporting import describe_failures, held_views, jacobian, mark_failed_cells, report, reporting_system
from .saving import load_state, save_state
from .start import dissolved_amounts, first_state, require_room
from .state import State
from .stepping import Stepper

NEGATIVE_LIMIT = 1e-6
_NO_AMOUNTS = {"time", "kinetic_tolerance", "kinetic_max_step", "dissolve_only", "precipitate_only"}
_FAILURE = (
    "some cells of the reactor failed and kept their state, so what transport did to them is lost; "
    "see its attributes status, failed_steps and lost, and describe_failures()"
)
_WATER_STAYS = (
    "reactions have changed the water of a cell by over 1%, and transport cannot make that good, because this "
    'reactor keeps water in its cell. Concentrations and solids will drift from the truth; pass water="carried"'
)


def _count_cells(shape: tuple[int, ...], cells: int | None) -> int:
    if len(shape) > 1:
        raise InputError(f"a reactor's cells are in one dimension, but the inputs have the shape {shape}; ravel them")
    if cells is not None and not (isinstance(cells, int | np.integer) and shape in ((), (1,), (cells,))):
        raise InputError(f"cells is {cells!r}, but it must be a whole number that fits the inputs' shape {shape}")
    count = int(cells) if cells is not None else shape[0] if shape else 1
    if count < 1:
        raise InputError("a reactor needs at least one cell")
    return count


class Reactor:
    """Cells at equilibrium, which keep their solids, gases and sorbed amounts while transport moves the solution.

    It takes the arguments of `speciate`, as numbers or as arrays over one dimension of cells, and these:

    Parameters
    ----------
    water : "carried" makes H2O a component, for transport to move. By default water stays in its cell.
    cells : their number, if no argument is an array.
    fix_pH : hold the pH or pmH in every step. By default it describes only the start, as an alkalinity does.
    negative_limit : mol/kg. An amount that is no further below zero counts as zero, and is handed back.
    workers : threads for a large mesh; by default one for each core.
    """

    @showing_keywords(Keywords)
    def __init__(
        self,
        database: Source | Sequence[Source],
        composition: Mapping[str, ArrayLike] | None = None,
        temperature: ArrayLike | None = 298.15,
        pressure: ArrayLike | None = None,
        *,
        cells: int | None = None,
        fix_pH: bool = False,
        negative_limit: float = NEGATIVE_LIMIT,
        workers: int | None = None,
        **keywords: Unpack[Keywords],
    ) -> None:
        call = read_call(database, composition, temperature, pressure, keywords)
        self._begin(call, cells, fix_pH, negative_limit, workers)

    def _begin(self, call: Call, cells: int | None, fix_ph: bool, negative_limit: float, workers: int | None) -> None:
        if not negative_limit >= 0:
            raise InputError("negative_limit is a size in mol/kg, and cannot be negative")
        values, dims, _ = strip_labels(call.solution.values())
        count = _count_cells(broadcast_shape(values, dims)[0], cells)
        solution = call.solution.with_values(np.asarray(each, float) for each in values)
        limit = float(negative_limit)
        state, stops = first_state(call.database, solution, call.options, call.output, count, fix_ph, limit)
        reporting_system(state.chemistry, None)  # so that a variable that cannot be given is refused now
        self._adopt(state, workers)
        self._stepper.settle()
        self._stops = stops + self._stepper.describe_stops()
        if failures := self.describe_failures():
            message = f"at the reactor's start, {failures}. Each keeps its solids, and is tried again in every step"
            warnings.warn(message, ModelWarning, stacklevel=3)

    def _adopt(self, state: State, workers: int | None) -> None:
        if workers is not None and workers < 1:
            raise InputError("workers is at least 1")
        self._state, self._workers = state, workers
        self._labels: dict[str, list[str]] = {}
        self._step_with(state.chemistry.problem.output.variables or ())
        self._shape = state.dissolved.shape[::-1]
        self.cells_solved = 0  # in the last step; the others had not changed
        self._stops = []  # why the last step gave up integrating any cells
        self.steps = 0  # that this object has taken
        self._watches_water = state.chemistry.problem.options.water == "conserved"

    def _step_with(self, variables: Iterable[str]) -> None:
        self._stepper = Stepper(self._state, self._workers, tuple(name for name in variables if name not in DEVIATIONS))
        self._has_variables = self._has_new_amounts = False
        for note in self._stepper.system.selection.volumes.note_on_solids(self._stepper.system.variables):
            warnings.warn(note, ModelWarning, stacklevel=4)

    @classmethod
    def from_recipe(
        cls,
        recipe: RecipeSource,
        *,
        fix_pH: bool = False,
        negative_limit: float = NEGATIVE_LIMIT,
        workers: int | None = None,
    ) -> "Reactor":
        """With one cell for each of the recipe's grid, the last axis running fastest."""
        plan, reactor = Plan.load(recipe), cls.__new__(cls)
        plan.warn_of_cautions()
        require_room(plan.system.selection, plan.cells)
        mesh = np.meshgrid(*(axis.values for axis in plan.axes), indexing="ij")
        points = {name: values.ravel() for name, values in zip(plan.dimensions, mesh, strict=True)}
        solution, problem = plan.recipe.solution.map(lambda expression: expression(points)), plan.system.problem
        call = Call(plan.database, solution, problem.options, replace(problem.output, leave_out=()))
        reactor._begin(call, plan.cells, fix_pH, negative_limit, workers)
        return reactor

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, workers: int | None = None) -> "Reactor":
        """From a file that `save` wrote. The run continues to the same digits."""
        reactor, state = cls.__new__(cls), load_state(Path(path))
        with at(path):
            reactor._adopt(state, workers)
        return reactor

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the whole state, with its database, as NetCDF."""
        save_state(self._state, Path(path), overwrite)

    def export(
        self, path: str | os.PathLike[str], variables: Iterable[str] | None = None, *, overwrite: bool = False
    ) -> None:
        """Write the chemistry and the cells for the C library, which can give the reactor's `variables`, or these."""
        names = list(as_names(variables) or self._state.chemistry.problem.output.variables or ())
        state = self._state.copy()
        stepper = Stepper(state, 1, tuple(name for name in names if name not in DEVIATIONS))
        require_linear(names, stepper.system)
        stepper.recompute_variables()
        export_reactor(state, stepper, Path(path), overwrite)

    def checkpoint(self) -> State:
        """A copy of the state in memory, for a host that may have to take a step again."""
        return self._state.copy()

    def roll_back(self, checkpoint: State) -> None:
        if checkpoint.chemistry is not self._state.chemistry:
            raise InputError("that checkpoint is of another reactor")
        self._state.take(checkpoint)
        self._stops = []
        self._stepper.table.follow(self._state)
        self._has_variables = False

    def __getstate__(self) -> tuple[State, int | None]:
        return self._state, self._workers  # the stepper holds addresses in this process

    def __setstate__(self, saved: tuple[State, int | None]) -> None:
        self._adopt(*saved)

    def __repr__(self) -> str:
        return f"<Reactor of {self._shape[0]:,} cells: {', '.join(self.components)}>"

    @property
    def components(self) -> list[str]:
        """The basis species, as in `total`; then e-, if the pe is solved for; and then H2O, if it is carried."""
        return self._state.chemistry.components

    @property
    def dissolved(self) -> Floats:
        """By cell and component, in mol per kg of initial water."""
        return self._state.dissolved.T.copy()

    @property
    def conditions(self) -> dict[str, Floats]:
        """Each cell's temperature in K, and its pressure in bar unless a gas phase sets that."""
        held = self._state.solution.conditions
        return {name: held[name].copy() for name in ("temperature", "pressure") if name in held}

    @property
    def amounts(self) -> dict[str, dict[str, Floats]]:
        """What the cells hold, by variable and label, as in ["phase_amount"]["Gypsum"]. Nothing is solved for it."""
        views = held_views(self._state, self._stepper.table.held)
        return {variable: {label: view.copy() for label, view in own.items()} for variable, own in views.items()}

    @property
    def memory(self) -> dict[str, Floats]:
        """What the RATES programs GET where none has just PUT, by place. A host may write into these arrays."""
        places = self._stepper.system.selection.kinetics.memory_places
        return {place: self._state.guesses["memory", k] for k, place in enumerate(places)}

    @property
    def status(self) -> NDArray[np.int8]:
        """Of each cell, with the flags of a cube."""
        return split_codes(self._state.codes)["status"]

    @property
    def lost(self) -> Floats:
        """By cell and component, the sum of what transport added in the steps that failed."""
        return self._state.lost.T.copy()

    @property
    def failed_steps(self) -> NDArray[np.int64]:
        """In how many steps each cell has failed."""
        return self._state.failed_steps.astype(np.int64)

    @property
    def time(self) -> float:
        """The seconds that the steps add up to. It is saved with the cells, and may be set."""
        return self._state.time

    @time.setter
    def time(self, seconds: float) -> None:
        self._state.time = float(seconds)
        if CLOCK in self._stepper.table.held:
            self._stepper.table.values[self._stepper.table.held[CLOCK]] = seconds

    def dissolved_in(
        self,
        composition: Mapping[str, ArrayLike] | None = None,
        temperature: ArrayLike | None = 298.15,
        pressure: ArrayLike | None = None,
        **keywords: Unpack[Keywords],
    ) -> Floats:
        """Another solution, such as the inflow, in this reactor's components and with one kg of water.

        It takes the arguments of `speciate`.
        """
        chemistry = self._state.chemistry
        options, gases = chemistry.problem.options, keywords.keys() & {"gases", "gas_pressures", "pe", "Eh"}
        same = Keywords(scale=options.scale, phreeqc_pressure=options.phreeqc_pressure, suppress=options.suppress)
        same |= {"water": options.water, "pe": "solve" if options.solves_redox and not gases else None}
        with at("with the part of the database that the reactor uses"):
            call = read_call(chemistry.database, composition, temperature, pressure, same | keywords)
            found = solve(call._replace(output=Output(("molality", "failure"))))
        if has_failed(codes := join_codes({name: found[name].values.ravel() for name in CODES})).any():
            warnings.warn(f"in dissolved_in, {describe_failures(codes)}; they are NaN", ModelWarning, stacklevel=2)
        molalities = dict(zip(map(str, found.species.values), np.moveaxis(found.molality.values, -1, 0), strict=True))
        amounts = dissolved_amounts(chemistry, molalities, np.where(found.status.values & FAILED, np.nan, 1.0))
        return np.stack([amounts[name] for name in self.components], axis=-1)

    def _by_component(self, dissolved: Array) -> Floats:
        """A labelled table may have its columns in any order."""
        if type(dissolved) is not np.ndarray or dissolved.dtype != np.float64:
            labels = getattr(dissolved, "columns", None)
            if isinstance(dissolved, xr.DataArray) and "component" in dissolved.dims:
                dissolved, labels = dissolved.transpose(..., "component"), dissolved.indexes.get("component")
            dissolved = np.asarray(as_numbers(dissolved, "mol/kg"))
            if labels is not None and dissolved.shape == self._shape and isinstance(labels[0], str):
                dissolved = dissolved[:, [label_index(list(labels), name, "component") for name in self.components]]
        if dissolved.shape != self._shape:
            raise InputError(f"expected the shape {self._shape}, which is (cell, component), not {dissolved.shape}")
        return np.array(dissolved, order="C")

    def _condition(self, name: str, value: ArrayLike) -> Floats:
        if name not in self._state.chemistry.conditions:
            raise InputError("a gas phase with a volume sets the pressure itself")
        values = np.asarray(as_condition(name, value), float)
        if values.shape not in ((), self._shape[:1]):
            raise InputError(f"expected one number, or one for each of {self._shape[0]} cells, not {values.shape}")
        return values

    def step(
        self,
        dissolved: ArrayLike,
        temperature: ArrayLike | None = None,
        pressure: ArrayLike | None = None,
        *,
        seconds: float = 0,
        active: ArrayLike | None = None,
    ) -> Floats:
        """React the cells after transport, with kinetics acting for `seconds`, and return the new `dissolved`.

        A temperature or a pressure holds until another is given. A cell that fails keeps its state. So does one
        that is not `active`, whose amounts are handed back as they came.
        """
        if not 0 <= seconds < math.inf:
            raise InputError(f"seconds is the length of the step, so it cannot be {seconds}")
        conditions = {}
        for name, value in (("temperature", temperature), ("pressure", pressure)):
            if value is not None:
                with at(name):
                    conditions[name] = self._condition(name, value)
        with at("dissolved"):
            amounts = self._by_component(dissolved)
        if active is not None and np.shape(active) != self._shape[:1]:
            raise InputError(f"active is true or false for each of {self._shape[0]} cells")
        resting = None if active is None else ~np.asarray(active, bool)
        self.cells_solved, failed = self._stepper.step(amounts, conditions, seconds, resting)
        self._state.time, self.steps = self.time + seconds, self.steps + 1
        self._stops = self._stepper.describe_stops()
        if resting is None:  # each cell whose amounts were changed has now been solved
            self._has_new_amounts = False
        if failed:
            warnings.warn(_FAILURE, ModelWarning, stacklevel=2)
        if self._watches_water and self._stepper.water_has_moved():
            self._watches_water = False
            warnings.warn(_WATER_STAYS, ModelWarning, stacklevel=2)
        return amounts

    def set_amounts(self, **reactants: Unpack[ReactantKeys]) -> None:
        """Change what the cells hold, by the keywords that made them. The next step reacts it with the solution.

        Name only what changes, as in phases={"Gypsum": moles} or kinetics={"Steel": {"parameters": {"area": m2}}}.
        """
        refuse_unknown_keywords(reactants, ReactantKeys)
        for name in reactants.keys() & _NO_AMOUNTS:
            raise InputError(f"{name} is no amount, and cannot be set here")
        change_amounts(self._state, reactants)
        self._stepper.table.follow(self._state)
        self._has_new_amounts = True

    def values(self, name: str) -> np.ndarray:
        """One variable as a bare array, by cell and then by its labels; or one label of it, as in "total(Ca+2)".

        The reactor's `variables` come from the last step's own pass. Any other joins them when it is first asked for.
        """
        name, label = split_column(name)
        takes_further_solves = name in DEVIATIONS or name in RATIOS
        found = self.result([name])[name].values if takes_further_solves else self._own_values(name)
        if label is None:
            return found
        if not (dimension := VARIABLES[name].dimension):
            raise InputError(f"{name} has no species or other label")
        return found[:, label_index(self.labels(name), label, dimension)]

    def _own_values(self, name: str) -> np.ndarray:
        if name not in self._stepper.system.variables:
            self._step_with([*self._stepper.system.variables, name])
        if self._has_new_amounts or not self._has_variables:
            self._stepper.recompute_variables()
            self._has_variables, self._has_new_amounts = True, False
        system, sources = self._stepper.system, VARIABLES[name].made_from
        arrays = self._stepper.results(list(sources or [name]))
        if sources or name in ("pe", "gas_pressure"):
            system.derived.add(arrays, self._state.solution)
        if has_failed(self._state.codes).any():
            mark_failed_cells(self._state, system, arrays)
        own, wanted = system.labels.get(str(VARIABLES[name].dimension), []), self.labels(name)
        return arrays[name] if own == wanted else arrays[name][:, list(map(own.index, wanted))]

    def labels(self, name: str) -> list[str]:
        """Of the last dimension of a variable's `values`."""
        if name not in self._labels:
            chemistry = self._state.chemistry
            system = reporting_system(chemistry, None if name in (chemistry.problem.output.variables or ()) else [name])
            self._labels[name] = list(system.labels.get(str(VARIABLES[name].dimension), []))
        return self._labels[name].copy()

    def jacobian(self) -> Floats:
        """Shaped (cell, i, j): d dissolved[i] after a step / d dissolved[j] before it, at the present state."""
        return jacobian(self._state)

    def result(self, variables: Iterable[str] | None = None) -> xr.Dataset:
        """The present state, with the variables of a cube. Of a failed cell it gives only what the cell holds.

        `failed_steps` and `lost` may be asked for too, and are always there once a step has failed.
        """
        return report(self._state, variables, self._stops)

    @property
    def stops(self) -> list[str]:
        """A sentence for each reason why the last step gave up integrating any cells."""
        return list(self._stops)

    def describe_failures(self) -> str:
        """How many cells failed in the last step, why, and which is the first; or nothing if none did."""
        if not has_failed(self._state.codes).any():
            return ""
        return "; ".join([describe_failures(self._state.codes), *self._stops])
