"""The entries of a database."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from ..errors import InputError
from .formula import beside_water, canonical, charge_of, elements_of
from .temperature import TemperatureFunction, Term, is_term

Bounds = tuple[float, float]

ADDED_CONSTANT = ""  # in place of a name: PHREEQC treats -add_constant as a multiple of a named expression


@dataclass(frozen=True)
class Range:
    """Where an entry is stated to hold. None states nothing."""

    temperature: Bounds | None = None
    pressure: Bounds | None = None
    ionic_strength: Bounds | None = None
    pH: Bounds | None = None
    molality: Bounds | None = None
    # `molality` bounds this weighted sum of dissolved totals; if it is empty, the entry's own salt or species.
    molality_of: tuple[tuple[str, float], ...] = ()

    def stated(self) -> dict[str, Bounds]:
        return {name: bounds for name, bounds in vars(self).items() if bounds and name != "molality_of"}

    def __str__(self) -> str:
        units = {"temperature": "{} K", "pressure": "{} bar", "ionic_strength": "I {}", "pH": "pH {}"}
        parts = [
            units.get(name, "{} mol/kg").format(f"{low:g}" if low == high else f"{low:g}-{high:g}")
            for name, (low, high) in self.stated().items()
        ]
        return ", ".join(parts) or "none stated"


@dataclass(frozen=True)
class Provenance:
    citation: str
    range: Range = Range()
    status: str = "published"  # or derived, refit, estimate
    note: str = ""


@dataclass(frozen=True)
class Reaction:
    """As written, products positive. A phase's own formula is not among the terms."""

    terms: Mapping[str, float]
    log_k: TemperatureFunction
    from_standard_states: bool = False  # then log_k is recomputed whenever databases are merged
    checked: bool = True
    # PHREEQC's -add_logk, until every file that could define the name has been read
    named_terms: tuple[tuple[str, float], ...] = ()


@dataclass(frozen=True)
class NamedExpression:
    """Of a PHREEQC database. The parts are summed apart, because an analytic one overrides the other."""

    analytic: TemperatureFunction
    by_enthalpy: TemperatureFunction
    nested: tuple[tuple[str, float], ...] = ()


class Gamma(NamedTuple):
    """The equation for a species' activity coefficient in an ion-association model."""

    form: str  # davies, wateq, b-dot or b-dot-co2
    ion_size: float = 0.0  # angstrom
    linear: float = 0.0  # kg/mol, for log10


@dataclass(frozen=True)
class BDot:
    """The Debye-Hückel A and B, and B-dot, which are linear between the temperatures."""

    provenance: Provenance
    kelvin: tuple[float, ...]
    a: tuple[float, ...]
    b: tuple[float, ...]
    b_dot: tuple[float, ...]
    co2: tuple[float, ...]  # the five coefficients of Drummond's equation

    def __post_init__(self) -> None:
        if len(self.kelvin) < 2 or any(low >= high for low, high in pairwise(self.kelvin)):
            raise InputError("the B-dot model needs two or more temperatures, which must rise")
        if {len(self.a), len(self.b), len(self.b_dot)} != {len(self.kelvin)} or len(self.co2) != 5:
            raise InputError("the B-dot model needs A, B and B-dot at each temperature, and five coefficients for CO2")


CALCULATED = "CALC_VALUE:"  # begins the name of a Rate that is a program of CALCULATE_VALUES


@dataclass(frozen=True)
class Rate:
    """A rate law in PHREEQC's BASIC. It is read only once a calculation needs it."""

    name: str
    provenance: Provenance
    basic: str


@dataclass(frozen=True)
class Species:
    name: str
    provenance: Provenance
    reaction: Reaction | None = None  # None for a basis species
    volume: tuple[float, ...] = ()  # a1 a2 a3 a4 W, ion size, i1 i2 i3 i4, as in PHREEQC's -Vm
    millero_volume: tuple[float, ...] = ()
    volume_is_borrowed: bool = False  # it then counts in the solution's volume, and moves no constant
    gamma: Gamma | None = None  # by default Davies's for an ion, and 0.1 I for log10 of any other
    valence_master: bool = False  # it stands for an oxidation state
    counts_as: Mapping[str, float] = field(default_factory=dict)  # in the mass balances, if not by its reaction
    # Of a basis species or an oxidation state, where the database departs from chemistry/conventions.py
    alkalinity: float | None = None  # eq/mol
    weighed_as: str | float | None = None  # the formula or the g/mol in which an analysis gives its mass
    # Of exchange and surface species
    sorbent: str = ""  # exchanger or surface, if it is the master species of a site
    unmodelled: str = ""  # options of its file that fastpitzer refuses once the species is needed
    # Where they are stated, the name is only a label
    stated_charge: float | None = None
    composition: Mapping[str, float] | None = None
    auxiliary: bool = False  # an oxidation state that keeps its own total, if it is given one, at a fixed pe

    @property
    def charge(self) -> float:
        return charge_of(self.name) if self.stated_charge is None else self.stated_charge

    @property
    def atoms(self) -> Mapping[str, float]:
        return elements_of(canonical(self.name)) if self.composition is None else self.composition

    @property
    def key_atoms(self) -> dict[str, float]:
        """Of the elements other than those of water."""
        return beside_water(self.atoms)

    @property
    def is_named_by_formula(self) -> bool:
        """Unlike a ligand such as Acetate-."""
        try:
            return self.atoms == elements_of(canonical(self.name))
        except InputError:
            return False

    @property
    def stands_for_element(self) -> bool:
        """A basis species that an element's total can be given as."""
        return self.reaction is None and not self.auxiliary and self.is_named_by_formula

    @property
    def oxidation_number(self) -> float:
        """Of its one element beside hydrogen and oxygen."""
        (count,) = self.key_atoms.values()
        return (self.charge - self.atoms.get("H", 0) + 2 * self.atoms.get("O", 0)) / count

    @property
    def has_volume(self) -> bool:
        return bool(self.volume or self.millero_volume)

    @property
    def has_own_volume(self) -> bool:
        return self.has_volume and not self.volume_is_borrowed


