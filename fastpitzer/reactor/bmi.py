"""A reactor behind the Basic Model Interface 2.0, for frameworks that couple models through it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from bmipy import Bmi
from numpy.typing import NDArray

from ..cubes.opening import is_netcdf
from ..errors import CellError, InputError, unknown
from ..solve.results.columns import columns_of, split_column
from ..solve.variables import VARIABLES
from .reactor import Reactor
from .reporting import RECORD

Array = NDArray[Any]

_CONDITION_UNITS = {"temperature": "K", "pressure": "bar"}
_TIME_STEP = 1.0  # s; equilibrium takes no time, so the clock only counts


def _require_grid(grid: int) -> None:
    if grid != 0:
        raise InputError(f"there is no grid {grid}; every variable is on grid 0")


def _not_on_this_grid(_model: "ReactorBmi", grid: int, *_: Array, **__: Array) -> NoReturn:
    _require_grid(grid)
    raise NotImplementedError("the cells are a row of nodes, with no further geometry")


class ReactorBmi(Bmi):
    """Its inputs are `dissolved(Na+)` and the like, `temperature` and `pressure`. Each has one value for each cell.

    Its outputs are those, and the reactor's results as columns, such as `phase_amount(Calcite)`.
    """

    def __init__(self, *, raise_on_failure: bool = True) -> None:
        """The interface gives a framework no status to look at, so by default a failed cell raises CellError."""
        self.raise_on_failure = raise_on_failure
        self._reactor: Reactor | None = None
        self._inputs: dict[str, Array] = {}
        self._results: dict[str, Array] = {}
        self._inputs_step = self._results_step = -1  # the reactor's step from which the arrays stem
        self._results_are_watched = False

    @property
    def reactor(self) -> Reactor:
        if self._reactor is None:
            raise InputError("call initialize first")
        return self._reactor

    def initialize(self, config_file: "str | Reactor") -> None:
        """From a recipe, whose grid gives the cells; from a saved reactor; or from a Reactor itself."""
        if isinstance(config_file, Reactor):
            reactor = config_file
        else:
            reactor = Reactor.load(config_file) if is_netcdf(Path(config_file)) else Reactor.from_recipe(config_file)
        self._reactor, self._dissolved = reactor, reactor.dissolved.T.copy()
        self._inputs = {
            f"dissolved({name})": row for name, row in zip(reactor.components, self._dissolved, strict=True)
        }
        self._inputs |= reactor.conditions
        self._variables = [*map(str, reactor.result().data_vars), *RECORD]
        self._results = {name: np.array(values) for name, values in self._current_results().items()}
        self._inputs_step = self._results_step = reactor.steps
        self._results_are_watched = False

    def _current_results(self) -> Mapping[str, Array]:
        return {name: column.values for name, column in columns_of(self.reactor.result(self._variables)).items()}

    def _refresh(self, with_results: bool) -> None:
        """The reactor may also have been stepped by its owner. Results wait until they are asked for."""
        reactor = self.reactor
        if self._inputs_step != reactor.steps:
            self._dissolved[:], self._inputs_step = reactor.dissolved.T, reactor.steps
            for name, values in reactor.conditions.items():
                self._inputs[name][:] = values
        if with_results and self._results_step != reactor.steps:
            for name, values in self._current_results().items():
                self._results[name][:] = values
            self._results_step = reactor.steps

    def update(self) -> None:
        self.update_until(self.reactor.time + _TIME_STEP)

    def update_until(self, time: float) -> None:
        """One step, however far off the time is. If it raises CellError, the other cells have taken the step."""
        reactor = self.reactor
        if not time >= reactor.time:
            raise InputError(f"the time is {reactor.time:g} s, and cannot go back to {time:g} s")
        self._refresh(False)
        conditions = {name: self._inputs[name] for name in _CONDITION_UNITS if name in self._inputs}
        reactor.step(self._dissolved.T, seconds=time - reactor.time, **conditions)
        reactor.time = time
        self._refresh(self._results_are_watched)
        if self.raise_on_failure and (failures := reactor.describe_failures()):
            raise CellError(f"at {time:g} s, {failures}; ReactorBmi(raise_on_failure=False) goes on regardless")

    def finalize(self) -> None:
        self._reactor, self._inputs, self._results = None, {}, {}

    def get_component_name(self) -> str:
        return "fastpitzer"

    def get_input_var_names(self) -> tuple[str, ...]:  # type: ignore[override]  # bmipy says one name
        return tuple(self._inputs)

    def get_output_var_names(self) -> tuple[str, ...]:  # type: ignore[override]
        return (*self._inputs, *self._results)

    def get_input_item_count(self) -> int:
        return len(self.get_input_var_names())

    def get_output_item_count(self) -> int:
        return len(self.get_output_var_names())

    def _array(self, name: str) -> Array:
        if name not in self._inputs and name not in self._results:
            raise unknown("variable", name, self.get_output_var_names())
        return self._inputs[name] if name in self._inputs else self._results[name]

    def _current(self, name: str) -> Array:
        self._refresh(name in self._results)
        return self._array(name)

    def _input(self, name: str) -> Array:
        if name not in self._inputs:
            raise unknown("input variable", name, self._inputs)
        return self._current(name)

    def get_var_grid(self, name: str) -> int:
        self._array(name)
        return 0

    def get_var_type(self, name: str) -> str:
        return self._array(name).dtype.name

    def get_var_units(self, name: str) -> str:
        self._array(name)
        if name in self._inputs:
            return _CONDITION_UNITS.get(name, "mol kg-1")
        variable = split_column(name)[0]
        return RECORD[variable]["units"] if variable in RECORD else VARIABLES[variable].units

    def get_var_itemsize(self, name: str) -> int:
        return self._array(name).itemsize

    def get_var_nbytes(self, name: str) -> int:
        return self._array(name).nbytes

    def get_var_location(self, name: str) -> str:
        self._array(name)
        return "node"

    def get_current_time(self) -> float:
        return self.reactor.time

    def get_start_time(self) -> float:
        return 0.0

    def get_end_time(self) -> float:
        return float(np.finfo(float).max)

    def get_time_units(self) -> str:
        return "s"

    def get_time_step(self) -> float:
        return _TIME_STEP

    def get_value(self, name: str, dest: Array) -> Array:
        dest[:] = self._current(name)
        return dest

    def get_value_ptr(self, name: str) -> Array:
        self._results_are_watched |= name in self._results
        return self._current(name)

    def get_value_at_indices(self, name: str, dest: Array, inds: Array) -> Array:
        dest[:] = self._current(name)[inds]
        return dest

    def set_value(self, name: str, src: Array) -> None:
        self._input(name)[:] = src

    def set_value_at_indices(self, name: str, inds: Array, src: Array) -> None:
        self._input(name)[inds] = src

    def get_grid_rank(self, grid: int) -> int:
        _require_grid(grid)
        return 1

    def get_grid_size(self, grid: int) -> int:
        _require_grid(grid)
        return len(self.reactor.status)

    def get_grid_type(self, grid: int) -> str:
        _require_grid(grid)
        return "uniform_rectilinear"

    def get_grid_shape(self, grid: int, shape: Array) -> Array:
        shape[:] = self.get_grid_size(grid)
        return shape

    def get_grid_spacing(self, grid: int, spacing: Array) -> Array:
        _require_grid(grid)
        spacing[:] = 1.0
        return spacing

    def get_grid_origin(self, grid: int, origin: Array) -> Array:
        _require_grid(grid)
        origin[:] = 0.0
        return origin

    def get_grid_x(self, grid: int, x: Array) -> Array:
        x[:] = np.arange(self.get_grid_size(grid))
        return x

    def get_grid_node_count(self, grid: int) -> int:
        return self.get_grid_size(grid)

    get_grid_y = get_grid_z = get_grid_edge_count = get_grid_face_count = _not_on_this_grid
    get_grid_edge_nodes = get_grid_face_edges = get_grid_face_nodes = get_grid_nodes_per_face = _not_on_this_grid
