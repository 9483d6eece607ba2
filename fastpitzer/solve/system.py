"""One problem on one database, ready to solve any number of cells."""

import hashlib
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from ..chemistry.database import Database
from ..chemistry.equation import format_equation
from ..chemistry.records import Phase, Species
from ..chemistry.stoichiometry import Formation, written_reaction
from ..errors import InputError
from ..formats.toml.writer import write_toml_database
from ..units import Numbers
from .description import given_values
from .packing.packer import Packer, Wanted
from .problem import PRESSURE, TEMPERATURE, Entry, Given, Problem, Solution
from .reactants.kinetics.histories import at_time_zero
from .reactants.sorbents import PRELOADED, TRACE
from .results.extent import Extent
from .results.gaps import PARTNER_MOLALITY, Gaps, notes_on_redox
from .results.outputs import Derived, choose_variables
from .results.range_causes import note_on_model, range_causes
from .selecting.selection import Selection
from .solver import Arrays, Peaks, Place, Placed, Solver, Visit
from .uncertainty import NUDGE, nudged_databases
from .variables import CODES, DEVIATION, DEVIATIONS, FAILED, FAILURES, NOT_CONVERGED, VARIABLES

_FIELDS = {
    "osmotic_coefficient": "osmotic",
    "stoichiometric_osmotic_coefficient": "stoichiometric_osmotic",
    "effective_ionic_strength": "ionic_strength",
    "pH": "ph",
    "pmH": "pmh",
    "activity_evaluations": "evaluations",
}
_NOTICEABLE_WATER_CHANGE = 0.005
_TRACE = 1e-30  # mol/kg
RATIOS = ("kd", "fraction_sorbed")


