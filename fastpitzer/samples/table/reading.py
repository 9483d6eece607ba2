"""Reads a samples file in batches: the numbers of the columns that mean something, and the text of all."""

import itertools
import os
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, NeedsOptions, Option, at, shorten
from ...units import ZERO_CELSIUS, Floats, refuse_celsius
from .columns import ColumnReader, Interpreter, ReadingOptions
from .headers import Meaning, is_concentration
from .numbers import MARKS, NOT_DETECTED, NumberReader, decimal_mark, marks_shown
from .shapes import Row, is_unit_heading
from .sheet import read_sheet

Flags = NDArray[np.bool_]

USUAL_UNITS = "units", "mg/L"
_BATCH_ROWS = 20_000
_HIGHEST_BARE_BAR, _HIGHEST_VOLTS = 1000.0, 3.0


@dataclass
class Batch:
    lines: list[int]
    cells: list[list[str]]  # by column
    reasons: dict[int, str]  # by row, why it cannot be used
    numbers: dict[int, Floats] = field(default_factory=dict)  # by column, as written
    # In the standard units. An amount has a Meaning for each unit that it comes in, and is 0 in the other rows.
    values: dict[Meaning, Floats] = field(default_factory=dict)
    gaps: dict[str, Flags] = field(default_factory=dict)  # by key, the rows without a value that may lack one
    options: dict[Option, None] = field(default_factory=dict)  # that would let more rows be used

    def reject(self, rows: Flags, reason: str, *options: Option) -> None:
        for row in np.flatnonzero(rows):
            self.reasons.setdefault(int(row), reason)
        self.options |= dict.fromkeys(options if rows.any() else ())

    @property
    def rejected(self) -> Flags:
        return np.isin(np.arange(len(self.lines)), list(self.reasons))


