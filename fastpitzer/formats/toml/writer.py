"""Writes a database in fastpitzer's own format, to be read back with the same numbers."""

from collections.abc import Mapping, Sequence

import tomli_w

from ...chemistry.coefficients import check_charges
from ...chemistry.database import CONVENTIONS, Database
from ...chemistry.equation import format_equation
from ...chemistry.records import SHAPE_OF, SPECIES_COUNT, Parameter, Phase, Provenance, Species
from ...errors import InputError
from .tables import OF_WATER
from .values import write_function, write_range

_CRITICAL_KEYS = ("critical_temperature", "critical_pressure", "acentric_factor")
_FUNCTIONS = ("log_k", "function", *SPECIES_COUNT)
_KEYS_OF_FORMAT_2 = {"alkalinity", "weighed_as", "gas_pairs", "sorbed", *_CRITICAL_KEYS}
_KEYS_OF_FORMAT_3 = {"charge", "composition", "auxiliary", "pressure_corrections"}
_KEYS_OF_FORMAT_4 = {"activity_model", "volume_is_borrowed", "rates", "rate_parameters"}


def _given(**values: object) -> dict[str, object]:
    return {key: value for key, value in values.items() if value}


def _stated(**values: object) -> dict[str, object]:
    return {key: value for key, value in values.items() if value is not None}


def _reaction(database: Database, entry: Species | Phase) -> dict[str, object]:
    """Labels may hold anything, so a reaction among them is written as a table."""
    if (reaction := entry.reaction) is None:
        return {}
    has_labels = any(
        database.species[name].stated_charge is not None for name in reaction.terms.keys() & database.species.keys()
    )
    if isinstance(entry, Phase):
        written = reaction.terms if entry.composition else format_equation(reaction.terms, entry.formula)
    else:
        written = reaction.terms if has_labels else format_equation(reaction.terms)
    table = {"reaction": written, "log_k": write_function(reaction.log_k)}
    return table if reaction.checked else {**table, "check": False}


def _gamma(entry: Species) -> dict[str, object]:
    return _given(gamma=entry.gamma and _given(**entry.gamma._asdict()))


def _has_usual_charges(database: Database, parameter: Parameter) -> bool:
    try:
        check_charges(parameter.kind, database.charges_of(parameter))
    except InputError:
        return False
    return True


def _oldest_format(tables: Sequence[Mapping[str, object]]) -> int:
    """That holds these tables, so that earlier releases read what they can."""
    keys = set().union(*tables)
    if keys & _KEYS_OF_FORMAT_4:
        return 4
    has_pieces = any(isinstance(table.get(key), list) for table in tables for key in _FUNCTIONS)
    if has_pieces or keys & _KEYS_OF_FORMAT_3 or any(table.get("scale") == "nbs" for table in tables):
        return 3
    return 2 if keys & _KEYS_OF_FORMAT_2 else 1


def write_toml_database(database: Database) -> str:
    sources: dict[Provenance, str] = {}

    def source(provenance: Provenance) -> dict[str, str]:
        return {"source": sources.setdefault(provenance, f"source{len(sources) + 1}")}

    species = {
        name: _reaction(database, entry)
        | _given(volume=entry.volume, millero_volume=entry.millero_volume)
        | _given(volume_is_borrowed=entry.volume_is_borrowed)
        | _gamma(entry)
        | _given(valence_master=entry.valence_master, counts_as=entry.counts_as, weighed_as=entry.weighed_as)
        | _given(composition=entry.composition, auxiliary=entry.auxiliary)
        | _stated(alkalinity=entry.alkalinity, charge=entry.stated_charge)
        | source(entry.provenance)
        for name, entry in database.species.items()
    }
    phases = {
        name: _reaction(database, phase)
        | _given(volume=phase.volume, composition=phase.composition)
        | {"gas": phase.is_gas}
        | dict(zip(_CRITICAL_KEYS, phase.critical_point, strict=False))
        | source(phase.provenance)
        for name, phase in database.phases.items()
    }
    sorbed = {
        name: _reaction(database, entry) | _gamma(entry) | _given(site_of=entry.sorbent) | source(entry.provenance)
        for name, entry in database.sorbed.items()
    }
    interactions: dict[tuple[object, ...], dict[str, object]] = {}
    for parameter in database.parameters.values():
        if parameter.kind in SHAPE_OF.values():
            continue  # written beside the parameter that it shapes, with the value that takes effect
        names = tuple(sorted(parameter.species))
        table = interactions.setdefault(
            (names, parameter.provenance), {"species": names, **source(parameter.provenance)}
        )
        table[parameter.kind] = write_function(parameter.function)
        if parameter.kind in SHAPE_OF:
            table[SHAPE_OF[parameter.kind]] = database.shape(parameter)
        if not _has_usual_charges(database, parameter):
            table["check"] = False
    a_phi = {}
    if database.a_phi:
        function = database.a_phi.function
        a_phi = {"function": OF_WATER if function is None else write_function(function)}
        a_phi |= source(database.a_phi.provenance)
    b_dot: dict[str, object] = {}
    if own := database.b_dot:
        b_dot = _stated(temperature=own.kelvin, a=own.a, b=own.b, b_dot=own.b_dot, co2=own.co2) | source(own.provenance)
    rates = {rate.name: {"basic": rate.basic, **source(rate.provenance)} for rate in database.rates.values()}
    rate_parameters: dict[str, dict[str, tuple[float, ...]]] = {}
    for (kind, mineral), row in database.rate_parameters.items():
        rate_parameters.setdefault(kind, {})[mineral] = row
    conventions = _stated(**{name: getattr(database, name) for name in CONVENTIONS})
    content = _given(
        title=database.title,
        conventions=conventions,
        a_phi=a_phi,
        b_dot=b_dot,
        sources={
            key: _given(
                citation=origin.citation, status=origin.status, note=origin.note, range=write_range(origin.range)
            )
            for origin, key in sources.items()
        },
        elements=database.elements,
        species=species,
        phases=phases,
        sorbed=sorbed,
        parameters=list(interactions.values()),
        covariance=[{"names": entry.names, "matrix": entry.matrix} for entry in database.covariances],
        gas_pairs=[{"gases": pair, "k": value} for pair, value in database.gas_pairs.items()],
        rates=rates,
        rate_parameters=rate_parameters,
    )
    tables = [
        content,
        conventions,
        a_phi,
        *species.values(),
        *phases.values(),
        *sorbed.values(),
        *interactions.values(),
    ]
    return tomli_w.dumps({"format": _oldest_format(tables), **content})
