"""The part of a database that goes into a cube or a saved reactor."""

import re
from collections.abc import Iterable
from dataclasses import replace

from ...chemistry.database import Database
from ...chemistry.formula import CHLORIDE, POTASSIUM
from ...chemistry.records import Phase, Species


def self_contained(
    database: Database, species: Iterable[str], phases: Iterable[Phase], rates: Iterable[str] = ()
) -> Database:
    """With these entries, and all that they refer to."""
    programs = database.programs_for(rates)
    quoted = {text.casefold() for rate in programs.values() for text in re.findall("[\"'](.*?)[\"']", rate.basic)}
    phases = [*phases, *filter(None, map(database.find_phase, sorted(quoted)))]
    kept_phases = {phase.name: phase for phase in [*phases, *database.ices[:1]]}  # ice shows that it is for the cold
    names = {*species, *({CHLORIDE, POTASSIUM} & database.species.keys())}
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
        rates=programs,
        rate_parameters={key: row for key, row in database.rate_parameters.items() if key[1] in quoted},
        standard_states={},
    )
