"""One problem on one database, ready to solve any number of cells."""

import hashlib
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from fastpitzer_kernels.data import model as kernel

from ..chemistry.database import Database
from ..chemistry.equation import format_equation
from ..chemistry.formula import PROTON
from ..chemistry.records import Phase, Species
from ..chemistry.toml_writer import write_toml_database
from ..errors import InputError, unknown
from .gaps import PARTNER_MOLALITY, Gaps
from .pack import Packer, Wanted, is_macinnes, written_reaction
from .problem import Problem, Solution, given_rows
from .selection import Selection
from .solver import Arrays, Peaks, Solver
from .uncertainty import NUDGE, nudged_databases
from .variables import ALWAYS_BY_DEFAULT, DEVIATION, DEVIATIONS, SOLVED, VARIABLES

_FIELDS = {
    "osmotic_coefficient": "osmotic",
    "stoichiometric_osmotic_coefficient": "stoichiometric_osmotic",
    "effective_ionic_strength": "ionic_strength",
    "pH": "ph",
    "pmH": "pmh",
    "activity_evaluations": "evaluations",
}
_NEED_REACTIONS = ("total", "phase_amount", "water_mass", "saturation_index", "log_k_conditional")


class Extent(NamedTuple):
    """What the cells solved so far have reached."""

    peaks: Peaks
    coldest: float
    hottest: float
    highest_pressure: float

    def merge(self, other: "Extent | None") -> "Extent":
        if other is None:
            return self
        return Extent(
            self.peaks.merge(other.peaks),
            float(np.fmin(self.coldest, other.coldest)),
            float(np.fmax(self.hottest, other.hottest)),
            float(np.fmax(self.highest_pressure, other.highest_pressure)),
        )


