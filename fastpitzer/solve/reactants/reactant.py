"""What the rest of the program asks of a kind of reactant."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from ...chemistry.records import Phase
from ...units import Numbers
from ..problem import Entry, Given, Solution
from ..reading import Reading, V

if TYPE_CHECKING:
    from ..packing.balances import Balances, Counts
    from ..packing.frame import Frame
    from ..results.extent import Extent
    from ..selecting.selection import Selection
    from ..solver import Arrays, Sources

Labels = Mapping[str, Sequence[str]]  # by dimension


class Variable(NamedTuple):
    long_name: str
    units: str = "1"
    dimension: str | None = None
    made_from: tuple[str, ...] = ()  # results of the kernels, if it is not one itself


class Listed(NamedTuple):
    """A phase that the solution is in equilibrium with, or may come to be."""

    phase: Phase
    role: int  # SOLID, EXCESS_SOLID, GAS or MEMBER, as the kernels know them
    entry: Entry | None  # None for a solid that is only allowed


class Reactant:
    """All of one kind in one problem, which may be none. The methods stand in the order in which they are called."""

    SECTIONS: ClassVar[tuple[str, ...]] = ()  # of its entries
    VARIABLES: ClassVar[Mapping[str, Variable]] = {}

    # Reading

    @classmethod
    def read(cls, given: Mapping[str, object], reading: Reading[V]) -> None:
        """Check what stands under its keys, and add that to the reading."""

    @classmethod
    def read_changes(cls, given: Mapping[str, object], reading: Reading[V]) -> None:
        """The same for a reactor's `set_amounts`, which need name only what changes."""
        cls.read(given, reading)

    @classmethod
    def as_given(cls, solution: Solution[Numbers]) -> Given:
        """The numbers that the kernels do not take as they stand."""
        return {}

    # Selecting

    def __init__(self, selection: Selection) -> None:
        """Look up its names. The selection has only its problem and database yet."""
        self.selection, self.entries = selection, selection.problem.entries(*self.SECTIONS)
        self.listed: list[Listed] = []
        self.withheld: list[Phase] = []  # they react, but are not allowed to come to equilibrium
        self.sets_pressure = False

    def solutes(self) -> Iterable[str]:
        """That it needs in the system, beside those of its phases."""
        return ()

    def complete(self) -> None:
        """Once the selection has its species."""

    def kept_names(self) -> Iterable[str]:
        """Of the database's other entries that it rests on, which a cube has to keep."""
        return ()

    @property
    def holds_matter(self) -> bool:
        """It can keep what would be dissolved, so no component is known before it is solved for."""
        return bool(self.entries or self.listed)

    # Packing

    def virtual_components(self) -> dict[str, bool]:
        """Those with an activity but no molality, each with whether its total may have either sign."""
        return {}

    def counts(self, balances: Balances) -> Iterable[Counts]:
        """What each of its species counts for in the balances, beside its phases."""
        return ()

    def pack_amounts(self, frame: Frame) -> None:
        """Inputs that add to the totals."""

    def pack_phases(self, frame: Frame) -> None:
        """Each with exactly one input and one reaction."""

    def pack_inputs(self, frame: Frame) -> None:
        """Any other inputs, and the tables that refer to them."""

    # Reporting

    def default_variables(self) -> Iterable[str]:
        return ()

    def lacks(self, variable: str) -> str | None:
        """What one of its variables needs, if the problem does not have it."""
        return None

    def labels(self) -> Labels:
        return {}

    def sources(self, frame: Frame, labels: Labels) -> Sources:
        """Where the kernels leave its results."""
        return {}

    def derive(self, results: Arrays, solution: Solution[Numbers], labels: Labels) -> None:
        """Add the variables that are made from others."""

    def extremes(self, solution: Solution[Numbers], given: Given) -> dict[str, Numbers]:
        """Numbers whose highest value over all cells its notes need."""
        return {}

    def notes(self, extent: Extent, index: Mapping[str, int], variables: Sequence[str]) -> list[str]:
        return []

    # In a reactor

    def resumed_entries(self) -> dict[Entry, bool]:
        """Those of a step, each with whether it has a number. The amounts among them are in `frame.held`."""
        return dict.fromkeys(self.entries, True)
