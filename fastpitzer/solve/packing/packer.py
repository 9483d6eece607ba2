"""Turns a selection of chemistry into the kernels' model: the order of the species, balances and reactions."""

from collections.abc import Sequence
from dataclasses import dataclass

from fastpitzer_kernels.data.model import ACID, Model
from fastpitzer_kernels.data.ranges import IF_POSSIBLE
from fastpitzer_kernels.data.reactions import NONE

from ...chemistry.formula import ELECTRON, PROTON, WATER
from ...chemistry.records import Phase
from ...chemistry.stoichiometry import Formation, itself
from ..problem import CARRIED
from ..selection import Selection
from .balances import written_reaction
from .frame import Frame, volume_of
from .pitzer import pack_pitzer, volume_fields
from .reactants import ReactantPacker
from .sorption import layer_of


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
        self._frame, self._wanted = Frame(selection, wanted.analysis), wanted
        self.reactants = ReactantPacker(self._frame)
        self.index, self.inputs = self._frame.index, self._frame.inputs
        self.balance_rows = self._frame.row

    def _pack_species(self, with_volumes: bool) -> None:
        tables, selection = self._frame.tables, self._frame.selection
        for name, i in self._frame.places.items():
            if name in self._frame.virtual:
                tables.add("species", charge_class=tables.share("charge_classes", charge=0.0))
                continue
            entry = self._frame.database.species[name]
            fields = volume_fields(tables, entry) if with_volumes else {}
            if self._wanted.density:
                fields["molar_mass"] = self._frame.database.molar_mass(name)
            fields["alkalinity"] = self._frame.balances.alkalinity(name)
            charge_class = tables.share("charge_classes", charge=entry.charge)
            counts = self._frame.balances.of_species(name) if name in selection.species else {}
            tables.add(
                "species", charge=entry.charge, charge_class=charge_class, **self._frame.count_span(counts), **fields
            )
            formation = selection.counted(name) if name in selection.species else itself(name)
            content = self._frame.balances.content(formation, entry.charge)
            for component, amount in content.items():
                telling = component not in (PROTON, ELECTRON) or len(content) == 1
                tables.add("contents", species=i, component=self._frame.row[component], amount=amount, telling=telling)

    def _pack_components(self) -> None:
        selection = self._frame.selection
        powers = [selection.of_species(name).solutes for name in self._frame.secondary]
        signed = {name for each in powers if max(each.values(), default=0) < 0 for name in each}
        signed |= {PROTON} if selection.problem.acid or selection.titrated else set()
        signed |= {ELECTRON, PROTON} if self._frame.solves_redox else set()
        exchanged = {name for phase in self._frame.phases for name in self._frame.balances.of_phase(phase)}
        exchanged |= {name for sorbed in self._frame.sorbed.values() for name in sorbed.counts}
        signed |= set(map(layer_of, selection.problem.charged_surfaces))
        for name in self._frame.components:
            flags = {"signed": name in signed, "linear": name in exchanged, "adjusted": name in self._frame.adjusted}
            self._frame.tables.add("components", virtual=name in self._frame.virtual, **flags)

    def _pack_feeds(self) -> None:
        for k, feed in enumerate(self._frame.selection.feeds):
            row = self._frame.add_input(("feeds", k))
            for name, coefficient in self._frame.balances.of_feed(feed).items():
                self._frame.tables.add("feeds", given=row, total=self._frame.row[name], coefficient=coefficient)
            if self._wanted.bulk:
                ions = sum(abs(moles) for ion, moles in feed.items() if ion not in (WATER, ELECTRON))
                self._frame.tables.add("feeds", given=row, total=len(self._frame.components) + 1, coefficient=ions)

    def _pack_reported(self) -> None:
        for phase in self._wanted.saturation:
            row = self._frame.add_reaction(self._frame.selection.of_phase(phase), volume=volume_of(phase))
            if phase in self._frame.selection.named_phases:
                self._frame.ranges.add(phase.provenance.range, IF_POSSIBLE, a=row)
        if self._wanted.electron:
            self._frame.add_reaction(self._frame.selection.of_species(ELECTRON))
        for entry in self._wanted.conditional:
            reaction = entry.reaction if isinstance(entry, Phase) else self._frame.database.species[entry].reaction
            assert reaction is not None
            written = written_reaction(self._frame.database, reaction)
            # K* = K / product(gamma^nu): the products count as reactants with a negative power.
            powers = {name: -size for name, size in written.powers.items() if name != ELECTRON}
            self._frame.add_reaction(
                Formation(powers, written.log_k), volume=-volume_of(entry) if isinstance(entry, Phase) else 0
            )

    def pack(self) -> Model:
        selection, tables, database = self._frame.selection, self._frame.tables, self._frame.database
        problem = selection.problem
        is_corrected = problem.options.speciate and database.pressure_corrections is not False
        has_volumes = is_corrected and (
            any(database.species[name].has_volume for name in database.species)
            or any(phase.volume for phase in database.phases.values())
            or selection.has_phreeqc_pressure  # PHREEQC then still counts the volume of water
        )
        self._pack_species(has_volumes or self._wanted.density)
        self._pack_components()
        pack_pitzer(tables, database, self._frame.index, selection.scale)
        self._pack_feeds()
        self.reactants.pack_loads()
        first_phase_row = len(self._frame.inputs)
        for name in self._frame.secondary:
            self._frame.add_iterated(selection.of_species(name), own=name)
        self.reactants.pack_phases()
        self.reactants.pack_sorbed()
        self.reactants.pack_other_inputs(first_phase_row)
        acid_reaction = NONE
        if problem.acid:
            acid_reaction = self._frame.add_reaction(itself(PROTON), PROTON if problem.acid == "pmH" else None, ACID)
        n_iterated = tables.count("reactions")
        self._pack_reported()
        self._frame.ranges.add_model()
        self._frame.ranges.finish()
        exchanges = bool(self._frame.phases or self._frame.adjusted or self._frame.sorbed or problem.options.resumes)
        tables.scalars.update(
            n_unknown=self._frame.n_unknown,
            n_iterated=n_iterated,
            n_saturation=len(self._wanted.saturation) + self._wanted.electron,
            first_phase_row=first_phase_row,
            n_given=len(self._frame.inputs),
            proton=self._frame.index.get(PROTON, NONE),
            electron=self._frame.places.get(ELECTRON, NONE),
            acid_reaction=acid_reaction,
            balancing=self._frame.index[selection.balance] if selection.balance else NONE,
            resumes=problem.options.resumes,
            carries_water=problem.options.resumes and problem.options.water == CARRIED,
            has_gaps=self._frame.has_gaps,
            has_adjusted=bool(self._frame.adjusted),
            wants_analysis=self._wanted.analysis,
            water_varies=self._frame.water_varies,
            phreeqc_pressure=selection.has_phreeqc_pressure,
            has_volumes=has_volumes,
            wants_density=self._wanted.density,
            wants_totals=self._wanted.totals or (self._wanted.bulk and exchanges),
            wants_bulk=self._wanted.bulk or self._frame.ranges.limits_ph,
            water_molar_mass=database.water_molar_mass,
        )
        return tables.finish()
