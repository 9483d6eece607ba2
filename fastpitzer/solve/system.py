"""One problem on one database, ready to solve any number of cells."""

import hashlib
import itertools
import math
import operator
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from fastpitzer_kernels.data import model as kernel

from ..chemistry.database import Database
from ..chemistry.equation import format_equation
from ..chemistry.formula import PROTON, key_elements
from ..chemistry.records import Phase, Species
from ..chemistry.stoichiometry import Formation
from ..errors import InputError, unknown
from ..formats.toml.writer import write_toml_database
from ..units import Numbers
from .gaps import PARTNER_MOLALITY, Gaps
from .packing.packer import Packer, Wanted, is_macinnes, written_reaction
from .problem import Problem, Solution, given_rows
from .selection import Selection
from .solver import Arrays, Peaks, Solver
from .uncertainty import NUDGE, nudged_databases
from .variables import ALWAYS_BY_DEFAULT, CODES, DEVIATION, DEVIATIONS, FAILURES, SOLVED, VARIABLES

_FIELDS = {
    "osmotic_coefficient": "osmotic",
    "stoichiometric_osmotic_coefficient": "stoichiometric_osmotic",
    "effective_ionic_strength": "ionic_strength",
    "pH": "ph",
    "pmH": "pmh",
    "activity_evaluations": "evaluations",
}
_MADE_FROM = {"failure": "status", "element_total": "total"}
_NOTICEABLE_WATER_CHANGE = 0.005
_NEED_REACTIONS = ("total", "element_total", "phase_amount", "water_mass", "saturation_index", "log_k_conditional")


class Extent(NamedTuple):
    """What the cells solved so far have reached."""

    peaks: Peaks
    coldest: float
    hottest: float
    highest_pressure: float
    failures: tuple[int, ...]  # the number of cells for each of FAILURES

    def merge(self, other: "Extent | None") -> "Extent":
        if other is None:
            return self
        return Extent(
            self.peaks.merge(other.peaks),
            float(np.fmin(self.coldest, other.coldest)),
            float(np.fmax(self.hottest, other.hottest)),
            float(np.fmax(self.highest_pressure, other.highest_pressure)),
            tuple(map(operator.add, self.failures, other.failures)),
        )

    def as_lists(self) -> list[Any]:
        """For JSON."""
        return [[each.tolist() for each in self.peaks], *self[1:]]

    @classmethod
    def from_lists(cls, lists: list[Any]) -> "Extent":
        return cls(Peaks(*map(np.array, lists[0])), *lists[1:])


