"""Turns a selection of chemistry into the kernels' model: the order of the species, balances and reactions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from fastpitzer_kernels.data.model import ACID, REDOX, Model
from fastpitzer_kernels.data.ranges import IF_POSSIBLE, IF_SATURATED
from fastpitzer_kernels.data.reactions import EXCESS_SOLID, GAS, HEAD_SPACE, MEMBER, MIXTURE, NONE, SOLID, SORBED

from ...chemistry.formula import ELECTRON, PROTON, WATER
from ...chemistry.records import Phase
from ...chemistry.stoichiometry import Formation, itself
from ...chemistry.temperature import LN10
from ..problem import Input, Mixture
from ..selection import CHLORIDE, Selection
from .balances import Balances, written_reaction
from .gases import add_gas, add_gas_mixture
from .phases import leanest_melt, phase_records, repeated
from .pitzer import pack_pitzer, volume_fields
from .ranges import RangePacker
from .sorption import describe_sorbed, layer_of, virtual_components
from .tables import Tables


@dataclass(frozen=True)
class Wanted:
    """The optional work of the kernels."""

    saturation: Sequence[Phase] = ()
    conditional: Sequence[str | Phase] = ()
    density: bool = False
    totals: bool = False
    analysis: bool = False
    electron: bool = False  # log10 of its activity, as the last of the saturation indices
    bulk: bool = True


def is_macinnes(selection: Selection) -> bool:
    return (selection.problem.options.scale or selection.database.scale) == "macinnes"


class Packer:
    """`inputs` says which number of a solution goes into each of the kernels' `given` rows; None stands for 0."""

    def __init__(self, selection: Selection, wanted: Wanted) -> None:
        self._selection, self._wanted, self._database = selection, wanted, selection.database
        self._tables, self._balances = Tables(), Balances(selection, wanted.analysis)
        self._phases = selection.exchanged_phases
        self._secondary = [name for name in selection.species if name not in selection.components]
        self._water_varies, self._solves_redox = selection.conserves_water, selection.problem.options.solves_redox
        self._adjusted = {selection.balance, selection.titrated} - {None, PROTON}
        self._virtual = [ELECTRON] * self._solves_redox + virtual_components(selection)
        names = [*selection.sorbents.species, *selection.sorbents.loaded]
        self._sorbed = {name: describe_sorbed(selection, self._balances, name) for name in names}
        self._order_components()
        self._places = {name: i for i, name in enumerate([*self.components, *self._secondary])}
        self.index = {name: i for name, i in self._places.items() if name not in self._virtual}
        self._ranges = RangePacker(self._tables, selection, self.index)
        self.inputs: list[Input | None] = [(name, 0) for name in ("temperature", "pressure", "acid", "redox")]
        self.phase_rows: dict[str, int] = {}

    def _order_components(self) -> None:
        """A component that nothing forms from is its own total, and needs no unknown."""
        selection = self._selection
        components = list(selection.components)
        if is_macinnes(selection) and CHLORIDE in self._database.species and CHLORIDE not in selection.species:
            components.append(CHLORIDE)  # the scale needs its trace activity coefficient
        formations = [*map(selection.of_species, self._secondary), *map(selection.counted, self._secondary)]
        formations += [selection.of_phase(phase) for phase in self._phases]
        reactive = {name for formation in formations for name in formation.solutes}
        reactive |= {name for feed in selection.feeds for name, count in feed.items() if count < 0}
        reactive |= {selection.balance or "", PROTON if selection.problem.acid or self._secondary else ""}
        reactive |= {name for name in components if selection.titrated and self._balances.alkalinity(name)}
        all_react = self._water_varies or selection.solids or selection.mixtures or self._sorbed
        components += self._virtual
        reactive |= {ELECTRON, PROTON} if self._solves_redox else set()
        unknown = [name for name in components if name in reactive or all_react]
        self.components = unknown + [name for name in components if name not in unknown]
        self._n_unknown = len(unknown)
        self._row = {name: j for j, name in enumerate([*self.components, WATER])}

    def _count_span(self, counts: Mapping[str, float]) -> dict[str, int]:
        solved = [(self._row[name], count) for name, count in counts.items()]
        start, stop = self._tables.sparse(term for term in solved if term[0] < self._n_unknown + self._water_varies)
        return {"count_start": start, "count_stop": stop}

    def _pack_species(self, with_volumes: bool) -> None:
        tables, selection = self._tables, self._selection
        for name, i in self._places.items():
            if name in self._virtual:
                tables.add("species", charge_class=tables.share("charge_classes", charge=0.0))
                continue
            entry = self._database.species[name]
            fields = volume_fields(tables, entry) if with_volumes else {}
            if self._wanted.density:
                fields["molar_mass"] = self._database.molar_mass(name)
            fields["alkalinity"] = self._balances.alkalinity(name)
            charge_class = tables.share("charge_classes", charge=entry.charge)
            counts = self._balances.of_species(name) if name in selection.species else {}
            tables.add("species", charge=entry.charge, charge_class=charge_class, **self._count_span(counts), **fields)
            formation = selection.counted(name) if name in selection.species else itself(name)
            content = self._balances.content(formation, entry.charge)
            for component, amount in content.items():
                telling = component not in (PROTON, ELECTRON) or len(content) == 1
                tables.add("contents", species=i, component=self._row[component], amount=amount, telling=telling)

    def _pack_components(self) -> None:
        selection = self._selection
        powers = [selection.of_species(name).solutes for name in self._secondary]
        signed = {name for each in powers if max(each.values(), default=0) < 0 for name in each}
        signed |= {PROTON} if selection.problem.acid or selection.titrated else set()
        signed |= {ELECTRON, PROTON} if self._solves_redox else set()
        exchanged = {name for phase in self._phases for name in self._balances.of_phase(phase)}
        exchanged |= {name for sorbed in self._sorbed.values() for name in sorbed.counts}
        signed |= set(map(layer_of, selection.problem.charged_surfaces))
        for name in self.components:
            flags = {"signed": name in signed, "linear": name in exchanged, "adjusted": name in self._adjusted}
            self._tables.add("components", virtual=name in self._virtual, **flags)

    def _add_input(self, number: Input | None) -> int:
        self.inputs.append(number)
        return len(self.inputs) - 1

    def _pack_feeds(self) -> None:
        for k, feed in enumerate(self._selection.feeds):
            row = self._add_input(("feeds", k))
            for name, coefficient in self._balances.of_feed(feed).items():
                self._tables.add("feeds", given=row, total=self._row[name], coefficient=coefficient)
            if self._wanted.bulk:
                ions = sum(abs(moles) for ion, moles in feed.items() if ion not in (WATER, ELECTRON))
                self._tables.add("feeds", given=row, total=len(self.components) + 1, coefficient=ions)

    def _pack_loads(self) -> None:
        """A sorbent that the solution has loaded starts with each of its species. The last input adds traces."""
        sorbents, is_loaded = self._selection.sorbents, not self._selection.problem.only_loads
        equilibrated = {name for name, site in sorbents.sites.items() if site.is_equilibrated and is_loaded}
        starts = [
            (("loads", k), name)
            for k, name in enumerate(sorbents.loaded)
            if equilibrated.isdisjoint(self._sorbed[name].counts)
        ]
        self.preloaded = [name for name, binding in sorbents.species.items() if binding.master.name in equilibrated]
        layers = set(map(layer_of, self._selection.problem.charged_surfaces))
        for number, name in [*starts, *((("preloaded", k), name) for k, name in enumerate(self.preloaded))]:
            row = self._add_input(number)
            for component in sorted(self._sorbed[name].counts.keys() - layers):
                count = self._sorbed[name].counts[component]
                self._tables.add("feeds", given=row, total=self._row[component], coefficient=count)
        if sorbents.sites:
            row = self._add_input(("trace", 0))
            for name in self._selection.components:
                self._tables.add("feeds", given=row, total=self._row[name], coefficient=float(name != PROTON))

    def _pack_sorbed(self) -> None:
        sorbents, tables = self._selection.sorbents, self._tables
        for master in sorbents.sites:
            start = tables.count("phases")
            for name in (name for name, binding in sorbents.species.items() if binding.master.name == master):
                sorbed, p = self._sorbed[name], tables.count("phases")
                self._add_input(None)
                self._ranges.add(
                    self._database.sorbed[name].provenance.range, IF_POSSIBLE, a=self._add_reaction(sorbed.formation)
                )
                first, last = tables.sparse((self.index[solute], power) for solute, power in sorbed.molal.items())
                fields = {"molal_start": first, "molal_stop": last, **self._count_span(sorbed.counts)}
                self.phase_rows[name] = tables.add(
                    "phases", kind=SORBED, family=NONE, first_member=p, sites=sorbed.sites, **fields
                )
            tables.add("sites", component=self._places[master], start=start, stop=tables.count("phases"))

    def _add_reaction(
        self, formation: Formation, own: str | None = None, target: int = NONE, volume: float = 0.0
    ) -> int:
        reactants = self._balances.reactants(formation)
        start, stop = self._tables.sparse((self._places[name], power) for name, power in reactants.items())
        return self._tables.add(
            "reactions",
            ln_k=self._tables.function(formation.log_k * LN10),
            own=self.index[own] if own else NONE,
            target=target,
            start=start,
            stop=stop,
            water=formation.water,
            redox=0.0 if self._solves_redox else formation.electrons,
            solid_volume=volume,
        )

    def _add_phase(self, phase: Phase, number: Input | None, **fields: float) -> None:
        """Its row of `given` holds its starting amount, or ln of its fugacity."""
        p, row = self._tables.count("phases"), self._add_input(number)
        target = row if fields["kind"] == GAS else NONE
        self._add_reaction(self._selection.of_phase(phase), target=target, volume=_volume(phase))
        self._tables.add("phases", first_member=p, **fields, **self._count_span(self._balances.of_phase(phase)))
        self.phase_rows.setdefault(phase.name, p)

    def _pack_phases(self) -> None:
        selection, tables = self._selection, self._tables
        problem, self._first_reaction = selection.problem, tables.count("reactions")
        pure: list[tuple[Phase, int, Input | None]] = [
            (phase, EXCESS_SOLID if excess else SOLID, ("phases", k) if k < len(problem.solids) else None)
            for k, (phase, excess) in enumerate(selection.solids)
        ]
        for k, gas in enumerate(selection.gases):
            number = ("gases", k) if k < len(problem.gases) else None
            if gas is selection.redox_gas:
                self.inputs[REDOX] = number
            else:
                pure.append((gas, GAS, number))
        formations = [selection.of_phase(phase) for phase, _, _ in pure]
        records = phase_records(formations, [kind for _, kind, _ in pure], self._water_varies)
        plain = [record["kind"] == SOLID and record["family"] == NONE for record in records]
        eligible = [
            each and phase.name not in selection.targets for each, (phase, _, _) in zip(plain, pure, strict=True)
        ]
        repeats = repeated(formations, [_volume(phase) for phase, _, _ in pure], eligible)
        for p, (phase, _, number) in enumerate(pure):
            self._add_phase(phase, number, **records[p], repeats=repeats[p])
            self._ranges.add(phase.provenance.range, IF_SATURATED, a=p)
        tables.scalars["has_rival_hydrates"] = any(record["spare_water"] for record in records)
        tables.scalars.update(leanest_melt=leanest_melt(formations), head_space=NONE)
        self._mixture_rows = [
            (self._add_mixture(mixture, members, is_far_side), mixture, is_far_side)
            for mixture, members in selection.mixtures.items()
            for is_far_side in ((False,) if mixture.is_ideal else (False, True))
        ]

    def _add_mixture(self, mixture: Mixture, members: Sequence[Phase], is_far_side: bool) -> int:
        tables, first = self._tables, self._tables.count("phases")
        p, has_volume = first + len(members), mixture.is_gas and self._selection.problem.fixed_gas_volume
        for phase in members:
            number = None if is_far_side else ("members", self._selection.members.index(phase))
            self._add_phase(phase, number, kind=MEMBER, family=NONE)
            self._ranges.add(phase.provenance.range, IF_SATURATED, a=p)
        self._add_input(("gas_volume", 0) if has_volume else None)
        self._add_reaction(Formation())
        tables.add(
            "phases", kind=HEAD_SPACE if has_volume else MIXTURE, family=NONE, first_member=first, inverse_norm=1
        )
        if mixture.is_gas:
            add_gas_mixture(tables, self._database, members)
            tables.scalars["head_space"] = p if has_volume else NONE
        return p

    def _pack_other_inputs(self, first_phase_row: int) -> None:
        """Their rows follow those of the phases."""
        selection, tables = self._selection, self._tables
        for k, surface in enumerate(selection.problem.charged_surfaces):
            tables.add("layers", component=self._places[layer_of(surface)], area=self._add_input(("areas", k)))
        if selection.problem.has_solid_mass:
            self._add_input(("solid_mass", 0))  # only so that a cell without any is invalid
        for k, name in enumerate(selection.targets):
            reaction = self._first_reaction + self.phase_rows[name]
            tables.change("reactions", reaction, target=self._add_input(("saturation", k)))
        if titrated := selection.titrated:
            row, per_equivalent = self._add_input(("alkalinity", 0)), 1 / self._balances.alkalinity(titrated)
            tables.add("feeds", given=row, total=self._row[titrated], coefficient=per_equivalent)
        for k, gas in enumerate(selection.supplies):
            fugacity = REDOX if gas is selection.redox_gas else first_phase_row + self.phase_rows[gas.name]
            pressure = self._add_input(("gas_pressures", k))
            tables.add("supplies", gas=add_gas(tables, gas), pressure=pressure, fugacity=fugacity)
        non_ideal = [mixture for mixture in selection.mixtures if not mixture.is_ideal]
        rows = [self._add_input(("guggenheim", k)) for k in range(2 * len(non_ideal))]
        for p, mixture, is_far_side in self._mixture_rows:
            row = NONE if mixture.is_ideal else rows[2 * non_ideal.index(mixture)]
            tables.add("mixtures", phase=p, is_gas=mixture.is_gas, guggenheim=row, is_far_side=is_far_side)

    def _pack_reported(self) -> None:
        for phase in self._wanted.saturation:
            row = self._add_reaction(self._selection.of_phase(phase), volume=_volume(phase))
            if phase in self._selection.named_phases:
                self._ranges.add(phase.provenance.range, IF_POSSIBLE, a=row)
        if self._wanted.electron:
            self._add_reaction(self._selection.of_species(ELECTRON))
        for entry in self._wanted.conditional:
            reaction = entry.reaction if isinstance(entry, Phase) else self._database.species[entry].reaction
            assert reaction is not None
            written = written_reaction(self._database, reaction)
            # K* = K / product(gamma^nu): the products count as reactants with a negative power.
            powers = {name: -size for name, size in written.powers.items() if name != ELECTRON}
            self._add_reaction(
                Formation(powers, written.log_k), volume=-_volume(entry) if isinstance(entry, Phase) else 0
            )

    def pack(self) -> Model:
        selection, tables, database = self._selection, self._tables, self._database
        problem = selection.problem
        has_volumes = problem.options.speciate and (
            any(database.species[name].has_volume for name in database.species)
            or any(phase.volume for phase in database.phases.values())
            or selection.has_phreeqc_pressure  # PHREEQC then still counts the volume of water
        )
        self._pack_species(has_volumes or self._wanted.density)
        self._pack_components()
        pack_pitzer(tables, database, self.index, is_macinnes(selection))
        self._pack_feeds()
        self._pack_loads()
        first_phase_row = len(self.inputs)
        for name in self._secondary:
            self._add_reaction(selection.of_species(name), own=name)
        self._pack_phases()
        self._pack_sorbed()
        self._pack_other_inputs(first_phase_row)
        acid_reaction = NONE
        if problem.acid:
            acid_reaction = self._add_reaction(itself(PROTON), PROTON if problem.acid == "pmH" else None, ACID)
        n_iterated = tables.count("reactions")
        self._pack_reported()
        self._ranges.add_model()
        self._ranges.finish()
        tables.scalars.update(
            n_unknown=self._n_unknown,
            n_iterated=n_iterated,
            n_saturation=len(self._wanted.saturation) + self._wanted.electron,
            first_phase_row=first_phase_row,
            n_given=len(self.inputs),
            proton=self.index.get(PROTON, NONE),
            electron=self._places.get(ELECTRON, NONE),
            acid_reaction=acid_reaction,
            balancing=self.index[selection.balance] if selection.balance else NONE,
            has_adjusted=bool(self._adjusted),
            wants_analysis=self._wanted.analysis,
            water_varies=self._water_varies,
            phreeqc_pressure=selection.has_phreeqc_pressure,
            has_volumes=has_volumes,
            wants_density=self._wanted.density,
            wants_totals=self._wanted.totals or bool(self._phases or self._adjusted or self._sorbed),
            wants_bulk=self._wanted.bulk or self._ranges.limits_ph,
            water_molar_mass=database.water_molar_mass,
        )
        return tables.finish()


def _volume(phase: Phase) -> float:
    return 0.0 if phase.is_gas else phase.volume