class System:
    """`variables` lists the results, and `labels` the names along each extra dimension that they use."""

    def __init__(self, database: Database, problem: Problem) -> None:
        self.problem = problem
        selection = Selection(database, problem)
        self.variables = self._choose_variables(selection)
        self._solved = list(dict.fromkeys(name.removesuffix(DEVIATION) for name in ["status", *self.variables]))
        self._solved = [name for name in self._solved if name != "failure"]
        self._reported_phases = self._choose_phases(selection)
        listed = [*(phase for phase, _ in selection.solids), *selection.gases]
        self._used_phases = [*listed, *selection.named_phases]
        # From here on, only the part of the database that goes into a cube is used.
        self.database = selection.subset([*listed, *self._reported_phases])
        self.scale = "macinnes" if is_macinnes(selection) else "none"
        self.selection = Selection(self.database, problem)
        self._redox_gas = selection.gases.index(selection.redox_gas) if selection.redox_gas else None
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
            names += ("total",) * bool(problem.solids or problem.gases)
            names += ("phase_amount", "water_mass") * bool(problem.solids)
            names += ("saturation_index",) * bool(problem.output.phases)
        for name in names:
            base = name.removesuffix(DEVIATION)
            if name != "status" and name not in SOLVED and name not in DEVIATIONS:
                raise unknown("variable", name, VARIABLES)
            if base in _NEED_REACTIONS and not problem.options.speciate:
                raise InputError(f"{name} needs speciation; use speciate")
            if base in ("pH", "pmH") and PROTON not in selection.species:
                raise InputError(f"{name} needs H+ among the species")
            if base == "phase_amount" and not problem.solids:
                raise InputError(f"{name} needs phases that may form")
            if base == "density":
                _require_volumes(selection)
        return [name for name in dict.fromkeys([*names, "status"]) if name not in problem.output.leave_out]

    def _choose_phases(self, selection: Selection) -> list[Phase]:
        solids = [phase for phase, _ in selection.solids]
        if selection.named_phases or "saturation_index" not in self._solved:
            return selection.named_phases or solids
        phases = solids + [phase for phase in selection.formable_phases() if phase not in solids]
        if not phases:
            raise InputError(f"saturation_index is requested, but no phase of {selection.database.name} can form here")
        return phases

    def _conditional_entries(self, selection: Selection) -> dict[str, Any]:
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
        }
        used = {VARIABLES[name].dimension for name in self.variables}
        self.labels = {dimension: names for dimension, names in labels.items() if dimension in used}
        self.equations = [
            format_equation(written.powers, entry.formula if isinstance(entry, Phase) else None)
            for entry, written in conditional.values()
        ]
        solids = [phase.name for phase, _ in selection.solids]
        first_conditional = model["n_iterated"] + model["n_saturation"]
        species_rows = [packer.index[name] for name in labels["species"]]
        rows: dict[str, tuple[str, Sequence[int] | None]] = {
            "molality": ("molality", species_rows),
            "ln_gamma": ("ln_gamma", species_rows),
            "total": ("dissolved", [packer.index[name] for name in labels["component"]]),
            # The row after the last phase stays zero, for phases that are only reported on.
            "phase_amount": (
                "phase_amount",
                [solids.index(n) if n in solids else len(model["phases"]) for n in labels["phase"]],
            ),
            "saturation_index": ("residual", range(model["n_iterated"], first_conditional)),
            "log_k_conditional": ("residual", range(first_conditional, len(model["reactions"]))),
        }
        return Solver(model, {name: rows.get(name, (_FIELDS.get(name, name), None)) for name in self._solved})

    def extra_shape(self, name: str) -> tuple[int, ...]:
        dimension = VARIABLES[name].dimension
        return (len(self.labels[dimension]),) if dimension else ()

    def solve(self, solution: Solution[Any], shape: tuple[int, ...], walk: int = -1) -> tuple[Arrays, Extent]:
        """Solve cells whose inputs broadcast to `shape`. Neighbours along the axis `walk` should be alike."""
        given = given_rows(solution, self.database)
        if self._redox_gas is not None:
            given[kernel.REDOX] = given.pop(len(given) - len(self.problem.gases) + self._redox_gas)
        results, peaks = self.solver.solve(given, shape, walk)
        variances = {
            name: np.zeros_like(results[name.removesuffix(DEVIATION)]) for name in self.variables if name in DEVIATIONS
        }
        for solver in self._nudged:
            moved, _ = solver.solve(given, shape, walk)
            for name, variance in variances.items():
                new, old = moved[name.removesuffix(DEVIATION)], results[name.removesuffix(DEVIATION)]
                with np.errstate(invalid="ignore"):
                    variance += np.where(new == old, 0.0, new - old) ** 2  # -inf stays -inf
        results |= {name: np.sqrt(variance) / NUDGE for name, variance in variances.items()}
        kelvin, bar = (np.asarray(given[row], float) for row in (kernel.TEMPERATURE, kernel.PRESSURE))
        extent = Extent(peaks, _extreme(np.fmin, kelvin), _extreme(np.fmax, kelvin), _extreme(np.fmax, bar))
        return {name: results[name] for name in self.variables}, extent

    def notes(self, extent: Extent) -> list[str]:
        """What these cells needed and the database lacks."""
        abundant, major = extent.peaks.abundant, extent.peaks.molality >= PARTNER_MOLALITY
        key = abundant.tobytes() + major.tobytes()
        if key not in self._gaps:
            names = ({name for name, i in self.index.items() if chosen[i]} for chosen in (abundant, major))
            self._gaps[key] = Gaps(self.selection, self.index, self._used_phases, *names)
        return self._gaps[key].notes((extent.coldest, extent.hottest), extent.highest_pressure)

    @cached_property
    def parameters(self) -> str:
        """The entries used, with their citations and ranges, as a TOML database."""
        return write_toml_database(self.database)

    @property
    def parameters_digest(self) -> str:
        return hashlib.sha256(self.parameters.encode()).hexdigest()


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