class System:
    """`variables` lists the results, and `labels` the names along each extra dimension that they use."""

    def __init__(self, database: Database, problem: Problem) -> None:
        self.problem = problem
        selection = Selection(database, problem)
        self.variables = self._choose_variables(selection)
        needed = (name.removesuffix(DEVIATION) for name in ["status", *self.variables])
        self._solved = list(dict.fromkeys(_MADE_FROM.get(name, name) for name in needed))
        self._reported_phases = self._choose_phases(selection)
        listed = [*(phase for phase, _ in selection.solids), *selection.gases]
        self._unlisted = [phase for phase, _ in selection.solids[len(problem.solids) :]]
        self._used_phases = [*listed[: len(problem.solids)], *selection.gases, *selection.named_phases]
        # From here on, only the part of the database that goes into a cube is used.
        self.database = selection.subset([*listed, *self._reported_phases])
        self.scale = "macinnes" if is_macinnes(selection) else "none"
        self.selection = Selection(self.database, problem)
        self._redox_gas = selection.gases.index(selection.redox_gas) if selection.redox_gas else None
        wants_elements = any(VARIABLES[name].dimension == "element" for name in self.variables)
        self._elements = _atoms_by_element(self.selection.components) if wants_elements else {}
        self.solver = self._build(self.selection, selection.species, set(self._solved))
        needs_covariance = any(name in DEVIATIONS for name in self.variables)
        self._nudged = [
            self._build(Selection(database, problem), selection.species, set(self._solved))
            for database in (nudged_databases(self.database) if needs_covariance else ())
        ]
        self._gaps: dict[bytes, Gaps] = {}

    def _choose_variables(self, selection: Selection) -> list[str]:
        problem = self.problem
        names = problem.output.variables
        if names is None:
            names = tuple(n for n in ALWAYS_BY_DEFAULT if n not in ("pH", "pmH") or PROTON in selection.species)
            names += ("total",) * bool(selection.solids or problem.gases)
            names += ("phase_amount",) * bool(selection.solids)
            names += ("water_mass",) * bool(selection.solids or problem.options.water == "conserved")
            names += ("saturation_index",) * bool(problem.output.phases)
        for name in (names := names + problem.output.also):
            base = name.removesuffix(DEVIATION)
            if name not in {*CODES, *SOLVED, *DEVIATIONS}:
                raise unknown("variable", name, VARIABLES)
            if base in _NEED_REACTIONS and not problem.options.speciate:
                raise InputError(f"{name} needs speciation; use speciate")
            if base in ("pH", "pmH") and PROTON not in selection.species:
                raise InputError(f"{name} needs H+ among the species")
            if base == "phase_amount" and not selection.solids:
                raise InputError(f"{name} needs phases that may form")
            if base == "density":
                _require_volumes(selection)
            if (dimension := VARIABLES[name].dimension) in problem.output.leave_out:
                raise InputError(f"{name} has the dimension '{dimension}'; give the axis of that name another")
        return [name for name in dict.fromkeys([*names, "status"]) if name not in problem.output.leave_out]

    def _choose_phases(self, selection: Selection) -> list[Phase]:
        solids = [phase for phase, _ in selection.solids]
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
            density="density" in solved,
            totals="total" in solved,
            analysis=not solved.isdisjoint(("alkalinity", "charge_error")),
            bulk=not solved <= {"status", "molality", "ln_gamma", "osmotic_coefficient"},
        )
        packer = Packer(selection, wanted)
        model = packer.pack()
        self.index = packer.index
        labels = {
            "species": selection.named_species or species,
            "component": selection.components,
            "phase": [phase.name for phase in phases],
            "reaction": list(conditional),
            "element": list(self._elements),
        }
        used = {VARIABLES[name].dimension for name in self.variables}
        self.labels = {dimension: names for dimension, names in labels.items() if dimension in used}
        self.equations = [
            format_equation(written.powers, entry.formula if isinstance(entry, Phase) else None)
            for entry, written in conditional.values()
        ]
        solids = [phase.name for phase, _ in selection.solids]
        first_conditional = model.n_iterated + model.n_saturation
        species_rows = [packer.index[name] for name in labels["species"]]
        rows: dict[str, tuple[str, Sequence[int] | None]] = {
            "molality": ("molality", species_rows),
            "ln_gamma": ("ln_gamma", species_rows),
            "total": ("dissolved", [packer.index[name] for name in labels["component"]]),
            # The row after the last phase stays zero, for phases that are only reported on.
            "phase_amount": (
                "phase_amount",
                [solids.index(n) if n in solids else len(model.phases) for n in labels["phase"]],
            ),
            "saturation_index": ("residual", range(model.n_iterated, first_conditional)),
            "log_k_conditional": ("residual", range(first_conditional, len(model.reactions))),
        }
        return Solver(model, {name: rows.get(name, (_FIELDS.get(name, name), None)) for name in self._solved})

    def extra_shape(self, name: str) -> tuple[int, ...]:
        dimension = VARIABLES[name].dimension
        return (len(self.labels[dimension]),) if dimension else ()

    def solve(self, solution: Solution[Numbers], shape: tuple[int, ...], walk: int = -1) -> tuple[Arrays, Extent]:
        """Solve cells whose inputs broadcast to `shape`. Neighbours along the axis `walk` should be alike."""
        given = given_rows(solution, self.database, len(self._unlisted))
        if self._redox_gas is not None:
            first_gas = len(given) - self.problem.fixed_alkalinity - len(self.problem.targets) - len(self.problem.gases)
            given[kernel.REDOX] = given.pop(first_gas + self._redox_gas)
        results, peaks = self.solver.solve(given, shape, walk)
        self._add_element_totals(results)
        variances = {
            name: np.zeros_like(results[name.removesuffix(DEVIATION)]) for name in self.variables if name in DEVIATIONS
        }
        for solver in self._nudged:
            moved, _ = solver.solve(given, shape, walk)
            self._add_element_totals(moved)
            for name, variance in variances.items():
                new, old = moved[name.removesuffix(DEVIATION)], results[name.removesuffix(DEVIATION)]
                with np.errstate(invalid="ignore"):
                    variance += np.where(new == old, 0.0, new - old) ** 2  # -inf stays -inf
        results |= {name: np.sqrt(variance) / NUDGE for name, variance in variances.items()}
        kelvin, bar = (np.asarray(given[row], float) for row in (kernel.TEMPERATURE, kernel.PRESSURE))
        causes = results["failure"]
        failures = tuple(int(np.count_nonzero(causes == code)) for code in FAILURES) if causes.any() else (0,) * 4
        extent = Extent(peaks, _extreme(np.fmin, kelvin), _extreme(np.fmax, kelvin), _extreme(np.fmax, bar), failures)
        return {name: results[name] for name in self.variables}, extent

    def _add_element_totals(self, results: Arrays) -> None:
        if self._elements:
            results["element_total"] = results["total"] @ np.transpose(list(self._elements.values()))

    def notes(self, extent: Extent) -> list[str]:
        """What these cells needed and the database lacks, and a default that mattered to them."""
        peaks = extent.peaks
        abundant, major = peaks.ever_abundant > 0, peaks.peak_molality >= PARTNER_MOLALITY
        formed = peaks.ever_active[len(self.problem.solids) :][: len(self._unlisted)] > 0
        key = abundant.tobytes() + major.tobytes() + formed.tobytes()
        if key not in self._gaps:
            names = ({name for name, i in self.index.items() if chosen[i]} for chosen in (abundant, major))
            phases = [*self._used_phases, *itertools.compress(self._unlisted, formed)]
            self._gaps[key] = Gaps(self.selection, self.index, phases, *names)
        notes = self._gaps[key].notes((extent.coldest, extent.hottest), extent.highest_pressure)
        change = math.expm1(peaks.peak_water_change[0])
        if change > _NOTICEABLE_WATER_CHANGE and not (self.problem.options.water or self.selection.water_phases):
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


def _atoms_by_element(components: Sequence[str]) -> dict[str, list[float]]:
    """In each component. Hydrogen and oxygen are left out, since nearly all of them is water."""
    formulas = [key_elements(name) for name in components]
    elements = sorted({element for formula in formulas for element in formula})
    if not elements:
        raise InputError("element_total is requested, but the solution has no element beside those of water")
    return {element: [formula.get(element, 0.0) for formula in formulas] for element in elements}


def _extreme(function: np.ufunc, values: np.ndarray) -> float:
    return float(values) if values.ndim == 0 else float(function.reduce(values, axis=None, initial=np.nan))


def _require_volumes(selection: Selection) -> None:
    database = selection.database
    lacking = [name for name in selection.components if name != PROTON and not database.species[name].has_volume]
    if lacking:
        raise InputError(f"density needs molar volumes, and {database.name} has none for {', '.join(lacking)}")


@lru_cache(maxsize=64)
def system_for(database: Database, problem: Problem) -> System:
    return System(database, problem)