class SamplesFile:
    """`expected` says what headings the file should have, for the message if it has none.

    A row need not have a value for the keys in `optional`.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        interpret: Interpreter,
        options: ReadingOptions,
        expected: str,
        optional: Collection[str] = (),
    ) -> None:
        self.path, self._options, self._optional = path, options, optional
        self._headings = ColumnReader(interpret, options)
        self.doubts: dict[str, str] = {}  # by heading, about the numbers read so far
        self._marks: set[str] = set()
        with at(path):
            self._sheet = read_sheet(Path(path), self._headings.is_known, options)
            self.headers, self.row_word = self._sheet.headers, self._sheet.row_word
            self.meanings, notes = self._headings.read(self.headers, self._sheet.is_long, self._sheet.is_reshaped)
            self.notes = [*self._sheet.notes, *notes]
            self.lacking = {
                k: self.meanings.pop(k) for k, each in list(self.meanings.items()) if each.kind == "lacking"
            }
            if not self.meanings:
                raise InputError(
                    f"no column names {expected}; the headings are {shorten(', '.join(self.headers), 200)}. "
                    "--column 'HEADING=MEANING' says what one holds"
                )
            self._units_column: int | None = None
            self._reader = self._survey()
            self._refuse_units_in_titles()
            self._refuse_totals_without_redox()
            self._note_bare_amounts()

    def _takes_units(self, position: int) -> bool:
        """From the column of units. The options may have given it some, so its heading alone is asked."""
        return self._units_column is not None and self._headings.is_bare(self.headers[position])

    @property
    def bare_amounts(self) -> list[str]:
        """The headings of the solutes that are taken as mol/kg for want of a unit."""
        bare = [k for k, each in self.meanings.items() if each.is_amount and not each.has_unit]
        return [self.headers[k] for k in bare if not self._takes_units(k)]

    def _note_bare_amounts(self) -> None:
        if bare := shorten(", ".join(self.bare_amounts), 200):
            self.doubts["bare"] = f"{bare}: no unit, so read as mol/kg; --units gives one, or confirms this"

    def _refuse_units_in_titles(self) -> None:
        for line, cells in self._sheet.above if self.bare_amounts else ():
            for word in re.findall(r"[^\s,;:=()\[\]]{3,}", " ".join(cells)):
                if is_concentration(word := word.rstrip(".")) and not word.lower().startswith(("mol/kg", "molal")):
                    raise NeedsOptions(
                        f"line {line} mentions {word}, but a heading without a unit means mol/kg; give --units {word}",
                        ("units", word),
                    )

    def _refuse_totals_without_redox(self) -> None:
        totals = {k: each for k, each in self.meanings.items() if each.needs_redox}
        if totals and {"pe", "Eh"}.isdisjoint(each.key for each in self.meanings.values()):
            causes = "; ".join(dict.fromkeys(each.needs_redox for each in totals.values()))
            options = (("column", f"{self.headers[k]}={each.usual_state}") for k, each in totals.items())
            raise NeedsOptions(f"{causes} with --column, or give a column of pe or Eh", *options)

    def rows(self) -> Iterator[Row]:
        return self._sheet.rows()

    def _row_batches(self, size: int) -> Iterator[list[Row]]:
        rows = self.rows()
        while batch := list(itertools.islice(rows, size)):
            yield batch

    def _survey(self) -> NumberReader:
        """One pass over the whole file, since a decimal mark anywhere decides how 1.234 is read."""
        shown: set[str] = set()
        filled: set[int] = set()
        for_units = [k for k, name in enumerate(self.headers) if is_unit_heading(name) and self._is_unused(k)]
        self.count = 0
        for batch in self._row_batches(_BATCH_ROWS):
            self.count += len(batch)
            columns = list(itertools.zip_longest(*(cells for _, cells in batch), fillvalue=""))
            filled |= {position for position, column in enumerate(columns) if any(column)}
            if len(shown) < len(MARKS):
                shown |= marks_shown(itertools.chain(*(columns[k] for k in self.meanings if k < len(columns))), shown)
            for k in for_units:  # "unit" may also be a geological one
                if self._units_column is None and k < len(columns) and any(map(is_concentration, set(columns[k]))):
                    self._units_column = k
        if not self.count:
            raise InputError("it has a header and no rows")
        self._empty_columns = set(range(len(self.headers))) - filled
        self.lacking = {k: each for k, each in self.lacking.items() if k in filled}
        filled |= {position for position, header in enumerate(self.headers) if header}
        self._columns = max(filled) + 1
        self.blank_columns = set(range(self._columns)) - filled
        options = self._options
        mark = MARKS[options.decimal] if options.decimal else decimal_mark(shown, self._sheet.delimiter)
        return NumberReader(mark, bool(options.decimal), options.empty, options.below_detection)

    def _misaligned(self, rows: list[Row]) -> dict[int, str]:
        """A workbook's cells cannot shift, but a stray delimiter shifts those of a text file."""
        headed, width = len(self.headers), self._sheet.width
        hint = "; is there a decimal comma?" * (self._sheet.delimiter == ",")
        return {
            row: f"the row has {len(cells)} fields and the header {headed}{hint}"
            for row, (_, cells) in enumerate(rows if self._sheet.delimiter else ())
            if len(cells) > headed and (len(cells) > width or any(cells[headed:]))
        }

    def batches(self, size: int = _BATCH_ROWS) -> Iterator[Batch]:
        return (self.batch_of(rows, not number) for number, rows in enumerate(self._row_batches(size)))

    def batch_of(self, rows: list[Row], is_first: bool = True) -> Batch:
        columns = list(map(list, itertools.zip_longest(*(cells for _, cells in rows), fillvalue="")))
        columns += [[""] * len(rows)] * (self._columns - len(columns))
        batch = Batch([line for line, _ in rows], columns[: self._columns], self._misaligned(rows))
        quantities: dict[tuple[str, ...], list[int]] = {}
        for position, meaning in self.meanings.items():
            quantities.setdefault(meaning.quantity, []).append(position)
        gaps = {each[0]: self._read_quantity(batch, each, is_first) for each in sorted(quantities.values(), key=min)}
        solutes = [missing for position, missing in gaps.items() if self.meanings[position].is_amount]
        # With one solute, or beside a measured value, an empty cell that is read as zero can only mean pure water.
        may_be_blank = len(solutes) < 2 or any(each.kind == "number" for each in self.meanings.values())
        blank = np.zeros(len(rows), bool) if may_be_blank else np.all(solutes, axis=0)
        batch.reject(blank, "the row has no analysis: no solute has a value")
        for position, missing in gaps.items():
            self._settle_gaps(batch, position, missing & ~blank)
        for position, meaning in self.lacking.items():
            numbers = np.nan_to_num(self._reader.column(batch.cells[position], True, True)[0])
            self._add_amounts(batch, position, meaning, np.abs(numbers))
        return batch

    def _read_quantity(self, batch: Batch, positions: list[int], is_first: bool) -> Flags:
        """Each row takes the first of these columns in which it has something. Returns the rows that have none."""
        first = self.meanings[positions[0]]
        missing = np.ones(len(batch.lines), bool)
        merged = np.full(len(batch.lines), np.nan)
        for position in positions:
            meaning, header = self.meanings[position], self.headers[position]
            cells, has_sentinels = batch.cells[position], meaning.kind != "number" and meaning.key != "Eh"
            numbers, faults, empty = self._reader.column(cells, meaning.is_amount, has_sentinels)
            batch.numbers[position], used = numbers, missing & ~empty
            for row in (row for row in faults if used[row]):
                batch.reasons.setdefault(row, f"{header}: {faults[row]}")
                batch.options |= dict.fromkeys(getattr(faults[row], "options", ()))
            missing &= empty
            if meaning.is_amount:
                self._add_amounts(batch, position, meaning, np.where(used, numbers, 0.0))
                self._check_limits(batch.cells[position], numbers)
            else:
                self._check_bare(meaning, header, numbers[used & ~np.isnan(numbers)], is_first)
                merged = np.where(used, meaning.in_standard_unit(numbers), merged)
        if not first.is_amount:
            batch.values[first] = merged
        return missing

    def _settle_gaps(self, batch: Batch, position: int, missing: Flags) -> None:
        """A mark such as n/a counts as an empty cell."""
        first, header, cells = self.meanings[position], self.headers[position], batch.cells[position]
        marks = {cells[row] for row in np.flatnonzero(missing).tolist()}
        if first.key in self._optional:
            batch.gaps[first.key] = missing
        elif not (first.is_amount and self._options.empty == "zero"):
            hint = "--empty zero reads it as 0" if first.is_amount else "--ignore leaves a column out"
            for row in np.flatnonzero(missing).tolist():
                cause = f"'{shorten(cells[row], 30)}' is not a number" if cells[row] else "the cell is empty"
                batch.reasons.setdefault(row, f"{header}: {cause}; {hint}")
                batch.options[("empty", "zero") if first.is_amount else ("ignore", header)] = None
            return
        self._marks |= marks - {""}
        if self._marks:
            self.doubts["marks"] = f"these count as empty cells: {shorten(', '.join(sorted(self._marks)), 200)}"

    def _add_amounts(self, batch: Batch, position: int, meaning: Meaning, numbers: Floats) -> None:
        parts, header, is_used = [(meaning, numbers)], self.headers[position], meaning.kind == "solute"
        if self._units_column is not None and self._takes_units(position):
            parts = [(meaning, np.zeros_like(numbers))]
            units = np.array(batch.cells[self._units_column])
            for unit in dict.fromkeys(batch.cells[self._units_column]):
                own = np.where(units == unit, numbers, 0.0)
                try:
                    if not (unit or self._options.units):
                        batch.reject(
                            (own != 0) & is_used, f"{header}: its unit is empty; --units gives one", USUAL_UNITS
                        )
                        continue
                    parts.append((self._headings.meaning(header, unit) or meaning, own))
                except InputError as error:
                    remedies = [self._headings.remedy(header, error)] if isinstance(error, NeedsOptions) else []
                    hints = [f"; give --{name} '{value}'" for name, value in remedies]
                    batch.reject((own != 0) & is_used, f"{header}: {error}{''.join(hints)}", *remedies)
        for each, own in parts:
            batch.values[each] = batch.values.get(each, 0.0) + own * each.factor

    def _check_limits(self, cells: list[str], numbers: Floats) -> None:
        zeros = np.flatnonzero(numbers == 0) if self._options.below_detection in ("half", "limit") else ()
        if any(map(NOT_DETECTED.fullmatch, {cells[row] for row in zeros})):
            self.doubts[""] = "cells such as n.d. and <MDL state no detection limit, so they are read as 0"

    def _check_bare(self, meaning: Meaning, header: str, numbers: Floats, may_refuse: bool) -> None:
        """A condition without a unit, whose numbers speak of another than the standard one."""
        if meaning.has_unit or meaning.kind != "condition" or not len(numbers):
            return
        remedy = f"give --column '{header}={meaning.key} [%s]'"
        if meaning.key == "temperature":
            try:
                refuse_celsius(np.median(numbers) if may_refuse else None)
            except InputError:
                raise NeedsOptions(
                    f"{self.path}: column '{header}' has no unit and is too low for kelvin; "
                    f"if it is Celsius, {remedy % 'degC'}, and if it is Fahrenheit, degF",
                    ("column", f"{header}=temperature [degC]"),
                ) from None
            if numbers.min() < ZERO_CELSIUS or (numbers == numbers.round()).all():
                self.doubts[header] = (
                    f"the column '{header}' has no unit and is ambiguous: it is read as kelvin; "
                    f"if it is Fahrenheit, {remedy % 'degF'}"
                )
        elif meaning.key == "pressure" and numbers.max() > _HIGHEST_BARE_BAR:
            self.doubts[header] = f"the column '{header}' has no unit and is read as bar; if not, {remedy % 'psi'}"
        elif meaning.key == "Eh" and np.abs(numbers).max() > _HIGHEST_VOLTS:
            self.doubts[header] = f"the column '{header}' has no unit and is read as volts; if not, {remedy % 'mV'}"

    @property
    def description(self) -> str:
        def reading(position: int, meaning: Meaning) -> str:
            if self._units_column is None or not (meaning.is_amount and self._takes_units(position)):
                return meaning.reading
            return f"{meaning.key} in the row's '{self.headers[self._units_column]}'"

        return "; ".join(f"'{self.headers[k]}' is {reading(k, self.meanings[k])}" for k in sorted(self.meanings))

    def _is_unused(self, position: int) -> bool:
        is_read = position in self.meanings or position in self.lacking
        return not is_read and self._headings.is_candidate(self.headers[position])

    @property
    def unused(self) -> list[str]:
        """The headings of the columns that hold something and are passed through."""
        return [name for k, name in enumerate(self.headers) if self._is_unused(k) and k not in self._empty_columns]
