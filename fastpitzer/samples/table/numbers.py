"""Numbers as people type them. What could mean two things is refused, never guessed."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, NeedsOptions, shorten
from ...text import plain
from ...units import NUMBER

MARKS = {"point": ".", "comma": ","}
BELOW_DETECTION = {"flag": None, "zero": 0.0, "half": 0.5, "limit": 1.0}  # the share of the limit that is taken
EMPTY = ("flag", "zero")

_NUMBER = re.compile(NUMBER, re.A)
_NUMERIC = re.compile(r"[<>≤≥]?\s*[-+]?[.,]?\d[\d.,' ]*(?:[eE][-+]?\d+)?", re.A)
NOT_DETECTED = re.compile(
    r"n\.? ?[dn]\.?|b\.?d\.?l?\.?|not? ?detect(ed)?|non-?detect|mdl|pql|lod|loq|m?rl|dl|[<≤]\D*", re.I
)
_NO_VALUE = re.compile(r"\D*|#DIV/0!")  # whatever has no digit, which serves for every language
_SENTINEL = re.compile(r"-99+(?:[.,](?:0*|9+))?$")
_NOT_PLAIN = re.compile(r"[^-+0-9eE.,\n]")
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([.,' \u2019])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d*))?", re.A)
# A mark that cannot be a thousands separator
_PROOF = {
    mark: re.compile(rf"^(?![-+]?[1-9]\d{{0,2}}[{mark}]\d{{3}}$)[-+]?\d*[{mark}]\d+(?:[eE][-+]?\d+)?$", re.M | re.A)
    for mark in MARKS.values()
}


class StoredNumber(str):
    """A workbook's numeric cell, which has no decimal mark to be in doubt about."""


class Repeated(str):
    """Two results for one thing, in a long table."""


def has_no_value(cell: str) -> bool:
    return _NO_VALUE.fullmatch(cell) is not None


def looks_numeric(text: str) -> bool:
    return _NUMERIC.fullmatch(plain(text)) is not None


def marks_shown(cells: Iterable[str], known: set[str]) -> set[str]:
    """The decimal marks, beside those known, that these cells prove to be in use."""
    text = plain("\n".join(cells))
    return {mark for mark, proof in _PROOF.items() if mark not in known and mark in text and proof.search(text)}


def decimal_mark(shown: set[str], delimiter: str) -> str:
    """The mark that may be trusted in a number such as 1.234; empty if neither may."""
    if shown:
        return "".join(shown) if len(shown) == 1 else ""
    return "," if delimiter == ";" else "."


@dataclass(frozen=True)
class NumberReader:
    mark: str
    stated: bool = False  # by the user, which makes the other mark a thousands separator
    empty: str = "flag"
    below_detection: str = "flag"

    def _number(self, cell: str) -> float:
        text = plain(cell).strip()
        if grouped := _GROUPED.fullmatch(text):
            whole, separator, fraction = grouped.groups()
            lone = separator in ".," and fraction is None and whole.count(separator) == 1
            if lone and separator != self.mark and not self.stated:
                raise NeedsOptions(
                    f"'{text}' is ambiguous: its mark may be decimal or for thousands; give --decimal point or comma",
                    ("decimal", "comma" if self.mark == "," else "point"),
                )
            if not (lone and separator == self.mark):
                text = f"{whole.replace(separator, '')}.{fraction or ''}"
        text = text.replace(",", ".")
        if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
            raise InputError(f"'{shorten(cell, 30)}' is not a number")
        return float(text)

    def _cell(self, cell: str, is_amount: bool) -> float:
        if isinstance(cell, StoredNumber):
            return float(cell)
        if isinstance(cell, Repeated):
            cause = f"'{shorten(cell, 30)}' is not a number, but several results"
            raise NeedsOptions(f"{cause}; give --repeated first", ("repeated", "first"))
        if is_amount and NOT_DETECTED.fullmatch(cell):
            if self.below_detection == "flag":
                raise NeedsOptions(
                    f"'{cell}' is not a number, and states no detection limit; give --below-detection zero",
                    ("below_detection", "zero"),
                )
            return 0.0
        if is_amount and cell.startswith(("<", "≤")):
            share = BELOW_DETECTION[self.below_detection]
            if share is None:
                raise NeedsOptions(
                    f"'{shorten(cell, 30)}' is below a detection limit; give --below-detection zero, half or limit",
                    ("below_detection", "zero"),
                )
            return share * self._number(cell[1:].removeprefix("="))
        return self._number(cell)

    def _all_at_once(self, cells: Sequence[str]) -> NDArray[np.float64] | None:
        text = "\n".join(cells)
        if _NOT_PLAIN.search(text) or any(mark in text for mark in MARKS.values() if mark != self.mark):
            return None
        try:
            values = np.array(text.replace(",", ".").split("\n"), float)
        except ValueError:
            return None
        return values if len(values) == len(cells) and np.isfinite(values).all() else None

    def column(
        self, cells: Sequence[str], is_amount: bool, has_sentinels: bool = False
    ) -> tuple[NDArray[np.float64], dict[int, InputError], NDArray[np.bool_]]:
        """The values, by row the fault of each cell that cannot be read, and which have no value. Both are NaN.

        With `has_sentinels`, -999 and the like stand for no value.
        """
        values, faults = self._all_at_once(cells), {}
        if values is not None and not (has_sentinels and (values <= -99).any()):
            return values, {}, np.zeros(len(cells), bool)
        marks = {cell for cell in set(cells) if has_no_value(cell) or (has_sentinels and _SENTINEL.match(plain(cell)))}
        marks = {cell for cell in marks if not (is_amount and NOT_DETECTED.fullmatch(cell))}
        values, empty = np.full(len(cells), np.nan), np.fromiter(map(marks.__contains__, cells), bool, len(cells))
        filled = np.flatnonzero(~empty).tolist()
        if (plain_values := self._all_at_once([cells[row] for row in filled])) is not None:
            values[filled] = plain_values
            return values, {}, empty
        for row in filled:
            try:
                values[row] = self._cell(cells[row], is_amount)
            except InputError as error:
                faults[row] = error.with_traceback(None)
        return values, faults, empty
