"""The part of a database that one problem needs: its components, and what they can form."""

from collections.abc import Iterable
from dataclasses import replace

from fastpitzer_kernels.data.reactions import EXCESS_SOLID, GAS, MEMBER, SOLID

from ... import limits
from ...chemistry.database import Database
from ...chemistry.formula import CHLORIDE, PROTON, WATER
from ...chemistry.records import Phase, Provenance, Species
from ...chemistry.salts import Ions
from ...chemistry.stoichiometry import Formation, combine, itself, unwritten_matter, with_own_hydrogen_and_oxygen
from ...errors import InputError, at, refuse_repeats
from ..problem import Problem
from ..reactants.kinds import KINDS
from ..reactants.kinetics.reactant import Kinetics
from ..reactants.reactant import Listed
from ..reactants.sorbents import Sorbents
from ..reactants.volumes import Volumes
from .redox import Redox, decoupled
from .solutes import balancing_component, formable_species, ions_of, titrated_component
from .subset import self_contained
from .suppression import suppressed


class Selection:
    """Names are the database's own. In a formation, the electron stands for whatever fixes the redox state."""

    def __init__(self, database: Database, problem: Problem) -> None:
        self.database, self.problem = database, problem
        if self.scale == "nbs" and CHLORIDE not in database.species:
            trace = Species(CHLORIDE, Provenance("a trace of chloride, which defines the NBS scale"))
            self.database = database = replace(database, species={**database.species, CHLORIDE: trace})
        self.reactants = [kind(self) for kind in KINDS]
        self.sorbents = next(each for each in self.reactants if isinstance(each, Sorbents))
        self.kinetics = next(each for each in self.reactants if isinstance(each, Kinetics))
        self.volumes = next(each for each in self.reactants if isinstance(each, Volumes))
        self.named_phases = [database.phase(name) for name in problem.output.phases or ()]
        self.named_species = [database.species_name(name) for name in problem.output.species or ()]
        refuse_repeats("phase", [phase.name for phase in self.listed_phases])
        refuse_repeats("output phase", [phase.name for phase in self.named_phases])
        refuse_repeats("output species", self.named_species)
        with at("suppress"):
            self.suppressed = suppressed(database, problem.options.suppress, self.listed_phases, self.named_species)
        self._choose_redox()
        self.balance: str | None = None
        self.titrated: str | None = None
        if problem.options.speciate:
            self._choose_species()
        else:
            self._take_solutes_as_species()
        limits.require_at_most(len(self.species), limits.SYSTEM_SPECIES, "the number of species that can form")
        for reactant in self.reactants:
            reactant.complete()
        self.conserves_water = self._conserves_water()

    def _choose_redox(self) -> None:
        self.redox = Redox(self.database, self.problem, self._phases(GAS))
        self.notes: list[str] = []
        if own_totals := self.redox.own_totals():
            self.notes.append(
                "as in EQ3NR, these auxiliary species are added and so keep their own totals, whatever the redox "
                f"state: {', '.join(own_totals)}. An element that is added as its basis species follows it"
            )
            self.database = decoupled(self.database, own_totals)
            self.redox = Redox(self.database, self.problem, self._phases(GAS))
        self.redox_gas, self.free_electrons = self.redox.gas, self.redox.has_free_electrons

    def _choose_species(self) -> None:
        problem, database = self.problem, self.database
        self.feeds = [{name: 1.0} if problem.options.resumes else self.ions_of(name) for name in problem.solutes]
        self.feeds += [dict(water.molalities) for water in problem.waters]
        added = [ion for feed in self.feeds for ion in feed]
        if problem.options.balance is not None:
            with at("balance"):
                self.balance = balancing_component(problem.options.balance, database, self.of_species)
        if problem.fixed_alkalinity:
            sources = [*map(self.of_species, added), *map(self.of_phase, self._phases(GAS, MEMBER))]
            self.titrated = titrated_component(problem, database, self.of_species, sources, self.balance)
        phases = [self.reacting(phase) for phase in [*self.listed_phases, *self.named_phases]]
        if problem.acid and PROTON not in database.species:
            raise InputError(f"{problem.acid} cannot be fixed, because {database.name} has no H+")
        named = [*self.named_species, *filter(None, [self.balance, self.titrated]), *added]
        named += [solute for reactant in self.reactants for solute in reactant.solutes()]
        formations = [*map(self.of_species, named), *phases, *map(self.moved_by, [*self.listed_phases, *self.withheld])]
        components = {name for each in formations for name in each.solutes} | ({PROTON} & database.species.keys())
        self.species = formable_species(components, database, self.of_species, self.suppressed.species)
        self.components = [name for name in self.species if self.redox.rules.is_component(name)]

    def _take_solutes_as_species(self) -> None:
        given = [self.database.species_name(name) for name in self.problem.solutes]
        refuse_repeats("species", given)
        self.feeds = [{name: 1.0} for name in given]
        self.species = self.components = given + [name for name in self.named_species if name not in given]

    def _conserves_water(self) -> bool:
        chosen = self.problem.options.water
        for phase in self.water_phases if chosen == "fixed" else ():
            raise InputError(
                f'{phase.name} reaches equilibrium by taking or giving water, which water = "fixed" forbids'
            )
        return chosen != "fixed" if chosen else bool(self.has_solids or self.water_phases)

    @property
    def listed(self) -> list[Listed]:
        return [each for reactant in self.reactants for each in reactant.listed]

    def _phases(self, *roles: int) -> list[Phase]:
        return [each.phase for each in self.listed if each.role in roles]

    @property
    def listed_phases(self) -> list[Phase]:
        return [each.phase for each in self.listed]

    @property
    def solids(self) -> list[Phase]:
        """The pure ones."""
        return self._phases(SOLID, EXCESS_SOLID)

    @property
    def with_amounts(self) -> list[Phase]:
        """Those of `phase_amount`: solids, end members, and gases in finite supply."""
        return [each.phase for each in self.listed if each.role == SOLID or not each.phase.is_gas]

    @property
    def withheld(self) -> list[Phase]:
        return [phase for reactant in self.reactants for phase in reactant.withheld]

    @property
    def has_solids(self) -> bool:
        """Or anything else that has an amount of its own, beside sorbents."""
        return bool(self.solids or self.members or self.kinetics.names)

    @property
    def members(self) -> list[Phase]:
        """Of the solid solutions and the gas phase."""
        return self._phases(MEMBER)

    @property
    def water_phases(self) -> list[Phase]:
        """Ice and vapour, where they may form."""
        pure = self._phases(SOLID, EXCESS_SOLID, GAS)
        return [phase for phase in pure if phase is not self.redox_gas and not self.of_phase(phase).solutes]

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

    @property
    def holds_matter(self) -> bool:
        return any(reactant.holds_matter for reactant in self.reactants)

    @property
    def gas_sets_pressure(self) -> bool:
        return any(reactant.sets_pressure for reactant in self.reactants)

    @property
    def lacking_volumes(self) -> list[str]:
        """The components without one. That of H+ is zero by convention."""
        return [name for name in self.components if name != PROTON and not self.database.species[name].has_volume]

    @property
    def has_volumes(self) -> bool:
        return any(self.database.species[name].has_volume for name in self.components)

    def ions_of(self, compound: str) -> Ions:
        return ions_of(compound, self.database, self.redox)

    def of_species(self, name: str) -> Formation:
        if not self.problem.options.speciate:
            return itself(name)
        return self.redox.with_reservoir(self.redox.rules.of_species(name))

    def of_phase(self, phase: Phase) -> Formation:
        return self.redox.with_reservoir(self.redox.rules.of_phase(phase))

    def moved_by(self, phase: Phase) -> Formation:
        """Return what a mole of a phase adds to the solution. As in PHREEQC, that is its formula."""
        if not (unwritten := unwritten_matter(self.database, phase)):
            return self.of_phase(phase)
        rules = self.redox.rules
        parts = [(rules.of_species(name), moles) for name, moles in unwritten.items()]
        return self.redox.with_reservoir(rules.without_electrons(combine([(rules.of_phase(phase), 1.0), *parts])))

    def reacting(self, phase: Phase) -> Formation:
        """Of a phase that the problem names."""
        if self.of_phase(phase).electrons and not self.free_electrons:
            raise InputError(f'{phase.name} forms by a redox reaction, so it needs a fixed pe or Eh, or pe = "solve"')
        return self.of_phase(phase)

    def as_added(self, name: str) -> Formation:
        """A species in terms of components even where there is no speciation, for the ranges on totals."""
        return self.redox.with_reservoir(self.redox.rules.of_species(name))

    def counted(self, name: str) -> Formation:
        """What a species stands for in the mass balances, H+ aside."""
        entry, formation = self.database.species.get(name), self.of_species(name)
        if entry is None or name in self.components:
            return formation
        if entry.counts_as:
            masters = combine((self.of_species(master), count) for master, count in entry.counts_as.items())
            formation = replace(masters, powers={**masters.solutes, WATER: formation.water})
        is_unbalanced = entry.counts_as or (entry.reaction and not entry.reaction.checked)
        if is_unbalanced and self.problem.options.solves_redox:
            return with_own_hydrogen_and_oxygen(self.database, name, formation)
        return formation

    def formable_phases(self) -> list[Phase]:
        components = set(self.components)
        return [
            phase
            for phase in self.database.phases.values()
            if (formation := self.of_phase(phase)).solutes.keys() <= components
            and self.moved_by(phase).solutes.keys() <= components
            and (self.free_electrons or not formation.electrons)
        ]

    def subset(self, phases: Iterable[Phase]) -> Database:
        """A self-contained database that gives this problem the same answers."""
        database, others = self.database, [name for reactant in self.reactants for name in reactant.kept_names()]
        species = [name for name in others if name in database.species or name in database.sorbed]
        phases = [
            *phases,
            *self.suppressed.phases,
            *(database.phases[name] for name in others if name in database.phases),
        ]
        return self_contained(
            database, [*self.species, *self.suppressed.species, *species], phases, self.kinetics.kept_rates()
        )
