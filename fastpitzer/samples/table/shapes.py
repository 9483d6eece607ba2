"""Long and transposed tables, turned into one sample a row."""

import itertools
import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ...errors import InputError
from .headers import with_unit
from .numbers import looks_numeric

Row = tuple[int, list[str]]  # with its line number
Known = Callable[[str], bool]

_PARAMETER = re.compile(
    r"(parameter|param|analyte|determinand|constituent|characteristic|variable|component|species|element|ion)s?(name)?"
)
_VALUE = re.compile(r"(result|measured)?(measure)?value|result|concentration|conc|amount")
_UNIT = re.compile(r"(result|measure)*units?(code)?|uom")
_QUALIFIER = re.compile(r"(result|value)?(qualifier|remark|flag|sign|operator)(code)?")
_OF_A_SAMPLE = re.compile(r"sampl|site|well|station|location|bore|activity|name|date|time|depth|id$")
_OF_A_RESULT = re.compile(r"analy|result|method|prep|limit|labname|labdate")


class Reshaped(NamedTuple):
    rows: list[Row]  # the header first
    above: list[Row]
    row_word: str  # what a row's number counts in the file
    note: str


def _letters(heading: str) -> str:
    return re.sub(r"[^a-z]", "", heading.lower())


def _find(pattern: re.Pattern[str], headings: Sequence[str]) -> int | None:
    return next((k for k, heading in enumerate(headings) if pattern.fullmatch(_letters(heading))), None)


def is_unit_heading(heading: str) -> bool:
    return _UNIT.fullmatch(_letters(heading)) is not None


def long_header(head: Sequence[Row], is_known: Known) -> int | None:
    """The place of the header, if this table has one measurement a row."""
    for place, (_, cells) in enumerate(head):
        parameter = _find(_PARAMETER, cells)
        if parameter is not None and _find(_VALUE, cells) is not None:
            below = [row[parameter] for _, row in head[place + 1 :] if len(row) > parameter]
            is_one_sample = len(set(below)) == len(below) and parameter == 0 and len(cells) == 2
            return place if any(map(is_known, below)) and not is_one_sample else None
    return None


def _naming_columns(headings: Sequence[str], others: list[int], rows: Sequence[Row]) -> list[int]:
    """Those that tell the samples apart. One that differs in every row numbers the results."""
    letters = {k: _letters(headings[k]) for k in others}
    candidates = [k for k in others if not _OF_A_RESULT.search(letters[k])]
    candidates = [k for k in candidates if _OF_A_SAMPLE.search(letters[k])] or candidates
    return [k for k in candidates if len({cells[k] for _, cells in rows}) < len(rows)] or candidates


def from_long(all_rows: Iterable[Row], place: int, fields_can_shift: bool) -> Reshaped:
    rows = list(all_rows)
    above, (header_line, headings), rows = rows[:place], rows[place], rows[place + 1 :]
    roles = [_find(pattern, headings) for pattern in (_PARAMETER, _VALUE, _UNIT, _QUALIFIER)]
    for line, cells in rows:
        if fields_can_shift and any(cells[len(headings) :]):
            raise InputError(f"line {line} has more fields than the header; is there a decimal comma?")
        cells += [""] * (len(headings) - len(cells))
    others = [k for k in range(len(headings)) if k not in roles]
    naming = _naming_columns(headings, others, rows)
    firsts: dict[tuple[str, ...], Row] = {}
    measured: dict[tuple[str, ...], dict[str, str]] = {}
    varying: set[int] = set()
    for line, cells in rows:
        sample = tuple(cells[k] for k in naming)
        first = firsts.setdefault(sample, (line, cells))[1]
        varying |= {k for k in others if cells[k] != first[k]}
        parameter, value, unit, qualifier = ("" if k is None else cells[k] for k in roles)
        value = qualifier[0] + value if qualifier[:1] in ("<", ">") and value[:1] not in "<>" else value
        value = "<" + value if qualifier.upper() in ("U", "ND", "BDL") and value[:1] != "<" else value
        heading = with_unit(parameter, "" if unit.lower() == "none" else unit)
        earlier = measured.setdefault(sample, {}).get(heading) or value
        # Two results for one parameter stay as text, which flags the sample.
        measured[sample][heading] = earlier if value in ("", earlier) else f"{earlier} and {value}"
    kept = [k for k in others if k not in varying]
    parameters = list(dict.fromkeys(itertools.chain(*measured.values())))
    table = [(header_line, [*(headings[k] for k in kept), *parameters])]
    for sample, (line, cells) in firsts.items():
        table.append((line, [*(cells[k] for k in kept), *(measured[sample].get(each, "") for each in parameters)]))
    note = f"it has one measurement a row, and is read as {len(firsts):,} sample(s)"
    note += f" by {', '.join(headings[k] for k in naming)}" * bool(naming)
    note += f"; {', '.join(headings[k] for k in sorted(varying))} vary within one, and are left out" * bool(varying)
    return Reshaped(table, above, "line", note)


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
        elsewhere = {place for place, k, _ in known if k != column}
        if len({cell for _, cell in labels}) < max(len(labels), 2) or any(place >= labels[0][0] for place in elsewhere):
            continue
        # A sample may be called B or K, and a sample in an ordinary table NaCl.
        corners = [_letters(head[place][1][column]) for place in elsewhere]
        has_numbers = any(looks_numeric(cell) for place, _ in labels for cell in head[place][1][column + 1 :])
        if has_numbers and (all(not c or _PARAMETER.fullmatch(c) for c in corners) or "[" in labels[-1][1]):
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
