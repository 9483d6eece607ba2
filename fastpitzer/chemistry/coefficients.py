"""Single numbers of a database, named as in 'beta0 Fe+3 Cl-', 'log_k Halite' or 'cphi Fe+2 Cl- 1/T'."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from ..errors import InputError, at, unknown
from .database import Database
from .formula import canonical
from .records import SHAPE_OF, SPECIES_COUNT, Parameter, Phase, Provenance, Species, parameter_key, split_coefficient
from .temperature import LN10, ONE, ZERO, TemperatureFunction, Term, anchored, parse_term

_CONSTANTS = {"log_k": 1.0, "ln_k": LN10}
_KINDS = [kind for kind in [*SPECIES_COUNT, *_CONSTANTS] if kind not in SHAPE_OF.values()]

Entry = Parameter | Species | Phase


@dataclass(frozen=True)
class Coefficient:
    """One term of one entry's temperature function."""

    kind: str
    names: tuple[str, ...]
    term: Term = ONE

    def __str__(self) -> str:
        return " ".join([self.kind, *self.names, *([] if self.term == ONE else [str(self.term)])])

    @property
    def owner(self) -> tuple[str, ...]:
        """The same for every coefficient of one entry."""
        return ("log_k", *self.names) if self.kind in _CONSTANTS else parameter_key(self.kind, self.names)

    def entry(self, database: Database) -> Entry | None:
        if self.kind not in _CONSTANTS:
            return database.parameters.get(self.owner)
        return (
            database.species.get(self.names[0])
            or database.sorbed.get(self.names[0])
            or database.find_phase(self.names[0])
        )

    def function(self, database: Database) -> TemperatureFunction:
        entry = self.entry(database)
        if isinstance(entry, Parameter):
            return database.as_kind(entry, self.kind)
        return entry.reaction.log_k * _CONSTANTS[self.kind] if entry and entry.reaction else ZERO

    def value(self, database: Database) -> float:
        return self.function(database).coefficient(self.term)


def owner_of(name: str) -> tuple[str, ...]:
    """`Coefficient.owner` from a name that is already spelled as its database spells it."""
    return Coefficient(*split_coefficient(name)[:2]).owner


def parse_coefficient(database: Database, text: str) -> Coefficient:
    with at(f"'{text}'"):
        kind, words, rest = split_coefficient(text)
        if kind not in _KINDS:
            raise unknown("kind of parameter", kind, _KINDS)
        count = SPECIES_COUNT.get(kind, 1)
        if len(words) != count or len(rest) > 1:
            raise InputError(f"{kind} takes {count} name(s), and then at most one temperature term such as 1/T")
        term = ONE
        if rest:
            term, factor = parse_term(rest[0])
            if factor != 1:
                raise InputError(f"write {term} in place of {rest[0]}")
        if kind not in _CONSTANTS:
            names = tuple(database.species_name(word) for word in words)
            check_charges(kind, [database.species[name].charge for name in names])
            return Coefficient(kind, names, term)
        if (sorbed := database.sorbed.get(canonical(words[0]))) and sorbed.reaction:
            return Coefficient(kind, (sorbed.name,), term)
        phase = None if words[0] in database.species else database.find_phase(words[0])
        name = phase.name if phase else database.species_name(words[0])
        if not phase and database.species[name].reaction is None:
            raise InputError(f"{name} is a basis species, so it has no log K")
        return Coefficient(kind, (name,), term)


def check_charges(kind: str, charges: list[float]) -> None:
    signs = sorted((charge > 0) - (charge < 0) for charge in charges)
    allowed, meaning = {
        "theta": ([[1, 1], [-1, -1]], "two ions of the same sign"),
        "lambda": ([[0, 0], [0, 1], [-1, 0]], "a neutral species and any other"),
        "psi": ([[-1, 1, 1], [-1, -1, 1]], "two ions of one sign and one of the other"),
        "zeta": ([[-1, 0, 1]], "a neutral species, a cation and an anion"),
        "eta": ([[0, 1, 1], [-1, -1, 0]], "a neutral species and two ions of the same sign"),
        "mu": ([[0, 0, 0], [0, 0, 1], [-1, 0, 0]], "at least two neutral species"),
    }.get(kind, ([[-1, 1]], "a cation and an anion"))
    if signs not in allowed and kind != "epsilon":
        raise InputError(f"{kind} needs {meaning}")


def with_values(
    database: Database, values: Mapping[Coefficient, float], provenance: Provenance | None = None
) -> Database:
    """A copy of the database with these coefficients set, and their entries' provenance if one is given."""
    for coefficient, value in values.items():
        old = coefficient.function(database)
        is_value = coefficient.term == ONE
        function = anchored(
            value if is_value else old.value, {**old.terms, coefficient.term: value}.items(), old.defined
        )
        entry = coefficient.entry(database)
        origin = provenance or (entry.provenance if entry else Provenance("being fitted"))
        if entry is None or isinstance(entry, Parameter):
            parameter = Parameter(coefficient.kind, entry.species if entry else coefficient.names, function, origin)
            database = replace(database, parameters={**database.parameters, parameter.key: parameter})
            continue
        assert entry.reaction is not None
        log_k = function * (1 / _CONSTANTS[coefficient.kind])
        entry = replace(entry, reaction=replace(entry.reaction, log_k=log_k, from_standard_states=False))
        entry = replace(entry, provenance=origin)
        if isinstance(entry, Phase):
            database = replace(database, phases={**database.phases, entry.name: entry})
        elif entry.name in database.sorbed:
            database = replace(database, sorbed={**database.sorbed, entry.name: entry})
        else:
            database = replace(database, species={**database.species, entry.name: entry})
    return database
