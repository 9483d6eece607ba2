"""What every part of the packing shares: the order of the species, and the tables and inputs so far."""

from collections.abc import Mapping

from fastpitzer_kernels.data.reactions import GAS, NONE

from ...chemistry.formula import CHLORIDE, ELECTRON, PROTON, WATER
from ...chemistry.records import Gamma, Phase
from ...chemistry.stoichiometry import Formation, unwritten_matter
from ...chemistry.temperature import EVERYWHERE, LN10
from ..problem import ACID, PRESSURE, REDOX, TEMPERATURE, Entry
from ..selecting.selection import Selection
from ..solver import Place
from .association import gamma_form
from .balances import Balances
from .ranges import RangePacker
from .tables import Tables, bounds_of


class Frame:
    """`inputs` says which number of a solution goes into each of the kernels' `given` rows; None stands for 0."""

    def __init__(self, selection: Selection, wants_alkalinity: bool) -> None:
        self.selection, self.database = selection, selection.database
        self.tables, self.balances = Tables(), Balances(selection, wants_alkalinity)
        self.phases = selection.exchanged_phases
        self.secondary = [name for name in selection.species if name not in selection.components]
        self.water_varies, self.solves_redox = selection.conserves_water, selection.problem.options.solves_redox
        self.adjusted = {selection.balance, selection.titrated} - {None, PROTON}
        self.virtual = {ELECTRON: True} if self.solves_redox else {}  # each with whether its total has either sign
        for reactant in selection.reactants:
            self.virtual |= reactant.virtual_components()
        self._order_components()
        self.places = {name: i for i, name in enumerate([*self.components, *self.secondary])}
        self.index = {name: i for name, i in self.places.items() if name not in self.virtual}
        self.ranges = RangePacker(self.tables, selection, self.index)
        self.has_gaps = False
        self.inputs: list[Entry | None] = [TEMPERATURE, PRESSURE, ACID, REDOX]
        self.first_phase_row = 0  # of those
        self.phase_rows: dict[str, int] = {}
        self.held: dict[Entry, Place] = {}  # where the kernels leave each amount that a reactor hands on

    def _order_components(self) -> None:
        """A component that nothing forms from is its own total, and needs no unknown."""
        selection = self.selection
        components = list(selection.components)
        if selection.scale != "none" and CHLORIDE in self.database.species and CHLORIDE not in selection.species:
            components.append(CHLORIDE)  # the scale needs its trace activity coefficient
        formations = [*map(selection.of_species, self.secondary), *map(selection.counted, self.secondary)]
        formations += [*map(selection.of_phase, self.phases), *map(selection.moved_by, self.phases)]
        reactive = {name for formation in formations for name in formation.solutes}
        reactive |= {name for feed in selection.feeds for name, count in feed.items() if count < 0}
        reactive |= {selection.balance or "", PROTON if selection.problem.acid or self.secondary else ""}
        reactive |= {name for name in components if selection.titrated and self.balances.alkalinity(name)}
        all_react = self.water_varies or selection.holds_matter or selection.problem.output.differentiated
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

    def add_input(self, number: Entry | None) -> int:
        self.inputs.append(number)
        return len(self.inputs) - 1

    def add_feed(self, number: Entry | None, counts: Mapping[str, float]) -> int:
        """An input that adds to the totals."""
        row = self.add_input(number)
        for name, count in counts.items():
            self.tables.add("feeds", given=row, total=self.row[name], coefficient=count)
        return row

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
        self, name: str, formation: Formation, own: str | None = None, target: int = NONE, volume: float = 0.0
    ) -> int:
        """A reaction that may change the answer."""
        index = self.add_reaction(formation, own, target, volume)
        self.ranges.add_gap(name, formation.log_k.defined, index)
        return index

    def add_phase(self, phase: Phase, number: Entry | None, **fields: float) -> int:
        """Its input is its starting amount, or ln of its fugacity."""
        p, row = self.tables.count("phases"), self.add_input(number)
        target = row if fields["kind"] == GAS else NONE
        self.add_iterated(phase.name, self.selection.of_phase(phase), target=target, volume=phase.solid_volume)
        self.phase_rows.setdefault(phase.name, p)
        counts = self.count_span(self.balances.of_phase(phase))
        is_unbalanced = bool(unwritten_matter(self.database, phase))
        return self.tables.add("phases", first_member=p, is_unbalanced=is_unbalanced, **fields, **counts)

    def gamma_form(self, gamma: Gamma, charge: float) -> int:
        return gamma_form(self.tables, self.database, gamma, charge)

    def reaction_of(self, phase: str) -> int:
        return len(self.secondary) + self.phase_rows[phase]

    def amount_of(self, name: str | None) -> Place:
        """Of a phase or a sorbed species. The row after the last phase stays zero."""
        return "phase_amount", self.tables.count("phases") if name is None else self.phase_rows[name]
