"""The stand-in's check of itself: a few cells take the same step in the real library.

Where the two differ, the real library takes the step again with slightly different waters, and then with tighter
kinetic tolerances. A difference counts only if it is beyond what those do to the real library's own answer.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..chemistry.formula import ELECTRON
from ..errors import CellError
from ..expressions.tree import Query, evaluate, in_order
from ..formats.basic.system_total import SYSTEM_TOTAL
from ..phreeqc_input.dump import read_dump
from ..phreeqc_input.matter import matrix_of
from ..phreeqc_input.quantities import FIXED_PRESSURE, Kind, Quantity
from ..units import Floats, Numbers
from .cells.cells import GUESSED_WATER_MOLALITY, Cells
from .cells.contents import Contents, Step
from .output.answers import EXACT, LEAST_GAS, OF_A_GAS
from .output.tables import Filled
from .real.grid import CHARGE, ELEMENTS, HYDROGEN, LEAST_MOLES, NO_VALUE, OXYGEN, Mask, without_dregs
from .replaying import Replayer

CHECKED_CELLS = 4  # of each zone
_BAND_OF_CELSIUS = 50.0
_AGREEMENT = 2e-3  # of the largest amount of an element, or the largest value of a column
_AGREEMENT_OF_RATES = 1e-2  # of the most that has reacted of a kinetic reactant
_ROUNDING = 1e-12  # of a large amount, such as total H
_NEGLIGIBLE = 1e-6  # of the solutes, in a balance that is a difference of them
_UNRESOLVED = 1e-10  # of a balance that PHREEQC solves, such as that of H, or of an element that is mostly sorbed
_SEED = 2e-10  # mol; PHREEQC moves half of this out of a phase whose elements the solution lacks
_IN_PURE_WATER = 1e-6  # mol/kg of solutes, generously
_DILUTION = 1e-3  # by which the waters are changed, to see how much that moves the real library's answer
_TIGHTENINGS = (1e-2, 1e-4)  # of a kinetic tolerance, or of a tenth of what has reacted if that is less
# With fewer stages, PHREEQC takes steps without an estimate of their error.
_THOROUGH = {Kind.STAGES: 6, Kind.BAD_STEPS: 5000}
_LOGARITHMS = ("saturation_index", "ln_gamma")
_DIFFERENCES = ("alkalinity", "charge_balance", "charge_error")
_OF_RATES = ("kinetic_amount", "kinetic_change")
_OF_PHASES = (Query(SYSTEM_TOTAL, "equi"), Query(SYSTEM_TOTAL, "s_s"))
_MARKS = 99.0  # a column that is below minus this marks what is absent


class Disagreement(CellError):
    """The real library gives another answer for the same cells."""


@dataclass
class Schedule:
    """Steps 1, 2, 4, 8 and so on of a model are checked.

    So is the first step of each special sort, such as one with kinetics or after a change. Later steps of that sort are
    checked whenever their number has grown fourfold since the last.
    """

    checks: int = 0
    _steps: int = 0
    _counts: dict[str, int] = field(default_factory=dict)
    _due: dict[str, int] = field(default_factory=dict)
    _band: str = ""
    _banded: tuple[Floats | None, Floats | None] = (None, None)  # the arrays that `_band` was found from

    def band_of_conditions(self, contents: Contents) -> str:
        """Name the sort of a step by its highest temperature and pressure, so that much higher ones are checked."""
        if contents.celsius is not self._banded[0] or contents.atmospheres is not self._banded[1]:
            self._banded = contents.celsius, contents.atmospheres
            decade = math.log10(max(contents.atmospheres.max(), 1.0)) // 1
            self._band = f"{contents.celsius.max() // _BAND_OF_CELSIUS:g}, {decade:g}"
        return self._band

    def cells_to_check(self, sorts: Sequence[str], requested: int) -> int:
        """Count a step of these sorts, and return how many cells of each zone to check. The host's request wins."""
        self._steps += 1
        for sort in sorts:
            self._counts[sort] = self._counts.get(sort, 0) + 1
        is_due = self._steps.bit_count() == 1 or any(self._counts[each] >= self._due.get(each, 1) for each in sorts)
        count = requested or (CHECKED_CELLS if is_due else 0)
        if count:
            self.checks += 1
            self._due |= {sort: 4 * self._counts[sort] for sort in sorts}
        return count


def _extents(step: Step, zone_number: int) -> dict[Quantity, Floats]:
    """Return the mol of each kinetic reactant that have reacted, by the zone's cells."""
    after = step.end.reactants[zone_number] if step.clock.seconds else {}
    return {each: extents for each, extents in after.items() if each.kind is Kind.REACTED}


