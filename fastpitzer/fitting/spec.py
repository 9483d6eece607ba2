"""Reads a fit spec: the database, what to vary, and the files of measurements."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, StrictBool

from .. import limits
from ..chemistry.coefficients import Coefficient, parse_coefficient
from ..chemistry.database import Database
from ..errors import InputError, at, unknown
from ..formats.loading import load_database
from ..schema import Number, Positive, Table, as_table, validate
from ..solve.reactants.kinds import ReactantKeys
from ..text import dump_toml, parse_toml, read_text

SpecSource = str | os.PathLike[str] | Mapping[str, object]

_REACTANT_KEYS = (*ReactantKeys.__annotations__, "allow", "suppress")


class DataTable(Table):
    file: str
    measured: str | Number  # a column, or one value for all rows
    quantity: str | None = None
    sigma: Positive | str = 1.0
    weight: Positive | str = 1.0
    relative: StrictBool | None = None
    columns: dict[str, str] = {}
    where: dict[str, object] = {}
    speciate: StrictBool = True
    balance: str | None = None
    water: str | None = None
    pe: Literal["solve"] | None = None  # a number is a column
    reference_database: str | list[str] | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    empty: str = "flag"
    units: str | None = None  # of solutes whose heading has none


class _SpecFile(Table):
    title: str = ""
    database: str | list[str]
    vary: Annotated[list[str], Field(min_length=1)]
    start: dict[str, Number] = {}
    data: Annotated[list[object], Field(min_length=1)]


@dataclass(frozen=True)
class Spec:
    name: str
    title: str
    directory: Path
    database: Database
    start: dict[Coefficient, float]  # in the order of `vary`
    data: list[tuple[DataTable, dict[str, object]]]  # each with what its solutions react with


def _starting_values(file: _SpecFile, database: Database) -> dict[Coefficient, float]:
    limits.require_at_most(len(file.vary), limits.FITTED_COEFFICIENTS, "the length of vary")
    start: dict[Coefficient, float] = {}
    seen: dict[tuple[object, ...], Coefficient] = {}
    with at("vary"):
        for coefficient in (parse_coefficient(database, text) for text in file.vary):
            if (coefficient.owner, coefficient.term) in seen:
                raise InputError(f"'{coefficient}' is the same number as '{seen[coefficient.owner, coefficient.term]}'")
            seen[coefficient.owner, coefficient.term] = coefficient
            start[coefficient] = coefficient.value(database)
    with at("start"):
        for text, value in file.start.items():
            if parse_coefficient(database, text) not in start:
                raise unknown("entry of vary", text, map(str, start))
            start[parse_coefficient(database, text)] = value
    return start


def read_spec(source: SpecSource) -> Spec:
    if isinstance(source, Mapping):
        name, directory, text = "spec", Path(), dump_toml(source)
    else:
        name, directory, text = str(source), Path(source).parent, read_text(Path(source), limits.RECIPE_BYTES)
    with at(name):
        file = validate(_SpecFile, parse_toml(text))
        with at("database"):
            database = load_database(file.database, directory=directory)
        data = []
        for position, table in enumerate(file.data, start=1):
            with at(f"data, entry {position}"):
                reactants = {key: value for key, value in as_table(table).items() if key in _REACTANT_KEYS}
                data.append((validate(DataTable, table, _REACTANT_KEYS), reactants))
        return Spec(name, file.title, directory, database, _starting_values(file, database), data)
