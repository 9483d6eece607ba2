"""The one description of a chemical system, which calls, recipes, fits and reactors all build.

A `Solution` holds the numbers, which may differ between cells. A `Problem` is the rest, and is the same for all.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Generic, NamedTuple, TypeVar

from ..chemistry.database import SCALES
from ..chemistry.records import Range
from ..errors import InputError, unknown
from ..formats.toml.values import read_range
from ..units import Numbers

CARRIED = "carried"  # conserved; and in a reactor, water is a component that transport moves
WATER_BALANCES = ("fixed", "conserved", CARRIED)

# The dimensions of results, and the rows of saved reactors, are in this order. Any other section follows.
_ORDER = (
    *("conditions", "medium", "add", "solid", "log10 fugacity", "saturation index", "waters"),
    *("gas pressure", "member", "guggenheim", "sorbed", "area"),
)
_RANKS = {section: rank for rank, section in enumerate(_ORDER)}

V = TypeVar("V", covariant=True)
W = TypeVar("W")


class Entry(NamedTuple):
    """One thing that is said of a reactant, such as ("solid", "Gypsum"). A section belongs to one kind of reactant."""

    section: str
    name: str = ""
    owner: str = ""  # the mixture or surface that it is part of

    def __str__(self) -> str:
        return f"{self.section}: {self.name}"


Given = dict[Entry, Numbers]  # the numbers of each cell, as the kernels take them
TEMPERATURE, PRESSURE, ACID, REDOX, ALKALINITY = map(Entry, ("temperature", "pressure", "acid", "redox", "alkalinity"))


def feed(number: int) -> Entry:
    return Entry("feed", str(number))


@dataclass(frozen=True)
class Output:
    """None means the default selection."""

    variables: tuple[str, ...] | None = None
    species: tuple[str, ...] | None = None
    phases: tuple[str, ...] | None = None
    leave_out: tuple[str, ...] = ()  # variables whose name an axis has taken
    also: tuple[str, ...] = ()  # variables that join the selection
    with_held: bool = False  # add the array "held", with a column for each amount that a reactor hands on
    differentiated: int = 0  # add the array "jacobian", with the derivatives by so many of the first solutes


@dataclass(frozen=True)
class Options:
    balance: str | None = None
    scale: str | None = None
    phreeqc_pressure: bool | None = None
    speciate: bool = True  # False takes the solutes as species, at the molalities given
    water: str | None = None  # by default it is conserved with solids, and fixed without
    allow: str | None = None
    suppress: tuple[str, ...] = ()
    range: Range = Range()  # of the database as a whole
    solves_redox: bool = False  # electrons are conserved
    resumes: bool = False  # a step of transport: the solutes are components, and each cell has a last state

    def __post_init__(self) -> None:
        if not isinstance(self.allow, str | None):
            raise InputError('allow is "all"; to name the solids that may form, list them under phases')
        for key, choices in (("scale", SCALES), ("water", WATER_BALANCES), ("allow", ("all",))):
            if getattr(self, key) is not None:
                object.__setattr__(self, key, chosen := str(getattr(self, key)).lower())
                if chosen not in choices:
                    raise unknown(key if key == "scale" else f"value of {key}", chosen, choices)


def database_range(table: Mapping[str, object] | None) -> Range:
    """What a recipe or a call states for its database."""
    if table is not None and not isinstance(table, Mapping):
        raise InputError("range is a table of [lowest, highest] by temperature, pressure, ionic_strength or pH")
    stated = read_range({name: list(v) if isinstance(v, tuple) else v for name, v in (table or {}).items()}, Range())
    if stated.molality and not stated.molality_of:
        raise InputError("range.molality needs molality_of, the weight of each component in it")
    return stated


@dataclass(frozen=True)
class Water:
    """A speciated analysis, as an ingredient."""

    name: str
    molalities: tuple[tuple[str, float], ...]  # by species


@dataclass(frozen=True)
class Problem:
    solutes: tuple[str, ...]
    acid: str | None  # pH or pmH, if one is fixed
    fixed_redox: bool
    options: Options
    output: Output
    fixed_alkalinity: bool = False
    waters: tuple[Water, ...] = ()
    reactants: tuple[Entry, ...] = ()
    only_loads: bool = False  # the sorbents come to equilibrium with the solution, and leave it as it is

    def entries(self, *sections: str) -> list[Entry]:
        return [entry for entry in self.reactants if entry.section in sections]


@dataclass(frozen=True)
class Solution(Generic[V]):
    """The inputs of a calculation, as arrays, or as anything that `map` can turn into arrays."""

    conditions: Mapping[str, V] = field(default_factory=dict)
    medium: Mapping[str, V] = field(default_factory=dict)
    add: Mapping[str, V] = field(default_factory=dict)
    waters: Mapping[Water, V] = field(default_factory=dict)  # the share of the kg of water that each brings
    reactants: Mapping[Entry, V | None] = field(default_factory=dict)  # None where an entry has no number

    def numbers(self, *sections: str) -> dict[Entry, V]:
        """Of the reactants, in these sections."""
        return {key: value for key, value in self.reactants.items() if key.section in sections and value is not None}

    def _places(self) -> list[tuple[str, Hashable]]:
        places = [(name, key) for name, own in vars(self).items() for key, value in own.items() if value is not None]
        return sorted(places, key=lambda place: _RANKS.get(getattr(place[1], "section", place[0]), len(_RANKS)))

    def values(self) -> list[V]:
        return [vars(self)[name][key] for name, key in self._places()]

    def with_values(self, values: Iterable[W]) -> "Solution[W]":
        """In the order of `values`."""
        sections: dict[str, Any] = {name: dict(own) for name, own in vars(self).items()}
        for (name, key), value in zip(self._places(), values, strict=True):
            sections[name][key] = value
        return Solution(**sections)

    def map(self, function: Callable[[V], W]) -> "Solution[W]":
        return self.with_values(map(function, self.values()))

    def within(self, problem: Problem) -> "Solution[V]":
        """With only the reactants of another problem."""
        return replace(self, reactants={key: self.reactants[key] for key in problem.reactants})

    def problem(self, options: Options, output: Output) -> Problem:
        given = self.conditions.keys()
        for rivals in (("pH", "pmH"), ("pe", "Eh")):
            if set(rivals) <= given:
                raise InputError(f"give {rivals[0]} or {rivals[1]}, not both")
        if options.solves_redox and given & {"pe", "Eh"}:
            raise InputError('pe = "solve" finds the redox state, so it cannot also be given as a pe or Eh')
        if bool(self.medium) != ("ionic_strength" in given):
            raise InputError("a medium and an ionic_strength go together: the medium's salts are scaled to it")
        acid = next((name for name in ("pH", "pmH") if name in given), None)
        if options.balance is not None and acid is None:
            raise InputError("balance needs a fixed pH or pmH; without one, the pH itself keeps the charges as given")
        return Problem(
            (*self.medium, *self.add),
            acid,
            "pe" in given or "Eh" in given,
            options,
            output,
            "alkalinity" in given,
            tuple(self.waters),
            tuple(self.reactants),
        )
