"""This module reads the list of models, models.toml."""

import tomllib
from dataclasses import dataclass
from pathlib import Path

# These are the keys of a zone, in the order of InitialPhreeqc2Module.
REACTANTS = ("solution", "phases", "exchange", "surface", "gas", "solid_solutions", "kinetics")


@dataclass(frozen=True)
class Source:
    """A source is a repository on GitHub, as owner/name, at one commit."""

    repository: str
    commit: str


@dataclass(frozen=True)
class Model:
    """A model says where its files are and how to drive them. The head of models.toml explains the fields."""

    name: str
    source: Source
    inputs: list[str]
    database: str
    database_source: Source | None
    zones: list[dict[str, int]]
    inflows: list[int]
    seconds: float
    porosity: float = 1.0
    solids_per: str = "water"
    water_component: bool = False
    evaporation: float = 0.0
    temperatures: list[float] | None = None


def read_models() -> list[Model]:
    """Return every model of the list, in its order."""
    listed = tomllib.loads(Path(__file__).with_name("models.toml").read_text())
    sources = {name: Source(**fields) for name, fields in listed["sources"].items()}
    models = []
    for name, fields in listed["models"].items():
        own = name.partition("/")[0]
        holder = fields.pop("database_from", own)
        database_source = None if holder == "package" else sources[holder]
        models.append(Model(name=name, source=sources[own], database_source=database_source, **fields))
    return models