@dataclass(frozen=True)
class Phase:
    name: str
    provenance: Provenance
    formula: str
    reaction: Reaction  # of dissolution; a gas's standard state is 1 bar
    volume: float = 0.0  # cm3/mol
    is_gas: bool = False
    critical_point: tuple[float, ...] = ()  # of a gas: K, bar and the acentric factor
    composition: Mapping[str, float] | None = None  # where it is stated, the formula is only a label

    @property
    def charge(self) -> float:
        return charge_of(self.formula) if self.composition is None else 0.0

    @property
    def solid_volume(self) -> float:
        """What pressure acts on. A gas has its equation of state instead."""
        return 0.0 if self.is_gas else self.volume

    @property
    def atoms(self) -> Mapping[str, float]:
        return elements_of(self.formula) if self.composition is None else self.composition


@dataclass(frozen=True)
class StandardState:
    provenance: Provenance
    gibbs: float  # of formation, kJ/mol
    entropy: float | None  # J/(mol K)
    heat_capacity: Mapping[Term, float]  # J/(mol K), as a plain sum


PAIR_KINDS = ("beta0", "beta1", "beta2", "cphi", "c0", "c1")
SHAPE_OF = {"beta1": "alpha1", "beta2": "alpha2", "c1": "omega"}
SPECIES_COUNT = dict.fromkeys([*PAIR_KINDS, *SHAPE_OF.values(), "theta", "lambda", "epsilon"], 2) | dict.fromkeys(
    ["psi", "zeta", "mu", "eta"], 3
)

ParameterKey = tuple[str, ...]


def parameter_key(kind: str, species: tuple[str, ...]) -> ParameterKey:
    """C0 and C_phi are one parameter in two scales."""
    return ("c0" if kind == "cphi" else kind, *sorted(species))


def default_shape(kind: str, charges: Sequence[float]) -> float:
    sizes = sorted(map(abs, charges))
    if kind == "alpha1":
        return 1.4 if sizes == [2, 2] else 2.0
    if kind == "alpha2":
        return 12.0 if 1 in sizes or sizes == [2, 2] else 50.0
    return 2.5


@dataclass(frozen=True)
class Parameter:
    kind: str
    species: tuple[str, ...]
    function: TemperatureFunction
    provenance: Provenance
    order_matters: bool = False  # PHREEQC's -ALPHAS act only on a beta whose species are in the same order
    checked: bool = False  # the charges of its species must suit its kind

    @property
    def key(self) -> ParameterKey:
        return parameter_key(self.kind, self.species)

    def __str__(self) -> str:
        return " ".join([self.kind, *self.species])


@dataclass(frozen=True)
class DebyeHuckel:
    """A_phi as a database gives it; with no function, from the density and permittivity of water."""

    function: TemperatureFunction | None
    provenance: Provenance


def split_coefficient(text: str) -> tuple[str, tuple[str, ...], list[str]]:
    """The kind, the names and what follows them, from such as 'cphi Fe+2 Cl- 1/T' or 'log_k Soda Niter'."""
    kind, *words = text.split() or [""]
    if kind in SPECIES_COUNT:
        return kind, tuple(words[: SPECIES_COUNT[kind]]), words[SPECIES_COUNT[kind] :]
    end = len(words) - (len(words) > 1 and is_term(words[-1]))
    return kind, (" ".join(words[:end]),) if words else (), words[end:]


@dataclass(frozen=True)
class Covariance:
    """Of the coefficients of one fit, named as in a fit spec."""

    names: tuple[str, ...]
    matrix: tuple[tuple[float, ...], ...]

    def restricted(self, available: set[str]) -> "Covariance | None":
        """To the coefficients whose species and phases are all available."""
        kept = [k for k, name in enumerate(self.names) if available.issuperset(split_coefficient(name)[1])]
        matrix = tuple(tuple(self.matrix[row][column] for column in kept) for row in kept)
        return Covariance(tuple(self.names[k] for k in kept), matrix) if kept else None
