"""Reads fastpitzer's own database format, which docs/databases.md describes."""

from typing import Any

from ...chemistry.database import Database
from ...chemistry.records import (
    Parameter,
    ParameterKey,
)
from ...errors import InputError, at
from ...schema import validate
from ...text import parse_toml
from .entries import EntryReader, read_covariance
from .tables import (
    FORMAT,
    ConventionsTable,
    FileTable,
    GasPairTable,
)


def read_toml_database(text: str, name: str) -> tuple[Database, list[str]]:
    """The file's own entries, and the databases that it extends."""
    content = parse_toml(text)
    if not content:
        raise InputError("it is empty")
    version = content.get("format", FORMAT)
    if isinstance(version, int) and version > FORMAT:
        raise InputError(f"it has database format {version}, newer than {FORMAT}, which this fastpitzer reads; upgrade")
    file = validate(FileTable, content)
    labels = [key for key, table in file.species.items() if isinstance(table, dict) and "charge" in table]
    reader = EntryReader(name, file.sources, labels)
    sections: dict[str, Any] = {}
    for section, read in [
        ("species", reader.species),
        ("phases", reader.phase),
        ("sorbed", reader.sorbed),
        ("standard_states", reader.standard_state),
        ("rates", reader.rate),
    ]:
        sections[section] = {}
        for key, table in getattr(file, section).items():
            with at(f"{section}.{key}"):
                key = key if section in ("phases", "rates") else reader.spell(key)
                place = key.casefold() if section == "rates" else key
                if place in sections[section]:
                    raise InputError("it is defined twice")
                sections[section][place] = read(key, table)
    parameters: dict[ParameterKey, Parameter] = {}
    for position, table in enumerate(file.parameters, start=1):
        with at(f"parameters, entry {position}"):
            for parameter in reader.parameters(table):
                if parameter.key in parameters:
                    raise InputError(f"{parameter} is given twice")
                parameters[parameter.key] = parameter
    with at("conventions"):
        conventions = validate(ConventionsTable, file.conventions).model_dump()
    with at("a_phi"):
        a_phi = None if file.a_phi is None else reader.debye_huckel(file.a_phi)
    with at("b_dot"):
        b_dot = None if file.b_dot is None else reader.b_dot(file.b_dot)
    with at("covariance"):
        covariances = tuple(map(read_covariance, file.covariance))
    with at("gas_pairs"):
        pairs = [validate(GasPairTable, table) for table in file.gas_pairs]
    database = Database(
        name,
        file.title,
        parameters=parameters,
        elements=file.elements,
        gas_pairs={(min(pair.gases), max(pair.gases)): pair.k for pair in pairs},
        covariances=covariances,
        a_phi=a_phi,
        b_dot=b_dot,
        rate_parameters={
            (table, mineral.casefold()): tuple(row)
            for table, rows in file.rate_parameters.items()
            for mineral, row in rows.items()
        },
        **sections,
        **conventions,
    )
    return database, [file.extends] if isinstance(file.extends, str) else file.extends
