"""The tables of stated ranges, and of the entries that rest on each."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from fastpitzer_kernels.data import ranges as kernel
from fastpitzer_kernels.data.reactions import NONE

from ...chemistry.database import ION_ASSOCIATION, SIT
from ...chemistry.formula import PROTON
from ...chemistry.records import PAIR_KINDS, Range
from ...chemistry.temperature import EVERYWHERE, ROUNDING, Interval
from ...errors import InputError
from ...units import ZERO_CELSIUS
from ..selecting.selection import Selection
from .pitzer import gibbs_coefficient, interactions
from .tables import Tables

# As far as fastpitzer has been checked, whatever a database states or leaves unstated.
SUPPORTED = Range(temperature=(0.0, 473.15), pressure=(0.0, 1013.25), ionic_strength=(0.0, 50.0))

# For a database that does not state its own limits. docs/model.md gives the reasons.
COLDEST, COLDEST_WITHOUT_ICE = ZERO_CELSIUS - 75.0, ZERO_CELSIUS - 25.0
MOST_SOLUTES = 40.0  # mol/kg
HEAVIEST_SOLUTES = 2000.0  # g/kg
LOWEST_WATER_ACTIVITY = 0.05
STRONGEST = {ION_ASSOCIATION: 0.7, "B-dot": 1.0, SIT: 4.0}  # mol/kg of ionic strength
DILUTE_MODEL = "the activity model, where a Pitzer database is the remedy"

_MEASURES = {
    "temperature": kernel.OF_TEMPERATURE,
    "pressure": kernel.OF_PRESSURE,
    "ionic_strength": kernel.OF_IONIC_STRENGTH,
    "pH": kernel.OF_PH,
}
# A value that a source rounds to its limit is inside. Speciation adds a little to any stated molality.
_SLACK = {"temperature": 0.051, "pH": 1e-6}
_RELATIVE_SLACK = 1e-3
_UNITS = {"temperature": " °C", "pressure": " bar", "pH": ""}

Weights = tuple[tuple[int, float], ...]
Dependant = tuple[str, dict[str, float]]  # its name and its fields


class RangeNames(NamedTuple):
    """Of the rows of the kernels' tables."""

    limits: list[str]
    dependants: list[str]


def _describe_bounds(measure: str, low: float, high: float) -> str:
    low, high = (round(end - ZERO_CELSIUS, 2) if measure == "temperature" else end for end in (low, high))
    if low == high:
        span = f"other than {low:g}"
    elif high == math.inf:
        span = f"below {low:g}"
    else:
        span = (
            f"above {high:g}"
            if low == 0 and measure in ("ionic_strength", "molality")
            else f"outside {low:g} to {high:g}"
        )
    return f"{measure.replace('_', ' ')} {span}{_UNITS.get(measure, ' mol/kg')}"


