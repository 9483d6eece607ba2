"""All that the cells hold at one moment, and the record of a step from one such moment to the next."""

from dataclasses import dataclass, field, replace

from ...phreeqc_input.quantities import Quantity
from ...units import Floats
from ..real.grid import Mask
from ..real.library import Clock

Numbers = dict[Quantity, Floats]  # of the reactants of one zone; each array is by the zone's own cells


@dataclass
class Contents:
    """This record holds the solution, the reactants and the conditions of every chemistry cell at one moment.

    The first dimension of each array is the cells. Copies share their arrays, so replace an array to change it.
    """

    moles: Floats  # dissolved, by the grid's names
    celsius: Floats
    atmospheres: Floats  # the pressure of the solution
    reactants: list[Numbers]  # by zone
    remainder: Floats  # the H, O and charge that sorbents hold beyond their species, until their next step
    memory: dict[str, Floats] = field(default_factory=dict)  # what programs have PUT, by the name of the place

    def copy(self) -> "Contents":
        return replace(self, reactants=[dict(each) for each in self.reactants], memory=dict(self.memory))


@dataclass
class Step:
    """This record describes one RunCells, in enough detail for the real library to take the same step."""

    start: Contents
    end: Contents
    clock: Clock
    active: Mask  # the cells that were wet
    solved: Mask  # those of them that have an answer
    failures: list[str]  # a sentence for each zone in which cells failed
