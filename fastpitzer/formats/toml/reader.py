"""Reads fastpitzer's own database format, which docs/databases.md describes."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, StrictBool

from ... import limits
from ...chemistry.database import Database
from ...chemistry.equation import net_terms, parse_equation
from ...chemistry.formula import ELECTRON, WATER, canonical, elements_of
from ...chemistry.records import (
    SHAPE_OF,
    SPECIES_COUNT,
    Covariance,
    DebyeHuckel,
    Parameter,
    ParameterKey,
    Phase,
    Provenance,
    Range,
    Reaction,
    Species,
    StandardState,
)
from ...chemistry.temperature import LN10, ZERO
from ...errors import InputError, at, unknown
from ...schema import Number, Positive, Table, as_table, number, validate
from ...text import parse_toml
from .values import read_function, read_range, read_terms

FORMAT = 3
FROM_STANDARD_STATES = "standard_states"
OF_WATER = "bradley-pitzer"

Status = Literal["published", "derived", "refit", "estimate"]


class _File(Table):
    format: int = 1
    title: str = ""
    extends: str | list[str] = []
    conventions: dict[str, object] = {}
    a_phi: dict[str, object] | None = None
    sources: dict[str, object] = {}
    elements: dict[str, Number] = {}
    species: dict[str, object] = {}
    phases: dict[str, object] = {}
    sorbed: dict[str, object] = {}
    standard_states: dict[str, object] = {}
    parameters: list[object] = []
    covariance: list[object] = []
    gas_pairs: list[object] = []


class _Conventions(Table):
    etheta: StrictBool | None = None
    scale: Literal["none", "macinnes", "nbs"] | None = None
    phreeqc_pressure: StrictBool | None = None
    pressure_corrections: StrictBool | None = None


class _Source(Table):
    citation: str
    range: dict[str, object] = {}
    status: Status = "published"
    note: str = ""


class _Entry(Table):
    source: str | None = None
    range: dict[str, object] = {}
    status: Status | None = None
    note: str | None = None


class _DebyeHuckel(_Entry):
    function: object


class _Reacting(_Entry):
    reaction: object = None
    log_k: object = None
    ln_k: object = None
    check: StrictBool = True


class _Species(_Reacting):
    volume: list[Number] = []
    millero_volume: list[Number] = []
    valence_master: StrictBool = False
    counts_as: dict[str, Number] = {}
    alkalinity: Number | None = None
    weighed_as: str | Positive | None = None
    charge: Annotated[Number, Field(ge=-limits.CHARGE, le=limits.CHARGE)] | None = None
    composition: object = None
    auxiliary: StrictBool = False


class _Sorbed(_Reacting):
    site_of: Literal["exchanger", "surface"] | None = None


class _Phase(_Reacting):
    volume: Number = 0.0
    gas: StrictBool | None = None
    critical_temperature: Positive | None = None
    critical_pressure: Positive | None = None
    acentric_factor: Number = 0.0
    composition: object = None


class _GasPair(Table):
    gases: Annotated[list[str], Field(min_length=2, max_length=2)]
    k: Number


class _StandardState(_Entry):
    gibbs: Number
    entropy: Number | None = None
    heat_capacity: object = 0


class _Interaction(_Entry):
    species: list[str]
    check: StrictBool = True


class _Covariance(Table):
    names: list[str]
    matrix: list[list[Number]]


def _composition(content: object) -> dict[str, float] | None:
    if content is None:
        return None
    with at("composition"):
        atoms = elements_of(content) if isinstance(content, str) else as_table(content)
        if not atoms or min(map(number, atoms.values())) <= 0:
            raise InputError("expected a formula, or a table of positive numbers by element")
        return {element: number(count) for element, count in atoms.items()}


class _Reader:
    def __init__(self, name: str, sources: dict[str, object], labels: list[str]) -> None:
        """`labels` are the species that state a charge, and so keep their names as they are written."""
        self._labels = {canonical(label): label for label in reversed(labels)} | {label: label for label in labels}
        self._unsourced = Provenance(name)
        self._sources = {}
        for key, table in sources.items():
            with at(f"sources.{key}"):
                source = validate(_Source, table)
                self._sources[key] = Provenance(
                    source.citation, read_range(source.range, Range()), source.status, source.note
                )

    def provenance(self, entry: _Entry) -> Provenance:
        if entry.source is None:
            source = self._unsourced
        elif entry.source in self._sources or not self._sources or " " in entry.source:
            source = self._sources.get(entry.source) or Provenance(entry.source)
        else:
            raise unknown("source", entry.source, self._sources)
        note = source.note if entry.note is None else entry.note
        return Provenance(source.citation, read_range(entry.range, source.range), entry.status or source.status, note)

    def spell(self, name: str) -> str:
        return self._labels.get(name) or self._labels.get(canonical(name), canonical(name))

    def _terms(self, reaction: object, of_phase: bool = False) -> tuple[dict[str, float], str | None]:
        """From an equation, or a table with the products positive. Also the formula that a phase's starts with."""
        if not isinstance(reaction, str):
            with at("reaction"):
                return net_terms([], [(self.spell(name), number(n)) for name, n in as_table(reaction).items()]), None
        left, right = parse_equation(reaction)
        formula, coefficient = left.pop(0) if of_phase else (None, 1.0)
        if coefficient != 1:
            raise InputError("the reaction starts with the phase's formula, with a coefficient of 1")
        return {self.spell(name): size for name, size in net_terms(left, right).items()}, formula

    @staticmethod
    def _reaction(entry: _Reacting, terms: dict[str, float]) -> Reaction:
        if (entry.log_k is None) == (entry.ln_k is None):
            raise InputError("a reaction needs either log_k or ln_k")
        if entry.log_k == FROM_STANDARD_STATES:
            return Reaction(terms, ZERO, True, entry.check)
        with at("log_k" if entry.ln_k is None else "ln_k"):
            is_log_k = entry.ln_k is None
            function = read_function(entry.log_k if is_log_k else entry.ln_k, is_log_k, may_lack_data=True)
        return Reaction(terms, function if is_log_k else function * (1 / LN10), False, entry.check)

    def species(self, name: str, table: object) -> Species:
        entry = validate(_Species, table)
        if name in (WATER, ELECTRON):
            raise InputError("water and the electron are always there and take no entry")
        if len(entry.volume) not in (0, 10) or len(entry.millero_volume) not in (0, 6):
            raise InputError("volume has ten numbers, and millero_volume six")
        reaction = None
        if entry.reaction is not None:
            reaction = self._reaction(entry, self._terms(entry.reaction)[0])
            if name not in reaction.terms:
                raise InputError(f"{name} is not in its own reaction")
        elif entry.log_k is not None or entry.ln_k is not None:
            raise InputError("the key 'reaction' is missing")
        volumes = tuple(entry.volume), tuple(entry.millero_volume)
        counts = {self.spell(master): count for master, count in entry.counts_as.items()}
        return Species(
            name,
            self.provenance(entry),
            reaction,
            *volumes,
            entry.valence_master or (entry.auxiliary and reaction is not None),
            counts,
            entry.alkalinity,
            entry.weighed_as,
            stated_charge=entry.charge,
            composition=_composition(entry.composition),
            auxiliary=entry.auxiliary,
        )

    def sorbed(self, name: str, table: object) -> Species:
        entry = validate(_Sorbed, table)
        if (entry.site_of is None) == (entry.reaction is None):
            raise InputError("give a reaction, or site_of for the master species of a site")
        reaction = self._reaction(entry, self._terms(entry.reaction)[0]) if entry.reaction else None
        if reaction and name not in reaction.terms:
            raise InputError(f"{name} is not in its own reaction")
        return Species(name, self.provenance(entry), reaction, sorbent=entry.site_of or "")

    def phase(self, name: str, table: object) -> Phase:
        entry = validate(_Phase, table)
        if entry.reaction is None:
            raise InputError("the key 'reaction' is missing")
        terms, formula = self._terms(entry.reaction, of_phase=True)
        composition = _composition(entry.composition)
        if formula is None and composition is None:
            raise InputError("a reaction that is a table leaves out the phase, which then needs a composition")
        is_gas = name.lower().endswith("(g)") if entry.gas is None else entry.gas
        reaction = self._reaction(entry, terms)
        kelvin, bar = entry.critical_temperature, entry.critical_pressure
        if (kelvin or bar or entry.acentric_factor) and not (kelvin and bar and is_gas):
            raise InputError("critical_temperature and critical_pressure go together, and belong to a gas")
        critical = (kelvin, bar, entry.acentric_factor) if kelvin and bar else ()
        return Phase(
            name, self.provenance(entry), formula or name, reaction, entry.volume, is_gas, critical, composition
        )

    def standard_state(self, name: str, table: object) -> StandardState:
        entry = validate(_StandardState, table)
        return StandardState(self.provenance(entry), entry.gibbs, entry.entropy, read_terms(entry.heat_capacity))

    def parameters(self, table: object) -> list[Parameter]:
        table = as_table(table)
        kinds = [kind for kind in SPECIES_COUNT if kind in table]
        for key in table:
            if key not in kinds and key not in _Interaction.model_fields:
                raise unknown("key", key, [*SPECIES_COUNT, *_Interaction.model_fields])
        entry = validate(_Interaction, {key: table[key] for key in table if key not in kinds})
        species = tuple(map(self.spell, entry.species))
        parameters = []
        for kind in kinds:
            with at(" ".join([kind, *species])):
                if len(species) != SPECIES_COUNT[kind]:
                    raise InputError(f"{kind} takes {SPECIES_COUNT[kind]} species")
                function = read_function(table[kind])
                if kind in SHAPE_OF.values() and function.terms:
                    raise InputError(f"{kind} cannot depend on temperature")
                parameters.append(Parameter(kind, species, function, self.provenance(entry), checked=entry.check))
        return parameters

    def debye_huckel(self, table: object) -> DebyeHuckel:
        entry = validate(_DebyeHuckel, table)
        return DebyeHuckel(
            None if entry.function == OF_WATER else read_function(entry.function), self.provenance(entry)
        )


