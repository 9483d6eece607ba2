"""What is to be solved and reported, apart from the numbers that differ between cells."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from ..chemistry.database import SCALES, Database
from ..chemistry.formula import WATER
from ..chemistry.records import Range
from ..chemistry.salts import dissolve, ionic_strength_of
from ..chemistry.temperature import FARADAY, GAS_CONSTANT, LN10, REFERENCE
from ..errors import InputError, unknown
from ..formats.toml.values import read_range
from ..units import ATMOSPHERE, Numbers

EXCESS = "excess"
LOGARITHMS = ("gases", "saturation")  # the sections of a Solution that hold no amounts
UNITS_OF = {"add": "ionic_strength", "phases": "ionic_strength", "gas_pressures": "pressure"}  # as in that condition
GAS_PHASE = "the gas phase"
_LEAST_BAR = 1e-30  # stands for a gas pressure of 0
CARRIED = "carried"  # conserved; and in a reactor, water is a component that transport moves
WATER_BALANCES = ("fixed", "conserved", CARRIED)

Given = dict[str, list[Numbers]]  # the numbers of each cell, by section
Input = tuple[str, int]  # one number of a cell: a section of `given_values`, and a place in it
V = TypeVar("V", covariant=True)
W = TypeVar("W")


@dataclass(frozen=True)
class Output:
    """None means the default selection."""

    variables: tuple[str, ...] | None = None
    species: tuple[str, ...] | None = None
    phases: tuple[str, ...] | None = None
    leave_out: tuple[str, ...] = ()  # variables whose name an axis has taken
    also: tuple[str, ...] = ()  # variables that join the selection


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


def is_solve(pe: object) -> bool:
    return isinstance(pe, str) and pe.strip().lower() == "solve"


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
class Mixture:
    """A solid solution, or the gas phase."""

    name: str
    members: tuple[str, ...]
    is_ideal: bool

    @property
    def is_gas(self) -> bool:
        return self.name == GAS_PHASE


@dataclass(frozen=True)
class Load:
    """A site, or a species on it, of which the system starts with some."""

    name: str
    surface: str = ""  # empty for an exchanger
    equilibrate: bool = False  # of a surface


@dataclass(frozen=True)
class Problem:
    solutes: tuple[str, ...]
    acid: str | None  # pH or pmH, if one is fixed
    fixed_redox: bool
    solids: tuple[tuple[str, bool], ...]  # each with whether it is in excess
    gases: tuple[str, ...]
    targets: tuple[str, ...]  # solids with a saturation index of their own
    options: Options
    output: Output
    fixed_alkalinity: bool = False
    waters: tuple[Water, ...] = ()
    supplies: tuple[str, ...] = ()  # gases at a given pressure
    mixtures: tuple[Mixture, ...] = ()
    fixed_gas_volume: bool = False
    loads: tuple[Load, ...] = ()
    charged_surfaces: tuple[str, ...] = ()  # those with a diffuse layer
    has_solid_mass: bool = False
    only_loads: bool = False  # the sorbents come to equilibrium with the solution, and leave it as it is


@dataclass(frozen=True)
class Solution(Generic[V]):
    """The inputs of a calculation, as arrays, or as anything that `map` can turn into arrays."""

    conditions: Mapping[str, V] = field(default_factory=dict)
    medium: Mapping[str, V] = field(default_factory=dict)
    add: Mapping[str, V] = field(default_factory=dict)
    phases: Mapping[str, V | None] = field(default_factory=dict)  # None is an excess
    gases: Mapping[str, V] = field(default_factory=dict)
    saturation: Mapping[str, V] = field(default_factory=dict)
    waters: Mapping[Water, V] = field(default_factory=dict)  # the share of the kg of water that each brings
    gas_pressures: Mapping[str, V] = field(default_factory=dict)
    members: Mapping[tuple[str, str], V] = field(default_factory=dict)  # starting amounts, by mixture and phase
    guggenheim: Mapping[tuple[str, int], V] = field(default_factory=dict)  # a0 and a1, by mixture
    loads: Mapping[Load, V] = field(default_factory=dict)  # mol
    areas: Mapping[str, V] = field(default_factory=dict)  # m2, by surface with a diffuse layer

    def values(self) -> list[V]:
        return [value for section in vars(self).values() for value in section.values() if value is not None]

    def map(self, function: Callable[[V], W]) -> "Solution[W]":
        """Apply a function to each value, in the order of `values`."""
        sections: dict[str, Any] = {
            name: {key: None if value is None else function(value) for key, value in section.items()}
            for name, section in vars(self).items()
        }
        return Solution(**sections)

    def with_values(self, values: Iterable[W]) -> "Solution[W]":
        remaining = iter(values)
        return self.map(lambda _: next(remaining))

    def problem(self, options: Options, output: Output) -> Problem:
        given = self.conditions.keys()
        for rivals in (("pH", "pmH"), ("pe", "Eh")):
            if set(rivals) <= given:
                raise InputError(f"give {rivals[0]} or {rivals[1]}, not both")
        if options.solves_redox and given & {"pe", "Eh"}:
            raise InputError('pe = "solve" finds the redox state, so it cannot also be given as a pe or Eh')
        if "gas_volume" in given and ("pressure" in given or self.gas_pressures):
            rival = "a pressure" if "pressure" in given else "gas_pressures"
            raise InputError(
                f"a gas phase with a volume sets the pressure itself; give the volume or {rival}, not both"
            )
        if bool(self.medium) != ("ionic_strength" in given):
            raise InputError("a medium and an ionic_strength go together: the medium's salts are scaled to it")
        acid = next((name for name in ("pH", "pmH") if name in given), None)
        if options.balance is not None and acid is None:
            raise InputError("balance needs a fixed pH or pmH; without one, the pH itself keeps the charges as given")
        solids = tuple((name, amount is None) for name, amount in self.phases.items())
        redox = "pe" in given or "Eh" in given
        solutes = (*self.medium, *self.add)
        mixtures = tuple(
            Mixture(name, tuple(phase for own, phase in self.members if own == name), (name, 0) not in self.guggenheim)
            for name in dict.fromkeys(name for name, _ in self.members)
        )
        return Problem(
            *(solutes, acid, redox, solids, tuple(self.gases), tuple(self.saturation), options, output),
            fixed_alkalinity="alkalinity" in given,
            waters=tuple(self.waters),
            supplies=tuple(self.gas_pressures),
            mixtures=mixtures,
            fixed_gas_volume="gas_volume" in given,
            loads=tuple(self.loads),
            charged_surfaces=tuple(self.areas),
            has_solid_mass="solid_mass" in given,
        )


def medium_strength(database: Database, salt: str) -> float:
    ions = dissolve(database, salt)
    if WATER in ions or min(ions.values()) < 0:
        raise InputError(f"{salt} is not a salt of the database's ions, so it has no ionic strength; add it instead")
    return ionic_strength_of(database, ions)


def given_values(solution: Solution[Numbers], database: Database) -> Given:
    """The numbers of each cell as the kernels take them, by section."""
    conditions = solution.conditions
    kelvin = conditions.get("temperature", REFERENCE)
    medium = list(solution.medium.values())
    with np.errstate(all="ignore"):
        pe = (
            conditions["Eh"] * FARADAY / (LN10 * GAS_CONSTANT * kelvin)
            if "Eh" in conditions
            else conditions.get("pe", 0.0)
        )
        if medium:
            target = conditions["ionic_strength"]
            strength = sum(share * medium_strength(database, salt) for salt, share in solution.medium.items())
            # Negative shares must not cancel against a negative strength into positive amounts.
            scale = np.where(
                (strength > 0) & (target >= 0), np.divide(target, strength), np.where(target == 0, 0.0, np.nan)
            )
            medium = [share * scale for share in medium]
        supplied = list(solution.gas_pressures.values())
        volume, mass = conditions.get("gas_volume", 1.0), conditions.get("solid_mass", 1.0)
        return {
            "temperature": [kelvin],
            # Unless it is told otherwise, the solution bears the gases above it.
            "pressure": [conditions.get("pressure", np.fmax(sum(supplied), ATMOSPHERE) if supplied else ATMOSPHERE)],
            "acid": [-LN10 * conditions.get("pH", conditions.get("pmH", 0.0))],
            "redox": [-LN10 * pe],
            "alkalinity": [conditions.get("alkalinity", 0.0)],
            "gas_volume": [np.where(volume > 0, volume, np.nan)] if "gas_volume" in conditions else [],
            "feeds": [*medium, *solution.add.values(), *solution.waters.values()],
            "phases": [0.0 if amount is None else amount for amount in solution.phases.values()],
            "gases": [LN10 * logarithm for logarithm in solution.gases.values()],
            "saturation": [LN10 * logarithm for logarithm in solution.saturation.values()],
            "gas_pressures": [np.log(np.where(bar == 0, _LEAST_BAR, bar)) for bar in supplied],
            "loads": list(solution.loads.values()),
            "areas": [np.where(area >= 0, area, np.nan) for area in solution.areas.values()],
            "solid_mass": [np.where(mass > 0, 0.0, np.nan)] if "solid_mass" in conditions else [],
            "trace": [0.0],
            "members": list(solution.members.values()),
            "guggenheim": list(solution.guggenheim.values()),
        }