class System:
    """`variables` lists the results, and `labels` the names along each extra dimension that they use."""

    def __init__(self, database: Database, problem: Problem) -> None:
        self.problem = problem
        selection = Selection(database, problem)
        if selection.sorbents.is_settled_by_loading:
            self.problem = problem = replace(problem, only_loads=True)
            selection = Selection(database, problem)
        self.variables = choose_variables(selection)
        needed = (name.removesuffix(DEVIATION) for name in ["status", *self.variables])
        self._solved = list(dict.fromkeys(source for name in needed for source in VARIABLES[name].made_from or [name]))
        self._internal = ["held"] * problem.output.with_held + ["jacobian"] * bool(problem.output.differentiated)
        self._solved += self._internal
        self._reported_phases = self._choose_phases(selection)
        listed = selection.listed_phases
        self._unlisted = [each.phase for each in selection.listed if each.entry is None]
        self._used_phases = [each.phase for each in selection.listed if each.entry] + selection.named_phases
        # From here on, only the part of the database that goes into a cube is used.
        self.database = selection.subset([*listed, *self._reported_phases])
        self._notes_on_selection = selection.notes
        self.scale = selection.scale
        self.selection = Selection(self.database, problem)
        self.derived = Derived(self.selection, selection.species, self.variables)
        self.solver = self._build(self.selection, selection.species, set(self._solved))
        needs_covariance = any(name in DEVIATIONS for name in self.variables)
        nudged = list(nudged_databases(self.database)) if needs_covariance else []
        self._nudged = [self._build(Selection(each, problem), selection.species, set(self._solved)) for each in nudged]
        # One for each solver
        loading = selection.sorbents.loading_problem() if selection.sorbents.preloaded else None
        self._loaders = [loading and System(each, loading) for each in [self.database, *nudged]]
        self._gaps: dict[bytes, Gaps] = {}

    def _choose_phases(self, selection: Selection) -> list[Phase]:
        solids = selection.with_amounts
        if selection.named_phases or "saturation_index" not in self._solved:
            return selection.named_phases or solids
        phases = solids + [phase for phase in selection.formable_phases() if phase not in solids]
        if not phases:
            raise InputError(f"saturation_index is requested, but no phase of {selection.database.name} can form here")
        return phases

    def _conditional_entries(self, selection: Selection) -> dict[str, tuple[Species | Phase, Formation]]:
        """The reactions whose every solute is in the system, by the name of what they define."""
        database = selection.database
        entries: list[Species | Phase] = [
            database.species[name] for name in selection.named_species or selection.species
        ]
        entries += [database.phase(phase.name) for phase in self._reported_phases]
        written = {
            entry.name: (entry, written_reaction(database, entry.reaction)) for entry in entries if entry.reaction
        }
        return {name: pair for name, pair in written.items() if pair[1].solutes.keys() <= set(selection.species)}

    def _build(self, selection: Selection, species: list[str], solved: set[str]) -> Solver:
        phases = [selection.database.phase(phase.name) for phase in self._reported_phases]
        conditional = self._conditional_entries(selection) if "log_k_conditional" in solved else {}
        if "log_k_conditional" in solved and not conditional:
            raise InputError("log_k_conditional is requested, but the system has no reaction")
        wanted = Wanted(
            saturation=phases if "saturation_index" in solved else (),
            conditional=[entry if isinstance(entry, Phase) else name for name, (entry, _) in conditional.items()],
            density=not solved.isdisjoint(("density", "solution_volume"))
            or ("specific_volume" in solved and selection.has_volumes)
            or selection.kinetics.needs_volume,
            electron="pe" in solved,
            totals="total" in solved,
            analysis=not solved.isdisjoint(("alkalinity", "charge_error")),
            bulk=not solved <= {"status", "molality", "ln_gamma", "osmotic_coefficient"},
        )
        packer = Packer(selection, wanted)
        model, frame = packer.pack(), packer.frame
        self.index, self.inputs, self.held = frame.index, frame.inputs, frame.held
        self.balance_rows, self.phase_rows = frame.row, frame.phase_rows
        self._range_names = frame.ranges.names
        labels = {
            "species": selection.named_species or species,
            "component": selection.components,
            "phase": [phase.name for phase in phases],
            "reaction": list(conditional),
            **self.derived.labels,
        }
        used = {VARIABLES[name].dimension for name in self.variables}
        self.labels = {dimension: names for dimension, names in labels.items() if dimension in used}
        self.equations = [
            format_equation(written.powers, entry.formula if isinstance(entry, Phase) else None)
            for entry, written in conditional.values()
        ]
        first_conditional = model.n_iterated + model.n_saturation
        species_rows = [frame.index[name] for name in labels["species"]]
        rows: dict[str, tuple[str, Sequence[int]]] = {
            "molality": ("molality", species_rows),
            "ln_gamma": ("ln_gamma", species_rows),
            "total": ("dissolved", [frame.index[name] for name in labels["component"]]),
            "every_molality": ("molality", [frame.index[name] for name in species]),
            "saturation_index": ("residual", range(model.n_iterated, first_conditional - wanted.electron)),
            "pe": ("residual", [first_conditional - 1]),
            "log_k_conditional": ("residual", range(first_conditional, len(model.reactions))),
        }
        sources: dict[str, Place | list[Place]] = {name: (_FIELDS.get(name, name), 0) for name in self._solved}
        sources |= {name: [(field, row) for row in own] for name, (field, own) in rows.items()}
        sources["held"] = list(frame.held.values())
        count = model.n_differentiated
        sources["jacobian"] = [
            ("jacobian", frame.row[name] * count + k) for name in self.problem.solutes[:count] for k in range(count)
        ]
        for reactant in selection.reactants:
            sources |= reactant.sources(frame, labels)
        return Solver(model, {name: sources[name] for name in self._solved})

    def extra_shape(self, name: str) -> tuple[int, ...]:
        dimension = VARIABLES[name].dimension
        return (len(self.labels[dimension]),) if dimension else ()

    def given(self, values: Given) -> list[Numbers]:
        """In the order of the kernels' rows."""
        return [values[number] if number else 0.0 for number in self.inputs]

    def _solved_once(
        self, which: int, solution: Solution[Numbers], values: Given, cells: Visit
    ) -> tuple[Arrays, Peaks]:
        """`which` is 0 for the database itself, and counts on through its nudged copies."""
        if loader := self._loaders[which]:
            loading = at_time_zero(solution).within(loader.problem)
            own = given_values(loading, loader.database) | {TRACE: values[TRACE]}
            loaded = loader._solved_once(0, loading, own, cells._replace(buffers=None))[0]
            amounts = dict(
                zip(loader.labels["sorbed_species"], np.moveaxis(loaded["sorbed_amount"], -1, 0), strict=True)
            )
            preloaded = self.selection.sorbents.preloaded
            values = values | {Entry(PRELOADED, name): amounts.get(name, 0.0) for name in preloaded}
        results, peaks = [self.solver, *self._nudged][which].solve(self.given(values), cells)
        for name in CODES if loader else ():
            results[name] = np.where(loaded["status"] & FAILED, loaded[name], results[name])
        self.derived.add(results, solution)
        return results, peaks

    @cached_property
    def _without_alkalinity(self) -> "System":
        """Where an alkalinity of 0 stands for no carbon, this solves the same cells, and can add a trace of it."""
        problem = replace(self.problem, solutes=(*self.problem.solutes, str(self.selection.titrated)))
        return System(self.database, replace(problem, fixed_alkalinity=False))

    def _traces(self, which: int, solution: Solution[Numbers], count: int) -> Arrays:
        """The results with a trace of every component added."""
        values = given_values(solution, self.database)
        values[TRACE] = _TRACE
        traces = self._solved_once(which, solution, values, Visit((count,)))[0]
        if self.problem.fixed_alkalinity and self.problem.acid and (absent := _lacks_ratio(traces)).any():
            chosen: Solution[Numbers] = solution.map(lambda numbers: np.asarray(numbers)[absent])
            chosen = replace(chosen, add={**chosen.add, "the carbonate": 0.0})
            _fill_ratios(traces, absent, self._without_alkalinity._traces(which, chosen, int(absent.sum())))
        return traces

    def _results(self, which: int, solution: Solution[Numbers], values: Given, cells: Visit) -> tuple[Arrays, Peaks]:
        """Where an element is absent, its ratios are those of a trace."""
        results, peaks = self._solved_once(which, solution, values, cells)
        if results.keys() & RATIOS and (absent := _lacks_ratio(results)).any():
            chosen = solution.map(lambda numbers: np.broadcast_to(numbers, cells.shape)[absent])
            _fill_ratios(results, absent, self._traces(which, chosen, int(absent.sum())))
            unsolved = _lacks_ratio(results)
            for name, array in results.items():
                array[unsolved] = NOT_CONVERGED if name in CODES else np.nan
        return results, peaks

    def solve(
        self,
        solution: Solution[Numbers],
        shape: tuple[int, ...],
        walk: int = -1,
        last: Placed | None = None,
        buffers: Arrays | None = None,
    ) -> tuple[Arrays, Extent]:
        """Solve cells whose inputs broadcast to `shape`. Neighbours along the axis `walk` should be alike."""
        values, cells = given_values(solution, self.database), Visit(shape, walk, last, buffers)
        results, peaks = self._results(0, solution, values, cells)
        variances = {
            name: np.zeros_like(results[name.removesuffix(DEVIATION)]) for name in self.variables if name in DEVIATIONS
        }
        for which in range(1, 1 + len(self._nudged)):
            moved, _ = self._results(which, solution, values, cells._replace(buffers=None))
            for name, variance in variances.items():
                new, old = moved[name.removesuffix(DEVIATION)], results[name.removesuffix(DEVIATION)]
                with np.errstate(invalid="ignore"):
                    variance += np.where(new == old, 0.0, new - old) ** 2  # -inf stays -inf
        results |= {name: np.sqrt(variance) / NUDGE for name, variance in variances.items()}
        kelvin, bar = (np.asarray(values[name], float) for name in (TEMPERATURE, PRESSURE))
        causes = results["failure"]
        causes = causes[causes > 0]
        failures = tuple(int(np.count_nonzero(causes == code)) for code in FAILURES)
        highest_bar = max(_highest(bar), peaks.peak_gas_pressure[0] * self.selection.gas_sets_pressure)
        extremes = (each.extremes(solution, values) for each in self.selection.reactants)
        highest = {name: _highest(numbers) for own in extremes for name, numbers in own.items()}
        extent = Extent(peaks, _extreme(np.fmin, kelvin), _highest(kelvin), float(highest_bar), failures, highest)
        return {name: results[name] for name in [*self.variables, *self._internal]}, extent

    def solve_in_kernels(self, solution: Solution[Numbers], shape: tuple[int, ...], last: Placed) -> Arrays:
        """Their own results, for cells that resume."""
        return self.solver.solve(self.given(given_values(solution, self.database)), Visit(shape, last=last))[0]

    def range_causes(self, extent: Extent) -> list[str]:
        return range_causes(self.solver.model, self._range_names, extent.peaks)

    def notes(self, extent: Extent) -> list[str]:
        """What these cells needed and the database lacks, and a default that mattered to them."""
        peaks = extent.peaks
        abundant, major = peaks.ever_abundant > 0, peaks.peak_molality >= PARTNER_MOLALITY
        formed = peaks.ever_active[[self.phase_rows[phase.name] for phase in self._unlisted]] > 0
        key = abundant.tobytes() + major.tobytes() + formed.tobytes()
        if key not in self._gaps:
            names = ({name for name, i in self.index.items() if chosen[i]} for chosen in (abundant, major))
            phases = [*self._used_phases, *itertools.compress(self._unlisted, formed)]
            self._gaps[key] = Gaps(self.selection, self.index, phases, *names)
        notes = self._gaps[key].notes((extent.coldest, extent.hottest), extent.highest_pressure)
        notes += [note for each in self.selection.reactants for note in each.notes(extent, self.index, self.variables)]
        notes += notes_on_redox(self.selection, extent) + note_on_model(self._range_names, peaks)
        notes += self._notes_on_selection
        change = math.expm1(peaks.peak_water_change[0])
        if change > _NOTICEABLE_WATER_CHANGE and not (
            self.problem.options.water or self.selection.water_phases or self.selection.members
        ):
            notes.append(
                f"solids are listed, so water is conserved: what reactions and hydrates make or use of it changes "
                f'molalities by up to {change:.1%}. water = "fixed" keeps 1 kg, and "conserved" confirms this'
            )
        return notes

    @cached_property
    def parameters(self) -> str:
        """The entries used, with their citations and ranges, as a TOML database."""
        return write_toml_database(self.database)

    @property
    def parameters_digest(self) -> str:
        return hashlib.sha256(self.parameters.encode()).hexdigest()


def _lacks_ratio(results: Arrays) -> NDArray[np.bool_]:
    """By cell, among those that were solved."""
    lacking = [np.isnan(results[name]).any(axis=-1) for name in RATIOS if name in results]
    return np.any(lacking, axis=0) & (results["status"] & FAILED == 0)


def _fill_ratios(results: Arrays, cells: NDArray[np.bool_], traces: Arrays) -> None:
    for name in results.keys() & RATIOS:
        results[name][cells] = np.where(np.isnan(results[name][cells]), traces[name], results[name][cells])


def _highest(values: Numbers) -> float:
    return _extreme(np.fmax, np.asarray(values, float))


def _extreme(function: np.ufunc, values: np.ndarray) -> float:
    return float(values) if values.ndim == 0 else float(function.reduce(values, axis=None, initial=np.nan))


@lru_cache(maxsize=64)
def system_for(database: Database, problem: Problem) -> System:
    return System(database, problem)