def born_under_cvode(cells: Cells, step: Step) -> Mask:
    """Find the cells in which a kinetic reactant has formed from nothing, and the real library would use CVODE.

    That integrator goes on dissolving what is not there, and forms none until it has made up for that. Its error does
    not shrink with its tolerance, so it cannot check these cells.
    """
    is_born = np.zeros(cells.grid.count, bool)
    for zone, before, after in zip(cells.zones, step.start.reactants, step.end.reactants, strict=True):
        if zone.has_kinetics and (uses_cvode := before[Quantity(Kind.USES_CVODE)] > 0).any():
            for quantity in (Quantity(Kind.KINETIC, name) for name in zone.names_of(Kind.KINETIC)):
                is_born[zone.cells] |= uses_cvode & (before[quantity] == 0) & (after[quantity] > 0)
    return is_born


def sample(cells: Cells, step: Step, offered: Mask, count: int, turn: int, edited: Sequence[int]) -> Mask:
    """Choose offered cells of each zone that between them hold most of each element and show most of each reaction.

    The others are spread along the zone, and move on with each `turn`.
    """
    chosen = np.zeros(cells.grid.count, bool)
    chosen[list(edited)] = True
    for condition in (step.end.celsius, step.end.atmospheres):
        if np.ptp(condition[offered]):
            chosen[np.where(offered, condition, -np.inf).argmax()] = True
    change = step.end.moles - step.start.moles
    for z, zone in enumerate(cells.zones):
        own, solved = zone.cell_numbers, offered[zone.cells]
        if not solved.any():
            continue
        sizes = np.column_stack([step.end.moles[own, ELEMENTS], change[own, ELEMENTS], *_extents(step, z).values()])
        own, sizes = own[solved], abs(sizes[solved])
        shares = np.sqrt(sizes / np.maximum(sizes.max(axis=0), LEAST_MOLES))
        picked: dict[int, None] = {}
        for _ in range(count - count // 4 if shares.size else 0):
            best = int(shares.sum(axis=1).argmax())
            picked[best] = None
            shares = np.maximum(shares - shares[best], 0.0)
        spread = (np.linspace(0, len(own), count, endpoint=False) + turn * 0.618 * len(own)).astype(int) % len(own)
        chosen[own[list(picked | dict.fromkeys(spread.tolist()))[:count]]] = True
    return chosen & offered


class _Row(NamedTuple):
    """One thing that is compared. Its arrays are by the chosen cells."""

    name: str
    ours: Floats
    allowed: Floats | float


def _dissolved(moles: Floats) -> Floats:
    """Add to a table of mol the H beyond that of water, which shows acids and oxidants."""
    return np.column_stack([moles, moles[:, HYDROGEN] - 2 * moles[:, OXYGEN]])


def _error_of(asked: Query, answer: Numbers, solutes: float) -> Numbers:
    """Return the error that is allowed in one answer to a program. `solutes` is their largest molality, in all."""
    if asked.kind in EXACT:
        return 0.0
    if asked.kind in _LOGARITHMS:
        return _AGREEMENT
    size = np.nan_to_num(np.abs(answer))
    if asked.kind in ("activity", "molality"):  # programs take their logarithms
        return 5 * _AGREEMENT * size
    if asked.kind in ("phase_amount", "phase_change", "member_amount") or asked in _OF_PHASES:
        return _AGREEMENT * np.max(size) + _SEED
    if asked.kind in _DIFFERENCES:
        return _AGREEMENT * np.max(size) + _NEGLIGIBLE * (100 if asked.kind == "charge_error" else solutes)
    return (_AGREEMENT_OF_RATES if asked.kind == "kinetic_change" else _AGREEMENT) * np.max(size)


class Check:
    """The comparison of one step in the chosen cells."""

    def __init__(
        self, replayer: Replayer, step: Step, filled: Sequence[Filled], chosen: Mask, with_output: bool
    ) -> None:
        self._replayer, self._cells, self._step = replayer, replayer.cells, step
        self._filled, self._chosen, self._with_output = filled, chosen, with_output
        self._numbers = np.flatnonzero(chosen).tolist()
        self._kinetic = [(z, quantity) for z in range(len(self._cells.zones)) for quantity in _extents(step, z)]
        self._rows = list(self._solution_rows())
        self._first_kinetic_row = len(self._rows)
        self._rows += [*self._kinetic_rows(), *self._output_rows()]

    def _solution_rows(self) -> Iterator[_Row]:
        step = self._step
        start, end = _dissolved(step.start.moles[step.solved]), _dissolved(step.end.moles[step.solved])
        sizes = np.maximum(abs(start).max(axis=0), abs(end).max(axis=0))
        allowed = _AGREEMENT * sizes + LEAST_MOLES
        reacted = abs(end - start).max(axis=0)[ELEMENTS][:-1].sum()
        allowed[[CHARGE, -1]] += (
            _AGREEMENT * reacted + _NEGLIGIBLE * sizes[ELEMENTS].sum() + _ROUNDING * sizes[HYDROGEN]
        )
        names = [*self._cells.grid.names, "H beyond that of water"]
        for name, ours, own in zip(names, _dissolved(step.end.moles[self._chosen]).T, allowed, strict=True):
            yield _Row(f"the mol of {name}", ours, own)

    def _of_zone(self, zone_number: int, values: Numbers) -> Floats:
        """Pick the chosen cells from an array by a zone's cells. Those of other zones get zeros."""
        spread = np.zeros(self._cells.grid.count)
        spread[self._cells.zones[zone_number].cells] = values
        return spread[self._chosen]

    def _kinetic_rows(self) -> Iterator[_Row]:
        solutes = self._step.end.moles[self._chosen, ELEMENTS].sum(axis=1)
        for z, quantity in self._kinetic:
            extents = np.where(self._step.solved[self._cells.zones[z].cells], _extents(self._step, z)[quantity], 0.0)
            held = self._of_zone(z, self._step.start.reactants[z][quantity._replace(kind=Kind.KINETIC)])
            allowed = _AGREEMENT_OF_RATES * abs(extents).max() + _ROUNDING * held + LEAST_MOLES
            allowed += np.where(held == 0, _UNRESOLVED * solutes, 0.0)  # we take so small a nucleus as none
            yield _Row(f"the mol of {quantity.name} that have reacted", self._of_zone(z, extents), allowed)

    def _output_rows(self) -> Iterator[_Row]:
        for each in self._filled:
            for heading, values in zip(each.output.headings, each.values, strict=True):
                size = abs(values[(values > -_MARKS) & (values < NO_VALUE)]).max(initial=0.0)
                name = f"{heading} in selected output {each.output.number}"
                yield _Row(name, values[self._chosen], _AGREEMENT * size + LEAST_MOLES)

    def _rate_error(self, zone_number: int, asked: Query) -> Floats | float:
        """Return the error that is allowed in the extent of the kinetic reactant that a program asks about, if any."""
        for row, (z, quantity) in enumerate(self._kinetic, start=self._first_kinetic_row):
            if z == zone_number and asked.kind in _OF_RATES and asked.name.casefold() == quantity.name.casefold():
                return self._rows[row].allowed
        return 0.0

    def _lacks_bubble(self, zone_number: int) -> Mask:
        """Find the chosen cells in which a zone's gas phase of fixed pressure has not formed."""
        numbers = self._step.end.reactants[zone_number]
        moles = sum(values for quantity, values in numbers.items() if quantity.kind is Kind.GAS)
        return (self._of_zone(zone_number, moles) < LEAST_GAS) & (FIXED_PRESSURE in numbers)

    def _inherited_errors(self, differs: Mask) -> Floats:
        """Find how far the errors that are allowed in a column's ingredients move it, for the rows that differ."""
        errors = np.zeros((len(self._rows), len(self._numbers)))
        moles = self._step.end.moles[self._chosen]
        solutes = (moles[:, ELEMENTS].sum(axis=1) / moles[:, OXYGEN]).max() * GUESSED_WATER_MOLALITY + _IN_PURE_WATER
        columns = [(each, column) for each in self._filled for column in each.output.columns]
        for row, (filled, column) in enumerate(columns, start=len(self._rows) - len(columns)):
            nodes = in_order([column]) if differs[row].any() else []
            for z, answers in enumerate(filled.answers if nodes else ()):
                own = {asked: self._of_zone(z, answers[asked]) for asked in column.queries}
                is_in_zone, value = self._of_zone(z, 1.0) > 0, evaluate(nodes, own)[column]
                is_unpoised = self._of_zone(z, self._cells.zones[z].is_unpoised()) > 0
                for asked in own:
                    # Where nothing poises the pe, any is as good as another, and an index that follows it has no value.
                    errors[row, is_unpoised & (np.isnan(own[asked]) | (asked == Query("activity", ELECTRON)))] = np.inf
                    if asked.kind in OF_A_GAS:  # for a gas that a cell lacks, PHREEQC gives what it last had
                        errors[row, is_in_zone & (self._lacks_bubble(z) | (np.ndim(answers[asked]) == 0))] = np.inf
                    error = self._of_zone(z, _error_of(asked, answers[asked], solutes)) + self._rate_error(z, asked)
                    moved = [evaluate(nodes, own | {asked: own[asked] + sign * error})[column] for sign in (1, -1)]
                    shift = np.nan_to_num(np.fmax(np.abs(moved[0] - value), np.abs(moved[1] - value)))
                    errors[row] += np.where(is_in_zone, shift, 0.0)
        return errors

    def _theirs(self, start: Contents) -> Floats | None:
        """Return the real library's value of each row after a step from this start, or None if it fails."""
        library, grid = self._replayer.library, self._cells.grid
        if not self._replayer.replay(start, self._chosen, self._step.clock, self._with_output):
            return None
        rows = list(_dissolved(library.moles(grid)[self._chosen]).T)
        dumped = read_dump(library.dump_of(self._chosen)) if self._kinetic else {}
        for z, quantity in self._kinetic:
            extents = np.zeros(len(self._numbers))
            for k, cell in enumerate(self._numbers):
                if self._cells.locations[cell][0] == z:
                    components = dumped[cell]["kinetics"].all("-component")
                    extents[k] = next(each for each in components if each.name == quantity.name).number("-moles")
            rows.append(extents)
        for each in self._filled:
            table = library.table(grid, each.output.number)
            if table.headings != each.output.headings:
                raise Disagreement(f"the real library has other columns in selected output {each.output.number}")
            rows += list(table.values[:, self._chosen])
        return np.array(rows)

    def _sorbed(self) -> Floats:
        """Return the mol of each element that the sorbents hold at the start, shaped (chemistry cell, element)."""
        elements = self._cells.grid.names[ELEMENTS]
        held = np.zeros((self._cells.grid.count, len(elements)))
        for zone, numbers in zip(self._cells.zones, self._step.start.reactants, strict=True):
            for quantity, moles in numbers.items():
                if quantity.kind in (Kind.EXCHANGED, Kind.ON_SURFACE):
                    held[zone.cells] += moles[:, None] * matrix_of([quantity.name], elements)
        return held

    def _other_starts(self, theirs: Floats) -> Iterator[Contents]:
        """Yield starts that differ from the step's own by no more than what the real library cannot resolve."""
        start = self._step.start
        for sign in (1, -1):
            other = start.copy()
            other.moles = start.moles.copy()
            water = start.moles[:, [OXYGEN]]
            other.moles[:, [HYDROGEN, OXYGEN]] += sign * water * [2 * _DILUTION + _UNRESOLVED, _DILUTION]
            other.moles[:, ELEMENTS] += sign * _UNRESOLVED * self._sorbed()
            without_dregs(other.moles)
            yield other
        for factor in _TIGHTENINGS if self._kinetic else ():
            other = start.copy()
            for row, (z, quantity) in enumerate(self._kinetic, start=self._first_kinetic_row):
                for kind, value in _THOROUGH.items():
                    other.reactants[z][Quantity(kind)] = np.full_like(start.reactants[z][quantity], value)
                reacted = max(abs(theirs[row]).max(), abs(self._rows[row].ours).max()) or np.inf
                tolerance = quantity._replace(kind=Kind.TOLERANCE)
                other.reactants[z][tolerance] = factor * np.minimum(start.reactants[z][tolerance], reacted / 10)
            yield other

    def run(self) -> str:
        """Raise Disagreement if the real library differs. If it cannot decide that, return a sentence that says so."""
        if (theirs := self._theirs(self._step.start)) is None:
            return "the real library fails on cells that it was to check, so a step is not checked"
        ours = np.array([row.ours for row in self._rows])
        allowed = np.array([np.broadcast_to(row.allowed, len(self._numbers)) for row in self._rows])
        lowest = highest = theirs

        def differences() -> Mask:
            with np.errstate(invalid="ignore"):
                slack = allowed + (highest - lowest)
                is_near = (lowest - slack <= ours) & (ours <= highest + slack)
            return ~(is_near | (ours == theirs) | ~(np.isfinite(ours) | np.isfinite(theirs)))

        if differences().any():
            allowed = allowed + self._inherited_errors(differences())
        is_complete = True
        for start in self._other_starts(theirs):
            if not differences().any():
                break
            if (other := self._theirs(start)) is None:
                is_complete = False
            else:
                lowest, highest = np.fmin(lowest, other), np.fmax(highest, other)
        if not differences().any():
            return ""
        row, k = np.argwhere(differences())[0]
        difference = (
            f"after the step, chemistry cell {self._numbers[k]} has {ours[row, k]:.6g} for {self._rows[row].name}, "
            f"and in the real library {theirs[row, k]:.6g}"
        )
        if is_complete:
            raise Disagreement(difference)
        return f"results may differ: {difference}; it fails with tighter tolerances, so either may be right"
