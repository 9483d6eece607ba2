"""Everything that a reactor is, as plain data."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..chemistry.database import Database
from ..chemistry.formula import WATER
from ..formats.loading import database_from_text
from ..solve.problem import CARRIED, Problem, Solution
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
        problem = self.problem
        non_ideal = [mixture.name for mixture in problem.mixtures if not mixture.is_ideal]
        return Solution(
            conditions=_labelled("condition", self.conditions),
            add=_labelled("dissolved", problem.solutes),
            phases={name: None if in_excess else f"solid: {name}" for name, in_excess in problem.solids},
            gases=_labelled("log10 fugacity", problem.gases),
            saturation=_labelled("saturation index", problem.targets),
            gas_pressures=_labelled("gas pressure", problem.supplies),
            members={(each.name, phase): f"member: {phase}" for each in problem.mixtures for phase in each.members},
            guggenheim={(name, k): f"guggenheim: a{k} of {name}" for name in non_ideal for k in range(2)},
            loads={load: f"sorbed: {load.name}" for load in problem.loads},
            areas=_labelled("area", problem.charged_surfaces),
        )


@dataclass
class State:
    """Each array ends in the cells. Amounts are mol per kg of initial water."""

    chemistry: Chemistry
    inputs: Floats  # at each cell's last equilibrium, in the order of the skeleton's values
    dissolved: Floats  # by component, as last handed out
    lost: Floats  # by component: what transport changed in steps that failed
    codes: Floats  # the last step's status and failure, as the kernels give them
    failed_steps: NDArray[np.int64]
    formed: dict[str, Floats] = field(default_factory=dict)  # of each hydrate of a salt in excess, since the start
    guesses: dict[Place, Floats] = field(default_factory=dict)  # where the solver left off
    time: float = 0.0  # s

    @property
    def solution(self) -> Solution[Floats]:
        """Of views, so that writing to them changes the state."""
        return self.chemistry.skeleton().with_values(self.inputs)

    @property
    def amounts(self) -> dict[str, Floats]:
        """Views of what each cell holds of each solid, member of a mixture and sorbed species."""
        solution, database = self.solution, self.chemistry.database
        amounts = {name: each for name, each in solution.phases.items() if each is not None} | self.formed
        amounts |= {database.phase(name).name: each for (_, name), each in solution.members.items()}
        return amounts | {load.name: each for load, each in solution.loads.items()}
