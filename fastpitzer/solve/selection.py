"""The part of a database that one problem needs: its components, and what they can form."""

from collections.abc import Iterable
from dataclasses import replace

from .. import limits
from ..chemistry.conventions import carbonate_of
from ..chemistry.database import Database
from ..chemistry.formula import ELECTRON, PROTON, WATER, canonical, stem_of
from ..chemistry.records import Phase, Provenance, Species
from ..chemistry.salts import Ions, basis_species_of, dissolve, dissolve_with_electrons
from ..chemistry.stoichiometry import Formation, combine, itself, stoichiometry
from ..errors import InputError, at, unknown
from .problem import Mixture, Problem
from .redox import Redox, decoupled, of_oxidation_state
from .sorbents import Sorbents

CHLORIDE, POTASSIUM = "Cl-", "K+"


def _distinct(kind: str, names: Iterable[str]) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"the {kind} {name} is listed twice")
        seen.add(name)


def _phase_or_unknown(database: Database, name: str) -> Phase:
    try:
        return database.phase(name)
    except InputError:
        raise unknown("species or phase", name, [*database.species, *database.phases]) from None


class Selection:
    """Names are the database's own. In a formation, the electron stands for whatever fixes the redox state."""

    def __init__(self, database: Database, problem: Problem) -> None:
        self.database, self.problem = database, problem
        if self.scale == "nbs" and CHLORIDE not in database.species:
            trace = Species(CHLORIDE, Provenance("a trace of chloride, which defines the NBS scale"))
            self.database = database = replace(database, species={**database.species, CHLORIDE: trace})
        self.solids = [(self._listed(name, False), excess) for name, excess in problem.solids]
        self.supplies = [self._listed(name, True) for name in problem.supplies]
        self.gases = [*(self._listed(name, True) for name in problem.gases), *self.supplies]
        self.mixtures = {mixture: self._members(mixture) for mixture in problem.mixtures}
        self.members = [phase for members in self.mixtures.values() for phase in members]
        self.named_phases = [database.phase(name) for name in problem.output.phases or ()]
        self.named_species = [database.species_name(name) for name in problem.output.species or ()]
        _distinct("phase", [phase.name for phase in self.listed_phases])
        _distinct("output phase", [phase.name for phase in self.named_phases])
        _distinct("output species", self.named_species)
        self.sorbents = Sorbents(database, problem.loads)
        self._suppressed_species, self._suppressed_phases = self._suppressed()
        self._choose_redox()
        if problem.options.speciate:
            self.feeds = [self._feed(name) for name in problem.solutes]
            self.feeds += [dict(water.molalities) for water in problem.waters]
            self.balance = self._balancing_component()
            self.titrated = self._titrated_component()
            self.species = self._formable_species()
            self.components = [name for name in self.species if self._rules.is_component(name)]
            self._allow_unlisted()
            self.sorbents.choose_species(self._can_bind)
        else:
            self.components = [database.species_name(name) for name in problem.solutes]
            _distinct("species", self.components)
            self.feeds = [{name: 1.0} for name in self.components]
            self.balance = self.titrated = None
            self.components += [name for name in self.named_species if name not in self.components]
            self.species = self.components
        limits.require_at_most(len(self.species), limits.SYSTEM_SPECIES, "the number of species that can form")
        self.targets = self._targets()
        self.conserves_water = self._conserves_water()

    def _listed(self, name: str, as_gas: bool) -> Phase:
        phase = self.database.phase(name)
        if phase.is_gas != as_gas:
            kind, place = ("gas", "gases") if phase.is_gas else ("solid", "phases")
            raise InputError(f"{phase.name} is a {kind}; list it under {place}")
        return phase

    def _members(self, mixture: Mixture) -> list[Phase]:
        with at(mixture.name):
            members = [self.database.phase(name) for name in mixture.members]
            for phase in (phase for phase in members if phase.is_gas != mixture.is_gas):
                raise InputError(f"{phase.name} is a {'gas' if phase.is_gas else 'solid'}, so it cannot be part of it")
        return members

    @property
    def listed_phases(self) -> list[Phase]:
        return [*(phase for phase, _ in self.solids), *self.gases, *self.members]

    @property
    def exchanged_phases(self) -> list[Phase]:
        return [phase for phase in self.listed_phases if phase is not self.redox_gas]

    @property
    def scale(self) -> str:
        return self.problem.options.scale or self.database.scale or "none"

    @property
    def has_phreeqc_pressure(self) -> bool:
        switch = self.problem.options.phreeqc_pressure
        return bool(self.database.phreeqc_pressure if switch is None else switch)

    def _feed(self, name: str) -> Ions:
        """A compound such as UO2 or Fe brings electrons, unless an oxidation state accounts for them."""
        if self.problem.options.resumes:
            return {name: 1.0}
        try:
            return dissolve(self.database, name)
        except InputError:
            ions = dissolve_with_electrons(self.database, name)
            if ions is None:
                raise
        ions = dict(self._rules.without_electrons(Formation(ions)).powers)
        if ELECTRON in ions and not self.free_electrons:
            ion = next((each for each in self.database.species if stem_of(each) == name), None)
            hint = f"; for the ion, write {ion}" * bool(ion)
            raise InputError(f'{name} dissolves by a redox reaction, so it needs a pe, an Eh or pe = "solve"{hint}')
        return ions

    def _suppressed(self) -> tuple[set[str], list[Phase]]:
        database, species, phases = self.database, set(), []
        for name in self.problem.options.suppress:
            with at("suppress"):
                if states := of_oxidation_state(database, name):
                    rules = stoichiometry(database, False)
                    species |= {each for each in database.species if states & rules.of_species(each).solutes.keys()}
                    phases += [
                        each for each in database.phases.values() if states & rules.of_phase(each).solutes.keys()
                    ]
                    continue
                # Where a solid and a solute share a name, both go. X(aq) is the solute alone.
                phase, solute = database.find_phase(name), database.find_species(name) or canonical(name)
                if (solute in database.species or solute in database.sorbed) and (solute == name or not phase):
                    species.add(solute)
                elif phase is None:
                    phase = _phase_or_unknown(database, name)
                if phase in self.listed_phases or species & {*self.named_species}:
                    raise InputError(f"{name} is also listed; leave it out in one place or the other")
                phases += [phase] if phase else []
        return species, phases

    def _can_bind(self, name: str) -> bool:
        """A sorbed species, or one of its reactants."""
        if name in self.database.sorbed:
            return name not in self._suppressed_species
        return name in self.species or (name == ELECTRON and self.free_electrons)

    def _allow_unlisted(self) -> None:
        options = self.problem.options
        taken = {phase.name for phase in [*self.listed_phases, *self._suppressed_phases]}
        for phase in self.formable_phases() if options.allow else ():
            is_ice = not self.of_phase(phase).solutes
            # PHREEQC's users define charged phases such as Fix_H+ only to hold an activity.
            is_solid = not phase.is_gas and abs(self.database.charge_in(self._rules.of_phase(phase).powers)) < 0.01
            if is_solid and phase.name not in taken and not (is_ice and options.water == "fixed"):
                self.solids.append((phase, False))

    def _targets(self) -> list[str]:
        with at("saturation"):
            names = [self.database.phase(name).name for name in self.problem.targets]
            _distinct("phase", names)
            for name in sorted(set(names) - {phase.name for phase, _ in self.solids}):
                if self.database.phase(name).is_gas:
                    raise InputError(f"{name} is a gas; give log10 of its fugacity under gases")
                raise InputError(f"{name} may not form here, so it has no saturation to meet; list it under phases")
        return names

    @property
    def water_phases(self) -> list[Phase]:
        """Ice and vapour, where they may form."""
        listed = [*(phase for phase, _ in self.solids), *(gas for gas in self.gases if gas is not self.redox_gas)]
        return [phase for phase in listed if not self.of_phase(phase).solutes]

    def _conserves_water(self) -> bool:
        chosen = self.problem.options.water
        for phase in self.water_phases if chosen == "fixed" else ():
            raise InputError(
                f'{phase.name} reaches equilibrium by taking or giving water, which water = "fixed" forbids'
            )
        return chosen != "fixed" if chosen else bool(self.solids or self.mixtures or self.water_phases)

    def _choose_redox(self) -> None:
        self._redox = Redox(self.database, self.problem, self.gases)
        self.notes: list[str] = []
        if own_totals := self._redox.own_totals():
            self.notes.append(
                "as in EQ3NR, these auxiliary species are added and so keep their own totals, whatever the redox "
                f"state: {', '.join(own_totals)}. An element that is added as its basis species follows it"
            )
            self.database = decoupled(self.database, own_totals)
            self._redox = Redox(self.database, self.problem, self.gases)
        self._rules, self.redox_gas = self._redox.rules, self._redox.gas

    @property
    def free_electrons(self) -> bool:
        """The redox state is fixed or solved for. Otherwise each oxidation state is conserved."""
        return self._redox.is_fixed or self.problem.options.solves_redox

    def of_species(self, name: str) -> Formation:
        if not self.problem.options.speciate:
            return itself(name)
        return self._redox.with_reservoir(self._rules.of_species(name))

    def of_phase(self, phase: Phase) -> Formation:
        return self._redox.with_reservoir(self._rules.of_phase(phase))

    def as_added(self, name: str) -> Formation:
        """A species in terms of components even where there is no speciation, for the ranges on totals."""
        return self._redox.with_reservoir(self._rules.of_species(name))

    def _balancing_component(self) -> str | None:
        name = self.problem.options.balance
        if name is None:
            return None
        with at("balance"):
            species = basis_species_of(self.database, name) or self.database.species_name(name)
            components = list(self.of_species(species).solutes.keys() - {PROTON})
            if len(components) != 1 or not self.database.charge(components[0]):
                raise InputError(f"{name} cannot balance the charge; name a charged component other than H+")
        return components[0]

    @property
    def _added_species(self) -> list[str]:
        return [ion for feed in self.feeds for ion in feed]

    def _titrated_component(self) -> str | None:
        """The one whose total a given alkalinity decides: carbonate at a fixed pH, and otherwise H+."""
        problem = self.problem
        if not problem.fixed_alkalinity:
            return None
        carbonate = carbonate_of(self.database)
        if carbonate is None or PROTON not in self.database.species:
            raise InputError(f"an alkalinity needs carbonate and H+, which {self.database.name} lacks")
        (component,) = self.of_species(carbonate).solutes.keys() - {PROTON}
        sources = [*map(self.of_species, self._added_species), *map(self.of_phase, [*self.gases, *self.members])]
        has_carbon = any(component in formation.solutes for formation in sources)
        if problem.acid and (has_carbon or component == self.balance):
            raise InputError(
                f"{problem.acid} and alkalinity decide the dissolved carbonate, so it cannot also be added, "
                "fixed by a gas or used to balance; give two of the three"
            )
        if not (problem.acid or has_carbon):
            raise InputError("an alkalinity needs a pH, or dissolved carbonate, or a fugacity of CO2(g) beside it")
        return component if problem.acid else PROTON

    def _formable_species(self) -> list[str]:
        listed = [*self.listed_phases, *self.named_phases]
        for phase in listed:
            if self.of_phase(phase).electrons and not self.free_electrons:
                raise InputError(
                    f'{phase.name} forms by a redox reaction, so it needs a fixed pe or Eh, or pe = "solve"'
                )
        named = [*self.named_species, *filter(None, [self.balance, self.titrated]), *self._added_species]
        named += self.sorbents.solutes_loaded()
        formations = [*map(self.of_species, named), *map(self.of_phase, listed)]
        components = {name for formation in formations for name in formation.solutes}
        if PROTON in self.database.species:
            components.add(PROTON)
        elif self.problem.acid:
            raise InputError(f"{self.problem.acid} cannot be fixed, because {self.database.name} has no H+")
        for name in sorted(self._suppressed_species & components):
            raise InputError(
                f"suppress: {name} is a component, which other species are made from; leave out what adds it"
            )
        kept = (name for name in self.database.species if name not in self._suppressed_species)
        candidates = {name: self.of_species(name).solutes for name in kept}
        while True:
            # A species that counts against a component releases it, as OH- does H+.
            formable = [
                name
                for name, powers in candidates.items()
                if all(power < 0 or reactant in components for reactant, power in powers.items())
            ]
            counted = [self.of_species(master) for name in formable for master in self.database.species[name].counts_as]
            needed = components.union(*(candidates[name] for name in formable), *(each.solutes for each in counted))
            if needed == components:
                return formable
            components = needed

    def counted(self, name: str) -> Formation:
        """What a species stands for in the mass balances, H+ aside."""
        entry = self.database.species.get(name)
        if entry is None or not entry.counts_as or name in self.components:
            return self.of_species(name)
        masters = combine((self.of_species(master), count) for master, count in entry.counts_as.items())
        return replace(masters, powers={**masters.solutes, WATER: self.of_species(name).water})

    def formable_phases(self) -> list[Phase]:
        components = set(self.components)
        return [
            phase
            for phase in self.database.phases.values()
            if (formation := self.of_phase(phase)).solutes.keys() <= components
            and (self.free_electrons or not formation.electrons)
        ]

    def subset(self, phases: Iterable[Phase]) -> Database:
        """A self-contained database that gives this problem the same answers."""
        database = self.database
        # Ice shows that the database is meant for the cold.
        kept_phases = {phase.name: phase for phase in [*phases, *self._suppressed_phases, *database.ices[:1]]}
        names = {*self.species, *self._suppressed_species, *({CHLORIDE, POTASSIUM} & database.species.keys())}
        names |= {*self.sorbents.sites, *self.sorbents.species}
        entries = {**database.species, **database.sorbed}
        pending: list[Species | Phase] = [*(entries[name] for name in names), *kept_phases.values()]
        while pending:
            entry = pending.pop()
            for term in [*(entry.reaction.terms if entry.reaction else ()), *getattr(entry, "counts_as", ())]:
                phase = database.referenced_phase(term)
                if phase and phase.name not in kept_phases:
                    pending.append(kept_phases.setdefault(phase.name, phase))
                elif term in entries and term not in names:
                    names.add(term)
                    pending.append(entries[term])
        return replace(
            database,
            species={name: entry for name, entry in database.species.items() if name in names},
            phases={name: phase for name, phase in database.phases.items() if name in kept_phases},
            sorbed={name: entry for name, entry in database.sorbed.items() if name in names},
            parameters={key: entry for key, entry in database.parameters.items() if names.issuperset(entry.species)},
            covariances=tuple(
                marginal for entry in database.covariances if (marginal := entry.restricted(names | kept_phases.keys()))
            ),
            gas_pairs={pair: value for pair, value in database.gas_pairs.items() if kept_phases.keys() >= set(pair)},
            standard_states={},
        )
