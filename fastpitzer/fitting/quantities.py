"""What can be measured, and how each is calculated for a set of solutions."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..chemistry.database import Database
from ..chemistry.formula import PROTON
from ..chemistry.salts import dissolve
from ..chemistry.stoichiometry import written_reaction
from ..chemistry.temperature import LN10
from ..errors import InputError, unknown
from ..solve.problem import Options, Output, Solution
from ..solve.results.columns import label_index, split_column
from ..solve.solver import Arrays
from ..solve.system import System
from ..solve.variables import SOLVED
from ..units import Floats

_NEWTON_STEPS, _LARGEST_STEP, _NUDGE = 40, 0.25, 1e-5


@dataclass(frozen=True)
class Rows:
    """The solutions that were measured."""

    solution: Solution[Any]
    options: Options
    measured: Floats

    def as_solved(self, database: Database) -> Solution[Any]:
        """Without speciation, the solutes have to be the ions themselves."""
        return self.solution if self.options.speciate else replace(self.solution, add=self.ions(database))

    def ions(self, database: Database) -> dict[str, Any]:
        ions: dict[str, Any] = {}
        for salt, amount in self.solution.add.items():
            for ion, count in dissolve(database, salt).items():
                ions[ion] = ions.get(ion, 0.0) + count * amount
        return ions

    def system(self, database: Database, output: Output) -> System:
        return System(database, self.as_solved(database).problem(self.options, output))

    def solve(self, system: System) -> Arrays:
        return system.solve(self.as_solved(system.database), self.measured.shape)[0]

    def adding(self, amounts: dict[str, Any]) -> "Rows":
        add = {**self.solution.add, **{key: self.solution.add.get(key, 0.0) + more for key, more in amounts.items()}}
        return replace(self, solution=replace(self.solution, add=add))


class Quantity:
    """A result variable, such as osmotic_coefficient or total(Fe+2)."""

    relative = False  # whether residuals are logarithms of ratios, unless the spec says otherwise

    def __init__(self, database: Database, name: str, label: str | None) -> None:
        self.name, self.label = name, label or ""
        self.relative = self.relative or name in ("molality", "total", "element_total", "sorbed", "kd")
        if bool(label) != (name not in SOLVED or bool(SOLVED[name].dimension)):
            raise InputError(f"{name} takes no name in brackets" if label else f"write {name}(...), naming of what")
        self._prepare(database)

    def _prepare(self, database: Database) -> None:
        dimension = SOLVED[self.name].dimension
        is_solid_or_unknown = database.find_phase(self.label) or not database.find_species(self.label)
        is_phase = dimension == "phase" or (
            dimension == "reaction" and self.label not in database.species and is_solid_or_unknown
        )
        is_named = dimension in ("species", "component", "phase", "reaction")
        if is_named:
            self.label = database.phase(self.label).name if is_phase else database.species_name(self.label)
        named = (self.label,) if is_named else None
        self._output = Output((self.name,), *((None, named) if is_phase else (named, None)))

    @property
    def units(self) -> str:
        return SOLVED[self.name].units if self.name in SOLVED else "mol/kg" if self.relative else "1"

    def __str__(self) -> str:
        return f"{self.name}({self.label})" if self.label else self.name

    def solutions(self, rows: Rows) -> Rows:
        """As they were when measured."""
        return rows

    def calculate(self, database: Database, rows: Rows) -> Floats:
        system = rows.system(database, self._output)
        values, dimension = rows.solve(system)[self.name], SOLVED[self.name].dimension
        return values[:, label_index(system.labels[dimension], self.label, dimension)] if dimension else values

    def roughly(self, database: Database, rows: Rows) -> Floats:
        """Something that equals the measured value where `calculate` does, and exists for poor parameters too."""
        return self.calculate(database, rows)


class MeanActivityCoefficient(Quantity):
    """Stoichiometric: the ions' activities over their molalities as added."""

    def _prepare(self, database: Database) -> None:
        self._ions = dissolve(database, self.label)
        if min(self._ions.values()) < 0 or not self._ions.keys() <= database.species.keys():
            raise InputError(f"{self.label} is not a salt of the database's ions")

    def calculate(self, database: Database, rows: Rows) -> Floats:
        results = rows.solve(rows.system(database, Output(("molality", "ln_gamma"), tuple(self._ions))))
        added, total = rows.ions(database), np.zeros(len(rows.measured))
        for k, (ion, count) in enumerate(self._ions.items()):
            stoichiometric = added.get(ion, np.zeros_like(total))
            free = np.where(stoichiometric > 0, results["molality"][:, k] / stoichiometric, 1.0)
            total += count * (results["ln_gamma"][:, k] + np.log(free))
        logarithm = total / sum(self._ions.values())
        return logarithm if self.name.startswith("ln_") else np.exp(logarithm)


