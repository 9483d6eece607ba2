"""One [[data]] entry of a fit spec: its solutions, measured values and weights."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..chemistry.database import Database
from ..errors import InputError, at, unknown
from ..formats.loading import load_database
from ..samples.analyses import Analyses
from ..samples.molalities import Solutions
from ..samples.table.columns import ReadingOptions
from ..samples.table.headers import DENSITY_UNITS, Meaning, amount_unit, compact_unit, is_unit, split_header
from ..samples.table.reading import Batch, SamplesFile
from ..samples.table.vocabulary import folded
from ..schema import number
from ..solve.description import describe
from ..solve.inputs import ArrayReading
from ..solve.problem import Options, Output, Solution
from ..solve.reactants.solids import AMOUNT, IN_EXCESS
from ..units import Floats, Numbers
from .quantities import Isopiestic, Quantity, Rows, parse_quantity
from .spec import DataTable

_SUMMARY = re.compile(
    r"(sub|grand_)?(totals?|totaal|totale|sum|summe|somme|suma|gesamt|mean|average|avg|median|mittel(wert)?|moyenne"
    r"|media|promedio|std(\.?_?dev)?)\W*"
)
_KD_UNITS = {"m3/kg": 1.0, "l/g": 1.0, **dict.fromkeys(["l/kg", "ml/g", "cm3/g", "dm3/kg"], 1e-3)}


@dataclass(frozen=True)
class Measurements:
    file: str
    lines: np.ndarray
    quantity: Quantity
    rows: Rows
    weights: Floats  # 1 / standard deviation
    relative: bool
    notes: list[str]
    columns: str  # how each was read

    def residuals(self, database: Database, roughly: bool = False) -> Floats:
        """Calculated minus measured, or the logarithm of their ratio; not weighted."""
        with at(self.file), np.errstate(all="ignore"):
            calculated = (self.quantity.roughly if roughly else self.quantity.calculate)(database, self.rows)
            return np.log(calculated / self.rows.measured) if self.relative else calculated - self.rows.measured

    @property
    def kelvin(self) -> Floats:
        return self.rows.solution.conditions["temperature"]

    def ionic_strength(self, database: Database) -> Floats:
        rows, name = self.quantity.solutions(self.rows), "effective_ionic_strength"
        return rows.solve(rows.system(database, Output((name,))))[name]


def _is_heading(header: str, name: str) -> bool:
    return name in (header, split_header(header)[0])


def _position(headers: list[str], name: str) -> int:
    for position, header in enumerate(headers):
        if _is_heading(header, name):
            return position
    raise unknown("column", name, headers)


def _matches(cell: str, wanted: object) -> bool:
    if isinstance(wanted, list):
        return any(_matches(cell, each) for each in wanted)
    if isinstance(wanted, str | bool):
        return cell.casefold() == str(wanted).casefold()
    value = number(wanted)
    try:
        return float(cell.replace(",", ".")) == value
    except ValueError:
        return False


def _selected(samples: SamplesFile, batch: Batch, table: DataTable) -> np.ndarray:
    kept = np.ones(len(batch.lines), bool)
    for name, wanted in table.where.items():
        with at("where"):
            kept &= [_matches(cell, wanted) for cell in batch.cells[_position(samples.headers, name)]]
    if not kept.any():
        raise InputError("where: no row matches")
    return kept


def _summaries(batch: Batch) -> np.ndarray:
    """The rows that sum up others: by a label that few rows have, or because every number is a sum of those above."""
    found = np.zeros(len(batch.lines), bool)
    for cells in batch.cells:
        labelled = np.array([bool(_SUMMARY.fullmatch(folded(cell))) for cell in cells])
        found |= labelled & (labelled.mean() < 0.3)
    numbers = np.column_stack(list(batch.numbers.values()))
    above = np.cumsum(np.nan_to_num(numbers), axis=0) - numbers
    sums = np.isclose(numbers, above, rtol=1e-4, atol=0) & (numbers != 0)
    found[3:] |= ((sums | np.isnan(numbers) | (numbers == 0)).all(axis=1) & (sums.sum(axis=1) > 1))[3:]
    return found


def _scale_of(unit: str | None, quantity: Quantity) -> float:
    """From a column's unit to the quantity's own."""
    own = quantity.units
    if unit is None or compact_unit(unit) == compact_unit(own):
        return 1.0
    if own == "1" and " " in unit and not is_unit(unit):  # a remark, such as "molal scale"
        return 1.0
    amount = amount_unit(unit)
    if compact_unit(own) == "mol/kg":
        if amount and amount.per == "water" and amount.counts == "mol":
            return amount.scale
        raise InputError(f"a measured amount is in mol, mmol or µmol per kg of water, not in '{unit}'; convert it")
    if quantity.name == "kd" and compact_unit(unit) in _KD_UNITS:
        return _KD_UNITS[compact_unit(unit)]
    if quantity.name == "fraction_sorbed" and unit.strip() == "%":
        return 0.01
    if quantity.name == "density" and compact_unit(unit) in DENSITY_UNITS:
        return 1000 * DENSITY_UNITS[compact_unit(unit)]
    raise InputError(f"{quantity} {'has no unit' if own == '1' else f'is in {own}'}, so it cannot be in '{unit}'")


def _open(table: DataTable, directory: Path, analyses: Analyses, quantity: Quantity) -> SamplesFile:
    numeric = [name for name in (table.measured, table.sigma, table.weight) if isinstance(name, str)]

    def interpret(header: str) -> Meaning | None:
        for name in (name for name in numeric if _is_heading(header, name)):
            unit = split_header(header)[1]
            if name == table.weight and name != table.measured:
                return Meaning("number", name, "the weight")
            reading = f"the measured {quantity}" if name == table.measured else "its sigma"
            return Meaning(
                "number", name, reading + f" in {unit}" * bool(unit), _scale_of(unit, quantity), has_unit=bool(unit)
            )
        renamed = next((new for old, new in table.columns.items() if _is_heading(header, old)), None)
        unit = split_header(header)[1]
        if renamed and unit and not split_header(renamed)[1]:  # a new name keeps the heading's unit
            renamed = f"{renamed} [{unit}]"
        if renamed and getattr(analyses.interpret(renamed), "kind", "lacking") == "lacking":
            raise InputError(f"columns: '{renamed}' is neither a solute of the database nor a condition")
        return None if renamed == "" else analyses.interpret(renamed or header)

    options = ReadingOptions(table.encoding, table.decimal, table.sheet, table.empty, units=table.units)
    samples = SamplesFile(directory / table.file, interpret, options, f"the measured '{table.measured}'")
    with at(samples.path):
        for name in [*numeric, *table.columns]:
            _position(samples.headers, name)
    return samples


def _reacting(table: DataTable, reactants: dict[str, object], database: Database) -> tuple[Solution[Numbers], Options]:
    """Beside solids in excess, the molalities reported are those of the saturated solution."""
    given = reactants | {"balance": table.balance, "water": table.water, "pe": table.pe}
    if reactants.get("kinetics"):
        raise InputError("a fit is of measurements at equilibrium, so it takes no kinetics")
    reacting, options = describe(given, ArrayReading())
    if any(map(np.ndim, reacting.values())):
        raise InputError("a reactant has one number for all rows; give rows that differ an entry each")
    with at("phases"):
        solids = [entry for entry in reacting.reactants if entry.section in (AMOUNT, IN_EXCESS)]
        in_excess = [each.section == IN_EXCESS and database.phase(each.name) not in database.ices for each in solids]
    water = options.water or ("fixed" if in_excess and all(in_excess) else None)
    return reacting, replace(options, speciate=table.speciate, water=water)


def _solution(solutions: Solutions) -> Solution[Floats]:
    """One problem for all rows, since a fit solves them together."""
    groups = solutions.groups()
    for row in solutions.batch.reasons if len(groups) > 1 else ():
        raise InputError(f"line {solutions.batch.lines[row]}: {solutions.batch.reasons[row]}")
    if len(groups) > 1:
        raise InputError("some rows have an alkalinity and some have none; put them in separate files")
    return groups[0].solution


def read_measurements(
    table: DataTable, reactants: dict[str, object], database: Database, directory: Path
) -> Measurements:
    analyses, (reacting, options) = Analyses(database), _reacting(table, reactants, database)
    quantity = parse_quantity(database, table.quantity or split_header(str(table.measured))[0])
    samples = _open(table, directory, analyses, quantity)
    if table.reference_database is not None:
        if not isinstance(quantity, Isopiestic):
            raise InputError("reference_database is for isopiestic data")
        quantity.reference_database = load_database(table.reference_database, directory=directory)
    (batch,) = samples.batches(samples.count)
    solution = _solution(Solutions(database, batch, {}, Options(table.balance)))
    if not table.speciate and (
        reacting.reactants or options.allow or table.pe or solution.conditions.keys() - {"temperature", "pressure"}
    ):
        raise InputError("speciate = false takes no pH, pe, phases or gases")
    numbers: dict[Any, Any] = {each.key: values for each, values in batch.values.items() if each.kind == "number"}
    measured, sigma, weight = (numbers.get(key, key) for key in (table.measured, table.sigma, table.weight))
    measured = np.broadcast_to(measured, samples.count)
    meanings = {each.key: each for each in batch.values if each.kind == "number"}
    if isinstance(table.sigma, str) and not meanings[table.sigma].has_unit and table.measured in meanings:
        sigma = sigma * meanings[str(table.measured)].factor  # a bare column is in the measurement's unit
    relative = quantity.relative if table.relative is None else table.relative
    if (
        not (isinstance(table.sigma, str) or relative)
        and "sigma" in table.model_fields_set
        and table.measured in meanings
    ):
        sigma = sigma * meanings[str(table.measured)].factor
    batch.reject((measured <= 0) & (relative or quantity.relative), "the measured value must be above zero")
    batch.reject(np.broadcast_to((sigma <= 0) | (weight < 0), measured.shape), "its sigma or weight is not positive")
    summaries = _summaries(batch)
    kept = _selected(samples, batch, table) & (weight != 0) & ~summaries
    for row in np.flatnonzero(kept & batch.rejected).tolist():
        raise InputError(f"{samples.path}, line {batch.lines[row]}: {batch.reasons[row]}")
    with np.errstate(all="ignore"):
        # A column of sigmas is in the measured value's units.
        weights = np.sqrt(weight) / (sigma / measured if relative and isinstance(table.sigma, str) else sigma)
    solution = solution.map(lambda values: np.broadcast_to(values, kept.shape)[kept])
    conditions = {**solution.conditions, **reacting.conditions}
    rows = Rows(replace(reacting, conditions=conditions, add=solution.add), options, measured[kept])
    explained = [*table.where, *table.columns]
    passed = [*samples.unused, *(samples.headers[position] for position in samples.lacking)]
    unused = [header for header in passed if not any(_is_heading(header, name) for name in explained)]
    notes = [*samples.notes, *analyses.suspicions(unused), *samples.doubts.values()]
    notes += [f"line {batch.lines[row]} sums up other rows, and is left out" for row in np.flatnonzero(summaries)]
    notes = [f"{table.file}: {note}".replace("--units", "the key units") for note in notes]
    weights = np.broadcast_to(weights, kept.shape)[kept]
    columns = "; ".join([samples.description, *(f"'{header}' is not used" for header in unused)])
    return Measurements(table.file, np.array(batch.lines)[kept], quantity, rows, weights, relative, notes, columns)
