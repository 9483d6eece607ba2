"""Turns the tables of a TOML database into species, phases and parameters."""

import numpy as np

from ...chemistry.equation import net_terms, parse_equation
from ...chemistry.formula import ELECTRON, WATER, canonical, elements_of
from ...chemistry.records import (
    SHAPE_OF,
    SPECIES_COUNT,
    BDot,
    Covariance,
    DebyeHuckel,
    Gamma,
    Parameter,
    Phase,
    Provenance,
    Range,
    Rate,
    Reaction,
    Species,
    StandardState,
)
from ...chemistry.temperature import LN10, ZERO
from ...errors import InputError, at, unknown
from ...schema import as_table, number, validate
from .tables import (
    FROM_STANDARD_STATES,
    OF_WATER,
    BDotTable,
    CovarianceTable,
    DebyeHuckelTable,
    EntryTable,
    GammaTable,
    InteractionTable,
    PhaseTable,
    RateTable,
    ReactingTable,
    SorbedTable,
    SourceTable,
    SpeciesTable,
    StandardStateTable,
)
from .values import read_function, read_range, read_terms


def _composition(content: object) -> dict[str, float] | None:
    if content is None:
        return None
    with at("composition"):
        atoms = elements_of(content) if isinstance(content, str) else as_table(content)
        if not atoms or min(map(number, atoms.values())) <= 0:
            raise InputError("expected a formula, or a table of positive numbers by element")
        return {element: number(count) for element, count in atoms.items()}


def _gamma(content: object) -> Gamma | None:
    with at("gamma"):
        return None if content is None else Gamma(**validate(GammaTable, content).model_dump())


class EntryReader:
    def __init__(self, name: str, sources: dict[str, object], labels: list[str]) -> None:
        """`labels` are the species that state a charge, and so keep their names as they are written."""
        self._labels = {canonical(label): label for label in reversed(labels)} | {label: label for label in labels}
        self._unsourced = Provenance(name)
        self._sources = {}
        for key, table in sources.items():
            with at(f"sources.{key}"):
                source = validate(SourceTable, table)
                self._sources[key] = Provenance(
                    source.citation, read_range(source.range, Range()), source.status, source.note
                )

    def provenance(self, entry: EntryTable) -> Provenance:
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
    def _reaction(entry: ReactingTable, terms: dict[str, float]) -> Reaction:
        if (entry.log_k is None) == (entry.ln_k is None):
            raise InputError("a reaction needs either log_k or ln_k")
        if entry.log_k == FROM_STANDARD_STATES:
            return Reaction(terms, ZERO, True, entry.check)
        with at("log_k" if entry.ln_k is None else "ln_k"):
            is_log_k = entry.ln_k is None
            function = read_function(entry.log_k if is_log_k else entry.ln_k, is_log_k, may_lack_data=True)
        return Reaction(terms, function if is_log_k else function * (1 / LN10), False, entry.check)

    def species(self, name: str, table: object) -> Species:
        entry = validate(SpeciesTable, table)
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
            entry.volume_is_borrowed,
            _gamma(entry.gamma),
            entry.valence_master or (entry.auxiliary and reaction is not None),
            counts,
            entry.alkalinity,
            entry.weighed_as,
            stated_charge=entry.charge,
            composition=_composition(entry.composition),
            auxiliary=entry.auxiliary,
        )

    def sorbed(self, name: str, table: object) -> Species:
        entry = validate(SorbedTable, table)
        if (entry.site_of is None) == (entry.reaction is None):
            raise InputError("give a reaction, or site_of for the master species of a site")
        reaction = self._reaction(entry, self._terms(entry.reaction)[0]) if entry.reaction else None
        if reaction and name not in reaction.terms:
            raise InputError(f"{name} is not in its own reaction")
        return Species(name, self.provenance(entry), reaction, gamma=_gamma(entry.gamma), sorbent=entry.site_of or "")

    def phase(self, name: str, table: object) -> Phase:
        entry = validate(PhaseTable, table)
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
        entry = validate(StandardStateTable, table)
        return StandardState(self.provenance(entry), entry.gibbs, entry.entropy, read_terms(entry.heat_capacity))

    def parameters(self, table: object) -> list[Parameter]:
        table = as_table(table)
        kinds = [kind for kind in SPECIES_COUNT if kind in table]
        for key in table:
            if key not in kinds and key not in InteractionTable.model_fields:
                raise unknown("key", key, [*SPECIES_COUNT, *InteractionTable.model_fields])
        entry = validate(InteractionTable, {key: table[key] for key in table if key not in kinds})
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

    def rate(self, name: str, table: object) -> Rate:
        entry = validate(RateTable, table)
        return Rate(name, self.provenance(entry), entry.basic)

    def b_dot(self, table: object) -> BDot:
        entry = validate(BDotTable, table)
        return BDot(self.provenance(entry), *map(tuple, (entry.temperature, entry.a, entry.b, entry.b_dot, entry.co2)))

    def debye_huckel(self, table: object) -> DebyeHuckel:
        entry = validate(DebyeHuckelTable, table)
        return DebyeHuckel(
            None if entry.function == OF_WATER else read_function(entry.function), self.provenance(entry)
        )


def read_covariance(table: object) -> Covariance:
    entry = validate(CovarianceTable, table)
    size = len(entry.names)
    if not size or len(entry.matrix) != size or any(len(row) != size for row in entry.matrix):
        raise InputError("the matrix needs one row and one column for each name")
    matrix = np.array(entry.matrix)
    scale = np.sqrt(np.abs(np.diag(matrix))) + 1e-150
    correlation = matrix / np.outer(scale, scale)
    if not np.allclose(correlation, correlation.T, atol=1e-6) or np.linalg.eigvalsh(correlation)[0] < -1e-6:
        raise InputError("the matrix is not symmetric and positive semi-definite")
    return Covariance(tuple(entry.names), tuple(map(tuple, entry.matrix)))
