"""One species may be written Ca++ in one file and Ca+2 in another. A database uses one spelling throughout."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from .database import Database
from .records import SPECIES_COUNT, Covariance, Phase, Species, split_coefficient

V = TypeVar("V")
Entry = TypeVar("Entry", Species, Phase)


class _Speller:
    def __init__(self, model: Database) -> None:
        self._model = model

    def name(self, name: str) -> str:
        return self._model.find_species(name) or name

    def keys(self, table: Mapping[str, V]) -> dict[str, V]:
        return {self.name(name): value for name, value in table.items()}

    def reacting(self, entry: Entry) -> Entry:
        if entry.reaction is None:
            return entry
        return replace(entry, reaction=replace(entry.reaction, terms=self.keys(entry.reaction.terms)))

    def species(self, entries: Mapping[str, Species]) -> dict[str, Species]:
        return {
            name: replace(self.reacting(entry), name=name, counts_as=self.keys(entry.counts_as))
            for name, entry in self.keys(entries).items()
        }

    def coefficient(self, text: str) -> str:
        kind, names, rest = split_coefficient(text)
        is_phase = kind not in SPECIES_COUNT and any(map(self._model.find_phase, names))
        return text if is_phase else " ".join([kind, *map(self.name, names), *rest])


def spelled_as(model: Database, database: Database) -> Database:
    """`database`, with each species that `model` has under the name that it has there."""
    if not (model.has_labels or database.has_labels):
        return database
    speller = _Speller(model)
    parameters = (
        replace(each, species=tuple(map(speller.name, each.species))) for each in database.parameters.values()
    )
    return replace(
        database,
        species=speller.species(database.species),
        sorbed=speller.species(database.sorbed),
        phases={name: speller.reacting(phase) for name, phase in database.phases.items()},
        parameters={parameter.key: parameter for parameter in parameters},
        standard_states={**database.standard_states, **speller.keys(database.standard_states)},
        covariances=tuple(
            Covariance(tuple(map(speller.coefficient, each.names)), each.matrix) for each in database.covariances
        ),
    )
