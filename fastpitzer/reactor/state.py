"""Everything that a reactor is, as plain data."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..chemistry.database import Database
from ..chemistry.formula import WATER
from ..formats.loading import database_from_text
from ..solve.problem import CARRIED, Entry, Problem, Solution
from ..solve.reactants.solids import AMOUNT, IN_EXCESS
from ..solve.solver import Place
from ..units import Floats


def _labelled(section: str, names: Iterable[str]) -> dict[str, str]:
    return {name: f"{section}: {name}" for name in names}


@dataclass
class Chemistry:
    """The same for all cells. The database is held as text, so that a saved reactor gets the very same numbers."""

    name: str
    parameters: str
    problem: Problem  # of one step: its solutes are the components, and then water if that is conserved
    conditions: tuple[str, ...]
    without_number: tuple[Entry, ...]  # of the reactants
    negative_limit: float
    notes: tuple[str, ...] = ()

    @cached_property
    def database(self) -> Database:
        return database_from_text(self.parameters, self.name)

    @property
    def carries_water(self) -> bool:
        return self.problem.options.water == CARRIED

    @property
    def components(self) -> list[str]:
        return [name for name in self.problem.solutes if name != WATER or self.carries_water]

    def skeleton(self) -> Solution[str]:
        """The inputs of a cell, each with a label for its value."""
        return Solution(
            conditions=_labelled("condition", self.conditions),
            add=_labelled("dissolved", self.problem.solutes),
            reactants={each: None if each in self.without_number else str(each) for each in self.problem.reactants},
        )


@dataclass
class State:
    """Each array ends in the cells. Amounts are mol per kg of initial water."""

    chemistry: Chemistry
    inputs: Floats  # at each cell's last equilibrium, in the order of the skeleton's values
    dissolved: Floats  # by component, as last handed out
    lost: Floats  # by component: what transport changed in steps that failed
    codes: Floats  # the last step's status and failure, as the kernels give them
    failed_steps: Floats
    is_stale: Floats  # 1 if the cell is to be solved even if transport leaves it as it is
    formed: dict[str, Floats] = field(default_factory=dict)  # of each hydrate of a salt in excess, since the start
    guesses: dict[Place, Floats] = field(default_factory=dict)  # where the solver left off
    time: float = 0.0  # s

    @property
    def solution(self) -> Solution[Floats]:
        """Of views, so that writing to them changes the state."""
        return self.chemistry.skeleton().with_values(self.inputs)

    def copy(self) -> "State":
        return deepcopy(self, {id(self.chemistry): self.chemistry})

    def take(self, other: "State") -> None:
        """In place, since the arrays are views of the cells' table."""
        for name, own in vars(self).items():
            if isinstance(own, np.ndarray):
                own[...] = getattr(other, name)
            for key in own if isinstance(own, dict) else ():
                own[key][...] = getattr(other, name)[key]
        self.time = other.time

    def amounts(self, held: Mapping[Entry, Place], solution: Solution[Floats]) -> dict[Place, Floats]:
        """Views of what each cell holds of each reactant, by where a system's kernels leave it."""
        own = dict(solution.reactants)
        own |= {Entry(section, name): each for name, each in self.formed.items() for section in (AMOUNT, IN_EXCESS)}
        return {place: amount for entry, place in held.items() if (amount := own.get(entry)) is not None}
