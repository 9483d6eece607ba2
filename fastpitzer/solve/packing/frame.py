"""What every part of the packing shares: the order of the species, and the tables and inputs so far."""

from collections.abc import Mapping

from fastpitzer_kernels.data.reactions import NONE

from ...chemistry.formula import ELECTRON, PROTON, WATER
from ...chemistry.records import Phase
from ...chemistry.stoichiometry import Formation
from ...chemistry.temperature import EVERYWHERE, LN10
from ..problem import Input
from ..selection import CHLORIDE, Selection
from .balances import Balances
from .ranges import RangePacker
from .sorption import describe_sorbed, virtual_components
from .tables import Tables, bounds_of


def volume_of(phase: Phase) -> float:
    return 0.0 if phase.is_gas else phase.volume


class Frame:
    """`inputs` says which number of a solution goes into each of the kernels' `given` rows; None stands for 0."""

    def __init__(self, selection: Selection, wants_alkalinity: bool) -> None:
        self.selection, self.database = selection, selection.database
        self.tables, self.balances = Tables(), Balances(selection, wants_alkalinity)
        self.phases = selection.exchanged_phases
        self.secondary = [name for name in selection.species if name not in selection.components]
        self.water_varies, self.solves_redox = selection.conserves_water, selection.problem.options.solves_redox
        self.adjusted = {selection.balance, selection.titrated} - {None, PROTON}
        self.virtual = [ELECTRON] * self.solves_redox + virtual_components(selection)
        names = [*selection.sorbents.species, *selection.sorbents.loaded]
        self.sorbed = {name: describe_sorbed(selection, self.balances, name) for name in names}
        self._order_components()
        self.places = {name: i for i, name in enumerate([*self.components, *self.secondary])}
        self.index = {name: i for name, i in self.places.items() if name not in self.virtual}
        self.ranges = RangePacker(self.tables, selection, self.index)
        self.has_gaps = False
        self.inputs: list[Input | None] = [(name, 0) for name in ("temperature", "pressure", "acid", "redox")]

    def _order_components(self) -> None:
        """A component that nothing forms from is its own total, and needs no unknown."""
        selection = self.selection
        components = list(selection.components)
        if selection.scale != "none" and CHLORIDE in self.database.species and CHLORIDE not in selection.species:
            components.append(CHLORIDE)  # the scale needs its trace activity coefficient
        formations = [*map(selection.of_species, self.secondary), *map(selection.counted, self.secondary)]
        formations += [selection.of_phase(phase) for phase in self.phases]
        reactive = {name for formation in formations for name in formation.solutes}
        reactive |= {name for feed in selection.feeds for name, count in feed.items() if count < 0}
        reactive |= {selection.balance or "", PROTON if selection.problem.acid or self.secondary else ""}
        reactive |= {name for name in components if selection.titrated and self.balances.alkalinity(name)}
        all_react = self.water_varies or selection.solids or selection.mixtures or self.sorbed
        components += self.virtual
        reactive |= {ELECTRON, PROTON} if self.solves_redox else set()
        unknown = [name for name in components if name in reactive or all_react]
        self.components = unknown + [name for name in components if name not in unknown]
        self.n_unknown = len(unknown)
        self.row = {name: j for j, name in enumerate([*self.components, WATER])}

    def count_span(self, counts: Mapping[str, float]) -> dict[str, int]:
        solved = [(self.row[name], count) for name, count in counts.items()]
        start, stop = self.tables.sparse(term for term in solved if term[0] < self.n_unknown + self.water_varies)
        return {"count_start": start, "count_stop": stop}

    def add_input(self, number: Input | None) -> int:
        self.inputs.append(number)
        return len(self.inputs) - 1

    def add_reaction(
        self, formation: Formation, own: str | None = None, target: int = NONE, volume: float = 0.0
    ) -> int:
        reactants = self.balances.reactants(formation)
        start, stop = self.tables.sparse((self.places[name], power) for name, power in reactants.items())
        self.has_gaps |= formation.log_k.defined != EVERYWHERE
        return self.tables.add(
            "reactions",
            ln_k=self.tables.function(formation.log_k * LN10),
            own=self.index[own] if own else NONE,
            target=target,
            start=start,
            stop=stop,
            water=formation.water,
            redox=0.0 if self.solves_redox else formation.electrons,
            solid_volume=volume,
            **bounds_of(formation.log_k.defined),
        )

    def add_iterated(
        self, formation: Formation, own: str | None = None, target: int = NONE, volume: float = 0.0
    ) -> int:
        """A reaction that may change the answer."""
        index = self.add_reaction(formation, own, target, volume)
        self.ranges.add_gap(formation.log_k.defined, index)
        return index
