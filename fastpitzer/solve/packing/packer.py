"""Turns a selection of chemistry into the kernels' model: the order of the species, balances and reactions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from fastpitzer_kernels.data.model import ACID, FIRST_AMOUNT, Model
from fastpitzer_kernels.data.ranges import IF_POSSIBLE, IF_SATURATED
from fastpitzer_kernels.data.reactions import EXCESS_SOLID, GAS, NONE, SOLID

from ...chemistry.conventions import alkalinity_in
from ...chemistry.database import Database
from ...chemistry.formula import ELECTRON, PROTON, WATER, charge_of
from ...chemistry.records import Phase, Reaction
from ...chemistry.stoichiometry import Formation, itself
from ...chemistry.temperature import LN10
from ..selection import CHLORIDE, Selection
from .phases import leanest_melt, phase_records, repeated
from .pitzer import pack_pitzer, volume_fields
from .ranges import RangePacker
from .tables import Tables


@dataclass(frozen=True)
class Wanted:
    """The optional work of the kernels."""

    saturation: Sequence[Phase] = ()
    conditional: Sequence[str | Phase] = ()
    density: bool = False
    totals: bool = False
    analysis: bool = False
    bulk: bool = True


def is_macinnes(selection: Selection) -> bool:
    return (selection.problem.options.scale or selection.database.scale) == "macinnes"


def exchanged_phases(selection: Selection) -> list[tuple[Phase, int]]:
    """The phases in the order of their `given` rows, each with its kind."""
    solids = [(phase, EXCESS_SOLID if excess else SOLID) for phase, excess in selection.solids]
    return solids + [(gas, GAS) for gas in selection.gases if gas is not selection.redox_gas]


def written_reaction(database: Database, reaction: Reaction) -> Formation:
    """A reaction as written, products positive, with the phases that it refers to dissolved."""
    terms, log_k = dict(reaction.terms), reaction.log_k
    while referenced := [(name, phase) for name in terms if (phase := database.referenced_phase(name))]:
        name, phase = referenced[0]
        size = terms.pop(name)
        log_k += phase.reaction.log_k * size
        for other, coefficient in phase.reaction.terms.items():
            terms[other] = terms.get(other, 0.0) + size * coefficient
    return Formation({name: size for name, size in terms.items() if abs(size) > 1e-9}, log_k)


class Packer:
    def __init__(self, selection: Selection, wanted: Wanted) -> None:
        self._selection, self._wanted, self._database = selection, wanted, selection.database
        self._tables = Tables()
        self._phases = exchanged_phases(selection)
        self._secondary = [name for name in selection.species if name not in selection.components]
        self._water_varies = selection.conserves_water
        self._order_components()
        self.index = {name: i for i, name in enumerate([*self.components, *self._secondary])}
        self._ranges = RangePacker(self._tables, selection, self.index)

    def _content(self, formation: Formation, charge: float) -> dict[str, float]:
        """Moles of each component. H+ makes up the charge, so that a fixed pe leaves the solution neutral."""
        content = {name: count for name, count in formation.solutes.items() if name != PROTON}
        protons = charge - sum(count * charge_of(name) for name, count in content.items())
        if abs(protons) > 1e-9 and PROTON in self._selection.components:
            content[PROTON] = protons
        return content

    def _counts(
        self, formation: Formation, charge: float, alkalinity: float, stays_dissolved: bool
    ) -> dict[str, float]:
        """The coefficients in the balances that are solved.

        That of a balancing ion is electroneutrality, and that of a titrated component the alkalinity.
        """
        counts, titrated = self._content(formation, charge), self._selection.titrated
        if self._selection.problem.acid:
            counts.pop(PROTON, None)
        counts.pop(titrated or "", None)
        if balance := self._selection.balance:
            others = sum(count * charge_of(name) for name, count in counts.items() if name != balance)
            counts[balance] = ((charge if stays_dissolved else 0.0) - others) / charge_of(balance)
        if titrated:
            counts[titrated] = alkalinity / self._alkalinity(titrated)
        if self._water_varies:
            counts[WATER] = formation.water
        return {name: count for name, count in counts.items() if abs(count) > 1e-9}

    def _alkalinity(self, entry: str | Phase) -> float:
        needed = self._selection.titrated or self._wanted.analysis
        return alkalinity_in(self._database, entry) if needed else 0.0

    def _species_counts(self, name: str) -> dict[str, float]:
        return self._counts(self._selection.counted(name), charge_of(name), self._alkalinity(name), True)

    def _added_counts(self, name: str) -> dict[str, float]:
        """A given alkalinity is that of the whole solution, so what is added brings none of its own."""
        return self._counts(self._selection.counted(name), charge_of(name), 0.0, False)

    def _phase_counts(self, phase: Phase) -> dict[str, float]:
        formation = self._selection.of_phase(phase)
        charge = written_reaction(self._database, phase.reaction).charge
        return self._counts(formation, charge, self._alkalinity(phase), False)

    def _order_components(self) -> None:
        """A component that nothing forms from is its own total, and needs no unknown."""
        selection = self._selection
        components = list(selection.components)
        if is_macinnes(selection) and CHLORIDE in self._database.species and CHLORIDE not in selection.species:
            components.append(CHLORIDE)  # the scale needs its trace activity coefficient
        formations = [*map(selection.of_species, self._secondary), *map(selection.counted, self._secondary)]
        formations += [selection.of_phase(phase) for phase, _ in self._phases]
        reactive = {name for formation in formations for name in formation.solutes}
        reactive |= {name for feed in selection.feeds for name, count in feed.items() if count < 0}
        reactive |= {selection.balance or "", PROTON if selection.problem.acid or self._secondary else ""}
        reactive |= {name for name in components if selection.titrated and self._alkalinity(name)}
        unknown = [name for name in components if name in reactive or self._water_varies or selection.solids]
        self.components = unknown + [name for name in components if name not in unknown]
        self._n_unknown = len(unknown)
        self._row = {name: j for j, name in enumerate([*self.components, WATER])}

    def _count_span(self, counts: Mapping[str, float]) -> dict[str, int]:
        solved = [(self._row[name], count) for name, count in counts.items()]
        start, stop = self._tables.sparse(term for term in solved if term[0] < self._n_unknown + self._water_varies)
        return {"count_start": start, "count_stop": stop}

    def _pack_species(self, with_volumes: bool) -> None:
        tables, selection = self._tables, self._selection
        for name, i in self.index.items():
            entry = self._database.species[name]
            fields = volume_fields(tables, entry) if with_volumes else {}
            if self._wanted.density:
                fields["molar_mass"] = self._database.molar_mass(name)
            fields["alkalinity"] = self._alkalinity(name)
            charge_class = tables.share("charge_classes", charge=entry.charge)
            counts = self._species_counts(name) if name in selection.species else {}
            tables.add("species", charge=entry.charge, charge_class=charge_class, **self._count_span(counts), **fields)
            formation = selection.counted(name) if name in selection.species else itself(name)
            content = self._content(formation, entry.charge)
            for component, amount in content.items():
                telling = component != PROTON or len(content) == 1
                tables.add("contents", species=i, component=self._row[component], amount=amount, telling=telling)

    def _pack_components(self) -> None:
        selection = self._selection
        powers = [selection.of_species(name).solutes for name in self._secondary]
        signed = {name for each in powers if max(each.values(), default=0) < 0 for name in each}
        signed |= {PROTON} if selection.problem.acid or selection.titrated else set()
        exchanged = {name for phase, _ in self._phases for name in self._phase_counts(phase)}
        for name in self.components:
            flags = {"signed": name in signed, "linear": name in exchanged, "adjusted": name in self._adjusted}
            self._tables.add("components", **flags)

    @property
    def _adjusted(self) -> set[str | None]:
        return {self._selection.balance, self._selection.titrated} - {None, PROTON}

    def _pack_feeds(self, alkalinity_row: int) -> None:
        selection = self._selection
        if titrated := selection.titrated:
            per_equivalent = 1 / self._alkalinity(titrated)
            self._tables.add("feeds", given=alkalinity_row, total=self._row[titrated], coefficient=per_equivalent)
        for row, feed in enumerate(selection.feeds, start=FIRST_AMOUNT):
            terms: dict[str, list[float]] = {}
            for ion, moles in feed.items():
                for name, count in self._added_counts(ion).items():
                    terms.setdefault(name, []).append(moles * count)
            for name, parts in terms.items():
                # NaOH + HCl must leave no rounding in the proton balance.
                if abs(coefficient := sum(parts)) > 1e-12 * sum(map(abs, parts)):
                    self._tables.add("feeds", given=row, total=self._row[name], coefficient=coefficient)
            if self._wanted.bulk:
                ions = sum(abs(moles) for ion, moles in feed.items() if ion != WATER)
                self._tables.add("feeds", given=row, total=len(self.components) + 1, coefficient=ions)

    def _add_reaction(
        self, formation: Formation, own: str | None = None, target: int = NONE, volume: float = 0.0
    ) -> int:
        start, stop = self._tables.sparse((self.index[name], power) for name, power in formation.solutes.items())
        return self._tables.add(
            "reactions",
            ln_k=self._tables.function(formation.log_k * LN10),
            own=self.index[own] if own else NONE,
            target=target,
            start=start,
            stop=stop,
            water=formation.water,
            redox=formation.electrons,
            solid_volume=volume,
        )

    def _pack_phases(self, first_row: int) -> None:
        formations = [self._selection.of_phase(phase) for phase, _ in self._phases]
        records = phase_records(formations, [kind for _, kind in self._phases], self._water_varies)
        targets = {name: first_row + len(formations) + k for k, name in enumerate(self._selection.targets)}
        volumes = [_volume(phase) for phase, _ in self._phases]
        plain = [record["kind"] == SOLID and record["family"] == NONE for record in records]
        eligible = [each and phase.name not in targets for each, (phase, _) in zip(plain, self._phases, strict=True)]
        repeats = repeated(formations, volumes, eligible)
        for p, (phase, kind) in enumerate(self._phases):
            target = first_row + p if kind == GAS else targets.get(phase.name, NONE)
            self._add_reaction(formations[p], target=target, volume=volumes[p])
            self._tables.add("phases", **records[p], repeats=repeats[p], **self._count_span(self._phase_counts(phase)))
            self._ranges.add(phase.provenance.range, IF_SATURATED, a=p)
        self._tables.scalars["has_rival_hydrates"] = any(record["spare_water"] for record in records)
        self._tables.scalars["leanest_melt"] = leanest_melt(formations)

    def _pack_reported(self) -> None:
        for phase in self._wanted.saturation:
            row = self._add_reaction(self._selection.of_phase(phase), volume=_volume(phase))
            if phase in self._selection.named_phases:
                self._ranges.add(phase.provenance.range, IF_POSSIBLE, a=row)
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
        )
        self._pack_species(has_volumes or self._wanted.density)
        self._pack_components()
        pack_pitzer(tables, database, self.index, is_macinnes(selection))
        first_phase_row = FIRST_AMOUNT + len(selection.feeds)
        alkalinity_row = first_phase_row + len(self._phases) + len(selection.targets)
        self._pack_feeds(alkalinity_row)
        for name in self._secondary:
            self._add_reaction(selection.of_species(name), own=name)
        self._pack_phases(first_phase_row)
        acid_reaction = NONE
        if problem.acid:
            acid_reaction = self._add_reaction(itself(PROTON), PROTON if problem.acid == "pmH" else None, ACID)
        n_iterated = tables.count("reactions")
        self._pack_reported()
        self._ranges.add_model()
        self._ranges.finish()
        switch = problem.options.phreeqc_pressure
        tables.scalars.update(
            n_unknown=self._n_unknown,
            n_iterated=n_iterated,
            n_saturation=len(self._wanted.saturation),
            first_phase_row=first_phase_row,
            n_given=alkalinity_row + problem.fixed_alkalinity,
            proton=self.index.get(PROTON, NONE),
            acid_reaction=acid_reaction,
            balancing=self.index[selection.balance] if selection.balance else NONE,
            has_adjusted=bool(self._adjusted),
            wants_analysis=self._wanted.analysis,
            water_varies=self._water_varies,
            phreeqc_pressure=bool(database.phreeqc_pressure if switch is None else switch),
            has_volumes=has_volumes,
            wants_density=self._wanted.density,
            wants_totals=self._wanted.totals or bool(self._phases or self._adjusted),
            wants_bulk=self._wanted.bulk or self._ranges.limits_ph,
            water_molar_mass=database.water_molar_mass,
        )
        return tables.finish()


def _volume(phase: Phase) -> float:
    return 0.0 if phase.is_gas else phase.volume
