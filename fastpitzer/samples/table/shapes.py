"""What tables of other shapes share, and transposed ones, which are turned into one sample a row."""

import itertools
import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ...errors import InputError
from .numbers import looks_numeric
from .vocabulary import folded

Row = tuple[int, list[str]]  # with its line number
Known = Callable[[str], bool]

PARAMETER = re.compile(
    r"(result)?(paramet(er|re|ro)|param|analyte|determinand|constituent|characteristic|variable|component|species"
    r"|element|ion)s?(name)?"
)
UNIT = re.compile(r"(result|measure)*(units?|unite|unidade?|einheit|eenheid)(code)?|uom")


class Reshaped(NamedTuple):
    rows: list[Row]  # the header first
    above: list[Row]
    row_word: str  # what a row's number counts in the file
    note: str


def letters(heading: str) -> str:
    return re.sub(r"[^a-z]", "", folded(heading))


def is_unit_heading(heading: str) -> bool:
    return UNIT.fullmatch(letters(heading)) is not None


def label_column(head: Sequence[Row], is_known: Known) -> int | None:
    """The column that holds the headings, if this table has one sample a column."""
    known = [
        (place, k, cell)
        for place, (_, cells) in enumerate(head)
        for k, cell in enumerate(cells[:200])
        if cell and not looks_numeric(cell) and is_known(cell)
    ]
    for column in range(3):
        labels = [(place, cell) for place, k, cell in known if k == column]
        elsewhere = {place for place, k, cell in known if k != column and cell.upper() != "NA"}  # or it is no value
        if len({cell for _, cell in labels}) < max(len(labels), 2) or any(place >= labels[0][0] for place in elsewhere):
            continue
        # A sample may be called B or K, and a sample in an ordinary table NaCl.
        corners = [letters("".join(head[place][1][column : column + 1])) for place in elsewhere]
        has_numbers = any(looks_numeric(cell) for place, _ in labels for cell in head[place][1][column + 1 :])
        if has_numbers and (all(not c or PARAMETER.fullmatch(c) for c in corners) or "[" in labels[-1][1]):
            return column
    return None


def from_transposed(all_rows: Iterable[Row], column: int, fields_can_shift: bool) -> Reshaped:
    rows = list(all_rows)
    above = list(itertools.takewhile(lambda row: not any(row[1][column + 1 :]), rows))
    rows = rows[len(above) :]
    for line, cells in rows if fields_can_shift else ():
        if any(cells[len(rows[0][1]) :]):
            raise InputError(f"line {line} has more fields than line {rows[0][0]}; is there a decimal comma?")
    columns = itertools.zip_longest(*(cells for _, cells in rows), fillvalue="")
    table = [(k + 1, list(cells)) for k, cells in enumerate(columns) if k >= column and any(cells)]
    return Reshaped(table, above, "column", "it has one sample a column")
