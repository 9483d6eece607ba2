"""What decides the redox state of a problem, and so which species are its components."""

import contextlib
import re
from collections.abc import Sequence
from dataclasses import replace

from ...chemistry.database import Database
from ...chemistry.formula import ELECTRON, PROTON
from ...chemistry.records import Phase
from ...chemistry.salts import dissolve
from ...chemistry.stoichiometry import Formation, itself, solve_for, stoichiometry, substitute
from ...errors import InputError
from ..problem import Problem


class Redox:
    """A gas such as H2(g) that can only react by giving up electrons fixes the redox state, and is then `gas`."""

    def __init__(self, database: Database, problem: Problem, gases: Sequence[Phase]) -> None:
        self._database, self._problem = database, problem
        solves = problem.options.solves_redox
        if solves and PROTON not in database.species:
            raise InputError(f'pe = "solve" needs H+, which {database.name} lacks')
        self.rules = stoichiometry(database, problem.fixed_redox or solves)
        self._electron = itself(ELECTRON)
        self.gas: Phase | None = None
        for gas in () if solves else gases:
            if self.is_fixed:
                self._refuse_second(gas)
            elif self.rules.of_phase(gas).electrons or self._is_of_water(gas):
                self.gas, self.rules = gas, stoichiometry(database, True)
                meaning = solve_for(ELECTRON, "gas", self.rules.of_phase(gas))
                self._electron = substitute(meaning, "gas", itself(ELECTRON))

    @property
    def is_fixed(self) -> bool:
        return self._problem.fixed_redox or self.gas is not None

    @property
    def has_free_electrons(self) -> bool:
        """The redox state is fixed or solved for. Otherwise each oxidation state is conserved."""
        return self.is_fixed or self._problem.options.solves_redox

    def _refuse_second(self, gas: Phase) -> None:
        formation = self.with_reservoir(self.rules.of_phase(gas))
        has_no_freedom = self._problem.acid is not None or not formation.solutes
        if formation.electrons and formation.solutes.keys() <= {PROTON} and has_no_freedom:
            raise InputError(f"{gas.name} fixes the redox state, which is already fixed; give one or the other")

    def _is_of_water(self, gas: Phase) -> bool:
        """H2 or O2, which fix the redox state even where the database lets them dissolve."""
        formation = stoichiometry(self._database, True).of_phase(gas)
        return bool(formation.electrons) and formation.solutes.keys() <= {PROTON}

    def with_reservoir(self, formation: Formation) -> Formation:
        """The electron then stands for whatever fixes the redox state."""
        return substitute(formation, ELECTRON, self._electron) if self.gas else formation

    def own_totals(self) -> list[str]:
        """The auxiliary species that are added. As in EQ3NR, they do not follow a fixed redox state."""
        database = self._database
        added: set[str] = set()
        if not (self.is_fixed and any(entry.auxiliary for entry in database.species.values())):
            return []
        for solute in self._problem.solutes:
            with contextlib.suppress(InputError):  # a compound that brings electrons names no species
                for ion in dissolve(database, solute):
                    added |= stoichiometry(database, False).of_species(ion).solutes.keys()
        return [name for name, each in database.species.items() if name in added and each.auxiliary and each.reaction]


def decoupled(database: Database, names: Sequence[str]) -> Database:
    """With these species as basis species."""
    apart = {name: replace(database.species[name], reaction=None, valence_master=False) for name in names}
    return replace(database, species={**database.species, **apart})


def of_oxidation_state(database: Database, text: str) -> set[str]:
    """The components that text such as S(-2) stands for."""
    match = re.fullmatch(r"([A-Z][a-z_]*)\(([-+]?\d)\)", text)
    if match is None:
        return set()
    components = map(
        database.species.__getitem__, filter(stoichiometry(database, False).is_component, database.species)
    )
    alike = (each for each in components if each.key_atoms.keys() == {match[1]})
    return {each.name for each in alike if each.oxidation_number == int(match[2])}
