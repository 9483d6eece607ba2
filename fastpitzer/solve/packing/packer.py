"""Turns a selection of chemistry into the kernels' model: the order of the species, balances and reactions."""

from collections.abc import Sequence
from dataclasses import dataclass

from fastpitzer_kernels.data.model import ACID, Model
from fastpitzer_kernels.data.ranges import IF_POSSIBLE
from fastpitzer_kernels.data.reactions import NONE

from ...chemistry.formula import ELECTRON, PROTON, WATER
from ...chemistry.records import Phase
from ...chemistry.stoichiometry import Formation, itself, written_reaction
from ..problem import ALKALINITY, CARRIED, feed
from ..selecting.selection import Selection
from .frame import Frame
from .pitzer import pack_activity_model, volume_fields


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


class Packer:
    def __init__(self, selection: Selection, wanted: Wanted) -> None:
        self.frame, self._wanted = Frame(selection, wanted.analysis), wanted

    def _pack_species(self, with_volumes: bool) -> None:
        frame = self.frame
        tables, selection = frame.tables, frame.selection
        for name, i in frame.places.items():
            if name in frame.virtual:
                tables.add("species", charge_class=tables.share("charge_classes", charge=0.0))
                continue
            entry = frame.database.species[name]
            fields = volume_fields(tables, entry) if with_volumes else {}
            if self._wanted.density:
                fields["molar_mass"] = frame.database.molar_mass(name)
            fields["alkalinity"] = frame.balances.alkalinity(name)
            charge_class = tables.share("charge_classes", charge=entry.charge)
            counts = frame.balances.of_species(name) if name in selection.species else {}
            tables.add("species", charge=entry.charge, charge_class=charge_class, **frame.count_span(counts), **fields)
            formation = selection.counted(name) if name in selection.species else itself(name)
            content = frame.balances.content(formation, entry.charge)
            for component, amount in content.items():
                telling = component not in (PROTON, ELECTRON) or len(content) == 1
                tables.add("contents", species=i, component=frame.row[component], amount=amount, telling=telling)

    def _pack_components(self) -> None:
        frame = self.frame
        selection = frame.selection
        powers = [selection.of_species(name).solutes for name in frame.secondary]
        signed = {name for each in powers if max(each.values(), default=0) < 0 for name in each}
        signed |= {PROTON} if selection.problem.acid or selection.titrated else set()
        signed |= {PROTON} if frame.solves_redox else set()
        signed |= {name for name, is_signed in frame.virtual.items() if is_signed}
        exchanged = {name for phase in frame.phases for name in frame.balances.of_phase(phase)}
        exchanged |= {name for each in selection.reactants for own in each.counts(frame.balances) for name in own}
        for name, in_turn in zip(frame.components, self._elimination_order(), strict=True):
            flags = {"signed": name in signed, "linear": name in exchanged, "adjusted": name in frame.adjusted}
            frame.tables.add("components", virtual=name in frame.virtual, in_turn=in_turn, **flags)

    def _elimination_order(self) -> list[int]:
        """A trace element meets few other components, so eliminating it first fills in little of the matrix."""
        frame, selection = self.frame, self.frame.selection
        partners: dict[str, set[str]] = {
            name: set(frame.components if name in frame.virtual else ()) for name in frame.components
        }
        for formation in [*map(selection.of_species, frame.secondary), *map(selection.of_phase, frame.phases)]:
            for name in formation.solutes:
                partners[name] |= formation.solutes.keys()
        return sorted(range(len(partners)), key=lambda j: (j >= frame.n_unknown, len(partners[frame.components[j]])))

    def _pack_feeds(self) -> None:
        frame = self.frame
        for k, added in enumerate(frame.selection.feeds):
            row = frame.add_feed(feed(k), frame.balances.of_feed(added))
            if self._wanted.bulk:
                ions = sum(abs(moles) for ion, moles in added.items() if ion not in (WATER, ELECTRON))
                frame.tables.add("feeds", given=row, total=len(frame.components) + 1, coefficient=ions)

    def _pack_reactants(self) -> None:
        """The rows of the phases stand together, in the inputs and in the reactions."""
        frame, reactants = self.frame, self.frame.selection.reactants
        for reactant in reactants:
            reactant.pack_amounts(frame)
        frame.first_phase_row = len(frame.inputs)
        for name in frame.secondary:
            frame.add_iterated(name, frame.selection.of_species(name), own=name)
        for reactant in reactants:
            reactant.pack_phases(frame)
        for reactant in reactants:
            reactant.pack_inputs(frame)

    def _pack_alkalinity(self) -> None:
        frame, titrated = self.frame, self.frame.selection.titrated
        row = frame.add_feed(ALKALINITY, {titrated: 1 / frame.balances.alkalinity(titrated)}) if titrated else NONE
        frame.tables.scalars["alkalinity_row"] = NONE if titrated == PROTON else row

    def _pack_reported(self) -> None:
        frame = self.frame
        for phase in self._wanted.saturation:
            row = frame.add_reaction(frame.selection.of_phase(phase), volume=phase.solid_volume)
            if phase in frame.selection.named_phases:
                frame.ranges.add(phase.name, phase.provenance.range, IF_POSSIBLE, a=row)
        if self._wanted.electron:
            frame.add_reaction(frame.selection.of_species(ELECTRON))
        for entry in self._wanted.conditional:
            reaction = entry.reaction if isinstance(entry, Phase) else frame.database.species[entry].reaction
            assert reaction is not None
            written = written_reaction(frame.database, reaction)
            # K* = K / product(gamma^nu): the products count as reactants with a negative power.
            powers = {name: -size for name, size in written.powers.items() if name != ELECTRON}
            frame.add_reaction(
                Formation(powers, written.log_k), volume=-entry.solid_volume if isinstance(entry, Phase) else 0
            )

    def pack(self) -> Model:
        frame = self.frame
        selection, tables, database = frame.selection, frame.tables, frame.database
        problem = selection.problem
        is_corrected = problem.options.speciate and database.pressure_corrections is not False
        has_volumes = is_corrected and (
            any(database.species[name].has_own_volume for name in database.species)
            or any(phase.volume for phase in database.phases.values())
            or selection.has_phreeqc_pressure  # PHREEQC then still counts the volume of water
        )
        self._pack_species(has_volumes or self._wanted.density)
        self._pack_components()
        pack_activity_model(tables, database, frame.index, selection.scale)
        self._pack_feeds()
        self._pack_reactants()
        self._pack_alkalinity()
        acid_reaction = NONE
        if problem.acid:
            acid_reaction = frame.add_reaction(itself(PROTON), PROTON if problem.acid == "pmH" else None, ACID)
        n_iterated = tables.count("reactions")
        self._pack_reported()
        frame.ranges.add_model()
        frame.ranges.finish()
        exchanges = bool(frame.phases or frame.adjusted or selection.holds_matter or problem.options.resumes)
        tables.scalars.update(
            n_unknown=frame.n_unknown,
            n_iterated=n_iterated,
            n_saturation=len(self._wanted.saturation) + self._wanted.electron,
            first_phase_row=frame.first_phase_row,
            n_given=len(frame.inputs),
            n_differentiated=problem.output.differentiated,
            proton=frame.index.get(PROTON, NONE),
            electron=frame.places.get(ELECTRON, NONE),
            acid_reaction=acid_reaction,
            balancing=frame.index[selection.balance] if selection.balance else NONE,
            resumes=problem.options.resumes,
            carries_water=problem.options.resumes and problem.options.water == CARRIED,
            has_gaps=frame.has_gaps,
            has_adjusted=bool(frame.adjusted),
            wants_analysis=self._wanted.analysis,
            water_varies=frame.water_varies,
            phreeqc_pressure=selection.has_phreeqc_pressure,
            has_volumes=has_volumes,
            wants_density=self._wanted.density,
            wants_totals=self._wanted.totals or (self._wanted.bulk and exchanges),
            wants_bulk=self._wanted.bulk or frame.ranges.limits_ph,
            water_molar_mass=database.water_molar_mass,
        )
        return tables.finish()