class ImplicitMolality(Quantity, ABC):
    """A molality that is the root of an equation."""

    relative = True

    @abstractmethod
    def _mismatch(self, database: Database, rows: Rows) -> Callable[[Floats], Floats]:
        """A function of the molality that is zero at the root, and rises about as its logarithm does."""

    def calculate(self, database: Database, rows: Rows) -> Floats:
        """The root nearest the measured value, or NaN."""
        mismatch, molality = self._mismatch(database, rows), rows.measured
        for _ in range(_NEWTON_STEPS):
            value = mismatch(molality)
            slope = (mismatch(molality * np.exp(_NUDGE)) - value) / _NUDGE
            step = np.clip(-value / np.where(slope > 0, slope, np.nan), -_LARGEST_STEP, _LARGEST_STEP)
            molality = molality * np.exp(step)
            if not (np.abs(step) > 1e-9).any():
                break
        return np.where(np.abs(step) <= 1e-9, molality, np.nan)

    def roughly(self, database: Database, rows: Rows) -> Floats:
        return rows.measured * np.exp(-np.arcsinh(self._mismatch(database, rows)(rows.measured)))


class Isopiestic(ImplicitMolality):
    """The molality of a reference salt that has the solution's water activity."""

    reference_database: Database | None = None

    def _prepare(self, database: Database) -> None:
        self._output = Output(("water_activity",))

    def _mismatch(self, database: Database, rows: Rows) -> Callable[[Floats], Floats]:
        def reference(molality: Floats) -> Rows:
            conditions = {k: v for k, v in rows.solution.conditions.items() if k in ("temperature", "pressure")}
            return Rows(Solution(conditions, add={self.label: molality}), Options(), rows.measured)

        target = np.log(rows.solve(rows.system(database, self._output))["water_activity"])
        system = reference(rows.measured).system(self.reference_database or database, self._output)
        return lambda molality: (target - np.log(reference(molality).solve(system)["water_activity"])) / abs(target)


class Solubility(ImplicitMolality):
    """The mol/kg of a solid that saturates the solution, whose other molalities stay as given."""

    def _prepare(self, database: Database) -> None:
        phase = database.phase(self.label)
        self.label, self._ions = phase.name, written_reaction(database, phase.reaction).solutes
        self._output = Output(("saturation_index",), phases=(phase.name,))

    def _saturated(self, rows: Rows, molality: Floats) -> Rows:
        fixed_acid = rows.solution.conditions.keys() & {"pH", "pmH"}
        ions = {ion: count for ion, count in self._ions.items() if not (fixed_acid and ion == PROTON)}
        if min(ions.values(), default=-1) < 0:
            raise InputError(
                f"{self.label} consumes solutes as it dissolves; give a pH column, or measure total(...) with "
                f'phases = {{ "{self.label}" = "excess" }}'
            )
        return rows.adding({ion: count * molality for ion, count in ions.items()})

    def solutions(self, rows: Rows) -> Rows:
        return self._saturated(rows, rows.measured)

    def _mismatch(self, database: Database, rows: Rows) -> Callable[[Floats], Floats]:
        system = self.solutions(rows).system(database, self._output)
        per_ion = LN10 / sum(map(abs, self._ions.values()))
        return lambda molality: per_ion * self._saturated(rows, molality).solve(system)["saturation_index"][:, 0]


_KINDS: dict[str, type[Quantity]] = {name: Quantity for name in SOLVED if name != "activity_evaluations"} | {
    "mean_activity_coefficient": MeanActivityCoefficient,
    "ln_mean_activity_coefficient": MeanActivityCoefficient,
    "isopiestic": Isopiestic,
    "solubility": Solubility,
}


def parse_quantity(database: Database, text: str) -> Quantity:
    name, label = split_column(text)
    if name not in _KINDS:
        raise InputError(f"{unknown('quantity', name, _KINDS)} (the key 'quantity' says what a column holds)")
    return _KINDS[name](database, name, label)
