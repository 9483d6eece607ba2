"""Reads a samples file in batches: the numbers of the columns that mean something, and the text of all."""

import itertools
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, at, shorten, unknown
from ..units import refuse_celsius
from .headers import Meaning, is_concentration, split_header
from .numbers import BELOW_DETECTION, EMPTY, MARKS, NumberReader, decimal_mark, marks_shown
from .sheet import Row, read_sheet

Interpreter = Callable[[str], Meaning | None]  # None passes a column through

_BATCH_ROWS = 20_000


@dataclass(frozen=True)
class ReadingOptions:
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    empty: str = "flag"
    below_detection: str = "flag"
    ignore: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name, choices in [("decimal", MARKS), ("empty", EMPTY), ("below_detection", BELOW_DETECTION)]:
            if getattr(self, name) not in (None, *choices):
                raise unknown(f"choice of {name}", getattr(self, name), choices)


@dataclass
class Batch:
    lines: list[int]
    cells: list[list[str]]  # by column
    numbers: dict[int, NDArray[np.float64]]  # by column, as written
    values: dict[Meaning, NDArray[np.float64]]  # in the standard units
    reasons: dict[int, str]  # by row, why it cannot be used

    def reject(self, rows: NDArray[np.bool_], reason: str) -> None:
        for row in np.flatnonzero(rows):
            self.reasons.setdefault(int(row), reason)

    @property
    def rejected(self) -> NDArray[np.bool_]:
        return np.isin(np.arange(len(self.lines)), list(self.reasons))


class SamplesFile:
    """`expected` says what headings the file should have, for the message if it has none."""

    def __init__(
        self, path: str | os.PathLike[str], interpret: Interpreter, options: ReadingOptions, expected: str
    ) -> None:
        self.path, self._options = path, options

        def is_known(header: str) -> bool:
            try:
                return interpret(header) is not None
            except InputError:
                return True

        with at(path):
            self._sheet = read_sheet(Path(path), is_known, options.encoding, options.sheet)
            self.headers, self.notes = self._sheet.headers, self._sheet.notes
            self.meanings = self._interpret(interpret)
            if not self.meanings:
                raise InputError(
                    f"no column names {expected}; the headings are {shorten(', '.join(self.headers), 200)}"
                )
            self._refuse_units_in_titles()
            self._reader = self._survey()

    def _is_candidate(self, header: str) -> bool:
        return bool(header) and {header, split_header(header)[0]}.isdisjoint(self._options.ignore)

    def _interpret(self, interpret: Interpreter) -> dict[int, Meaning]:
        names = [split_header(header)[0] for header in self.headers]
        for ignored in set(self._options.ignore) - {*names, *self.headers}:
            raise unknown("column to ignore", ignored, self.headers)
        meanings: dict[int, Meaning] = {}
        first_of: dict[tuple[str, str], str] = {}
        for position, header in enumerate(self.headers):
            with at(f"column '{shorten(header)}'"):
                if self._is_candidate(header) and (meaning := interpret(header)):
                    if (meaning.kind, meaning.key) in first_of:
                        earlier = first_of[meaning.kind, meaning.key]
                        raise InputError(f"{meaning.key} is already in the column '{earlier}'; remove or --ignore one")
                    meanings[position], first_of[meaning.kind, meaning.key] = meaning, header
        return meanings

    def _refuse_units_in_titles(self) -> None:
        bare = [each.key for each in self.meanings.values() if each.kind == "solute" and not each.has_unit]
        for line, cells in self._sheet.above if bare else ():
            for word in re.findall(r"[^\s,;:=()\[\]]{3,}", " ".join(cells)):
                if is_concentration(word.rstrip(".")) and not word.lower().startswith(("mol/kg", "molal")):
                    raise InputError(
                        f"line {line} mentions {word}, but a heading without a unit means mol/kg; "
                        f"put the unit in each heading, as in '{bare[0]} [{word}]'"
                    )

    def _row_batches(self, size: int) -> Iterator[list[Row]]:
        rows = self._sheet.rows()
        while batch := list(itertools.islice(rows, size)):
            yield batch

    def _survey(self) -> NumberReader:
        """One pass over the whole file, since a decimal mark anywhere decides how 1.234 is read."""
        shown: set[str] = set()
        filled = {position for position, header in enumerate(self.headers) if header}
        self.count = 0
        for batch in self._row_batches(_BATCH_ROWS):
            self.count += len(batch)
            columns = list(itertools.zip_longest(*(cells for _, cells in batch), fillvalue=""))
            filled |= {position for position, column in enumerate(columns) if any(column)}
            shown |= marks_shown(itertools.chain(*(columns[k] for k in self.meanings if k < len(columns))))
        if not self.count:
            raise InputError("it has a header and no rows")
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
        for number, rows in enumerate(self._row_batches(size)):
            columns = list(map(list, itertools.zip_longest(*(cells for _, cells in rows), fillvalue="")))
            columns += [[""] * len(rows)] * (self._columns - len(columns))
            batch = Batch([line for line, _ in rows], columns[: self._columns], {}, {}, self._misaligned(rows))
            for position, meaning in self.meanings.items():
                header = self.headers[position]
                numbers, reasons = self._reader.column(columns[position], meaning.kind == "solute")
                batch.reasons = {row: f"{header}: {reason}" for row, reason in reasons.items()} | batch.reasons
                batch.numbers[position], batch.values[meaning] = numbers, numbers * meaning.factor + meaning.offset
                if meaning.key == "temperature" and not meaning.has_unit and not number:
                    self._refuse_celsius(header, numbers)
            yield batch

    def _refuse_celsius(self, header: str, numbers: NDArray[np.float64]) -> None:
        try:
            refuse_celsius(numbers)
        except InputError:
            raise InputError(
                f"{self.path}: column '{header}' has no unit and is too low for kelvin; "
                f"if it is Celsius, write '{header} [degC]'"
            ) from None

    @property
    def description(self) -> str:
        return "; ".join(f"'{self.headers[position]}' is {each.reading}" for position, each in self.meanings.items())

    @property
    def unused(self) -> list[str]:
        return [
            header for k, header in enumerate(self.headers) if k not in self.meanings and self._is_candidate(header)
        ]