def _covariance(table: object) -> Covariance:
    entry = validate(_Covariance, table)
    size = len(entry.names)
    if not size or len(entry.matrix) != size or any(len(row) != size for row in entry.matrix):
        raise InputError("the matrix needs one row and one column for each name")
    matrix = np.array(entry.matrix)
    scale = np.sqrt(np.abs(np.diag(matrix))) + 1e-150
    correlation = matrix / np.outer(scale, scale)
    if not np.allclose(correlation, correlation.T, atol=1e-6) or np.linalg.eigvalsh(correlation)[0] < -1e-6:
        raise InputError("the matrix is not symmetric and positive semi-definite")
    return Covariance(tuple(entry.names), tuple(map(tuple, entry.matrix)))


def read_toml_database(text: str, name: str) -> tuple[Database, list[str]]:
    """The file's own entries, and the databases that it extends."""
    content = parse_toml(text)
    if not content:
        raise InputError("it is empty")
    version = content.get("format", FORMAT)
    if isinstance(version, int) and version > FORMAT:
        raise InputError(f"it has database format {version}, newer than {FORMAT}, which this fastpitzer reads; upgrade")
    file = validate(_File, content)
    labels = [key for key, table in file.species.items() if isinstance(table, dict) and "charge" in table]
    reader = _Reader(name, file.sources, labels)
    sections: dict[str, Any] = {}
    for section, read in [
        ("species", reader.species),
        ("phases", reader.phase),
        ("sorbed", reader.sorbed),
        ("standard_states", reader.standard_state),
    ]:
        sections[section] = {}
        for key, table in getattr(file, section).items():
            with at(f"{section}.{key}"):
                key = key if section == "phases" else reader.spell(key)
                if key in sections[section]:
                    raise InputError("it is defined twice")
                sections[section][key] = read(key, table)
    parameters: dict[ParameterKey, Parameter] = {}
    for position, table in enumerate(file.parameters, start=1):
        with at(f"parameters, entry {position}"):
            for parameter in reader.parameters(table):
                if parameter.key in parameters:
                    raise InputError(f"{parameter} is given twice")
                parameters[parameter.key] = parameter
    with at("conventions"):
        conventions = validate(_Conventions, file.conventions).model_dump()
    with at("a_phi"):
        a_phi = None if file.a_phi is None else reader.debye_huckel(file.a_phi)
    with at("covariance"):
        covariances = tuple(map(_covariance, file.covariance))
    with at("gas_pairs"):
        pairs = [validate(_GasPair, table) for table in file.gas_pairs]
    database = Database(
        name,
        file.title,
        parameters=parameters,
        elements=file.elements,
        gas_pairs={(min(pair.gases), max(pair.gases)): pair.k for pair in pairs},
        covariances=covariances,
        a_phi=a_phi,
        **sections,
        **conventions,
    )
    return database, [file.extends] if isinstance(file.extends, str) else file.extends
