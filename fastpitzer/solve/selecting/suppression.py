"""The species and phases that a problem leaves out by name."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from ...chemistry.database import Database
from ...chemistry.formula import canonical
from ...chemistry.records import Phase
from ...chemistry.stoichiometry import stoichiometry
from ...errors import InputError, unknown
from .redox import of_oxidation_state


class Suppressed(NamedTuple):
    species: set[str]
    phases: list[Phase]


def _phase_or_unknown(database: Database, name: str) -> Phase:
    try:
        return database.phase(name)
    except InputError:
        raise unknown("species or phase", name, [*database.species, *database.phases]) from None


def suppressed(database: Database, names: Iterable[str], listed: list[Phase], named: Collection[str]) -> Suppressed:
    """None may be among the `listed` phases or the `named` species."""
    species: set[str] = set()
    phases: list[Phase] = []
    for name in names:
        if states := of_oxidation_state(database, name):
            rules = stoichiometry(database, False)
            species |= {each for each in database.species if states & rules.of_species(each).solutes.keys()}
            phases += [each for each in database.phases.values() if states & rules.of_phase(each).solutes.keys()]
            continue
        # Where a solid and a solute share a name, both go. X(aq) is the solute alone.
        phase, solute = database.find_phase(name), database.find_species(name) or canonical(name)
        if (solute in database.species or solute in database.sorbed) and (solute == name or not phase):
            species.add(solute)
        elif phase is None:
            phase = _phase_or_unknown(database, name)
        if phase in listed or not species.isdisjoint(named):
            raise InputError(f"{name} is also listed; leave it out in one place or the other")
        phases += [phase] if phase else []
    return Suppressed(species, phases)