class RangePacker:
    def __init__(self, tables: Tables, selection: Selection, index: Mapping[str, int]) -> None:
        self._tables, self._selection, self._index = tables, selection, index
        self._dependants: defaultdict[tuple[Range, tuple[Weights, ...]], list[Dependant]] = defaultdict(list)
        self.names = RangeNames([], [])

    def add(
        self, entry: str, stated: Range, condition: int, own: Mapping[str, float] | None = None, **fields: int
    ) -> None:
        """`own` gives the species whose molalities the range bounds by default, with the moles of each per mole."""
        if stated.stated():
            measures = self._molalities(stated, own or {}) if stated.molality else ()
            self._dependants[stated, measures].append((entry, {"condition": condition, "c": NONE, **fields}))

    def add_gap(self, entry: str, defined: Interval, reaction: int) -> None:
        """Where a reaction is left out for want of a log K, nothing says that it would not have mattered."""
        if defined != EVERYWHERE:
            inward = _SLACK["temperature"]
            exact = Range(temperature=(defined[0] + inward + ROUNDING, defined[1] - inward + ROUNDING))
            self.add(f"log K of {entry}", exact, kernel.IF_POSSIBLE, a=reaction)

    def _molalities(self, stated: Range, own: Mapping[str, float]) -> tuple[Weights, ...]:
        if not stated.molality_of:
            return tuple(((self._index[name], 1.0 / moles),) for name, moles in own.items())
        weights = {self._selection.database.find_species(name): weight for name, weight in stated.molality_of}
        contents = {name: self._selection.as_added(name).solutes for name in self._index}
        return (
            tuple(
                (self._index[name], sum(weights.get(part, 0.0) * amount for part, amount in content.items()))
                for name, content in contents.items()
            ),
        )

    def add_model(self) -> None:
        database, index = self._selection.database, self._index
        self.add("the model as a whole", SUPPORTED, kernel.ALWAYS)
        self.add("the range that was given", self._selection.problem.options.range, kernel.ALWAYS)
        if not (database.is_pitzer or self._selection.problem.options.range.ionic_strength):
            strongest = STRONGEST["B-dot" if database.b_dot else str(database.activity_model)]
            self.add(DILUTE_MODEL, Range(ionic_strength=(0.0, strongest)), kernel.ALWAYS)
        if table := database.b_dot:
            self.add("the B-dot table", Range(temperature=(table.kelvin[0], table.kelvin[-1])), kernel.ALWAYS)
        if database.a_phi:
            self.add("A_phi", database.a_phi.provenance.range, kernel.IF_IONS)
        for name in self._selection.species:
            if name not in self._selection.components:
                self.add(name, database.species[name].provenance.range, kernel.IF_ABUNDANT, {name: 1.0}, a=index[name])
        for parameter in interactions(database, index):
            own = dict.fromkeys(parameter.species, 1.0)
            sizes = [abs(charge) for charge in database.charges_of(parameter)]
            if parameter.kind in PAIR_KINDS and all(size == round(size) > 0 for size in sizes):
                divisor = math.gcd(*map(round, sizes))
                own = {name: size / divisor for name, size in zip(parameter.species, sizes[::-1], strict=True)}
            members = dict(zip("abc", (index[name] for name in parameter.species), strict=False))
            function = self._tables.function(gibbs_coefficient(database, parameter))
            self.add(
                " ".join(parameter.species),
                parameter.provenance.range,
                kernel.IF_INTERACTING,
                own,
                parameter=function,
                **members,
            )

    def _add_limit(self, text: str, measure: int, low: float, high: float, weights: Weights = ()) -> None:
        start, stop = self._tables.sparse(weights)
        self._tables.add("limits", measure=measure, start=start, stop=stop, low=low, high=high)
        self.names.limits.append(text)

    def _add_limits(self, stated: Range, measures: tuple[Weights, ...]) -> None:
        species = {i: name for name, i in self._index.items()}
        for name, (low, high) in stated.stated().items():
            text = _describe_bounds(name, low, high)
            low -= _SLACK.get(name, _RELATIVE_SLACK * abs(low))
            high += _SLACK.get(name, _RELATIVE_SLACK * abs(high))
            for weights in measures if name == "molality" else ():
                of = " + ".join(dict(stated.molality_of)) or species[weights[0][0]]
                self._add_limit(f"{text}, by {of}", kernel.OF_MOLALITIES, low if low > 0 else -math.inf, high, weights)
            if name != "molality" and (name != "pH" or PROTON in self._index):
                self._add_limit(text, _MEASURES[name], low, high)

    def _is_stated(self, *measures: str) -> bool:
        """For the database as a whole, or else by every one of the system's parameters."""
        ranges = [parameter.provenance.range for parameter in interactions(self._selection.database, self._index)]
        overall, *each = (
            bool(one.stated().keys() & measures) for one in [self._selection.problem.options.range, *ranges]
        )
        return overall or (bool(each) and all(each))

    def _molar_mass(self, name: str) -> float:
        try:
            return self._selection.database.molar_mass(name)
        except InputError:  # a name that is no formula
            return 0.0

    def _add_default_limits(self) -> None:
        if not self._is_stated("temperature"):
            coldest = COLDEST if self._selection.database.ices else COLDEST_WITHOUT_ICE
            self._add_limits(Range(temperature=(coldest, math.inf)), ())
        if not self._is_stated("ionic_strength", "molality"):
            for unit, weight, most in (("mol", lambda _: 1.0, MOST_SOLUTES), ("g", self._molar_mass, HEAVIEST_SOLUTES)):
                weights = tuple((i, weight(name)) for name, i in self._index.items())
                self._add_limit(f"solutes above {most:g} {unit}/kg", kernel.OF_MOLALITIES, -math.inf, most, weights)
            text = f"water activity below {LOWEST_WATER_ACTIVITY:g}"
            self._add_limit(text, kernel.OF_LN_WATER_ACTIVITY, math.log(LOWEST_WATER_ACTIVITY), math.inf)

    @property
    def limits_ph(self) -> bool:
        return any(stated.pH for stated, _ in self._dependants)

    def finish(self) -> None:
        tables = self._tables
        for (stated, measures), dependants in self._dependants.items():
            starts = {"limit_start": tables.count("limits"), "dependant_start": tables.count("dependants")}
            self._add_limits(stated, measures)
            if stated == SUPPORTED:
                self._add_default_limits()
            for entry, dependant in dependants:
                self.names.dependants.append(entry)
                tables.add("dependants", **dependant)
            tables.add("ranges", **starts, limit_stop=tables.count("limits"), dependant_stop=tables.count("dependants"))
