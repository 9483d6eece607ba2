"""The cells of a CSV, TSV or xlsx file, as text, and where its header is."""

import csv
import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ... import limits
from ...errors import InputError, NeedsOptions, shorten, unknown
from ...text import decode, needs_code_page, read_bytes
from .columns import ReadingOptions
from .headers import is_unit, with_unit
from .long_tables import from_long, long_header
from .numbers import StoredNumber, looks_numeric
from .shapes import Known, Row, from_transposed, label_column

Rows = Callable[[], Iterator[Row]]

_DELIMITERS = ";,\t|"  # with one column the first wins, so that a decimal comma stays inside its cell
_SEARCHED_ROWS = 100
_SURE = 10**6  # the score of a long table, whose headings no wrong delimiter would give
_OLD_EXCEL, _ZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"


@dataclass
class Sheet:
    all_rows: Rows
    delimiter: str = ""
    headers: list[str] = field(default_factory=list)
    above: list[Row] = field(default_factory=list)  # titles and the like
    width: int = 0  # the most fields that a sound row has
    notes: list[str] = field(default_factory=list)
    skipped: int = 0
    score: tuple[int, int, int] = (0, 0, 0)
    is_reshaped: bool = False
    is_long: bool = False
    row_word: str = "line"  # what the number of a row counts

    def rows(self) -> Iterator[Row]:
        """Those below the header that are not blank."""
        return itertools.islice(self.all_rows(), self.skipped, None)


def _unquoted_rows(text: str, delimiter: str) -> Iterator[Row]:
    """Several times faster than the csv module."""
    first = 1
    for match in re.finditer(r"(?s).{1,100000}[^\n]*\n?", text):
        lines = match[0].removesuffix("\n").split("\n")
        rows = (line.split(delimiter) for line in lines)
        if re.search(r"[^\S\n]", match[0]):
            rows = (list(map(str.strip, cells)) for cells in rows)
        yield from (row for row in enumerate(rows, first) if any(row[1]))
        first += len(lines)


def _delimited_rows(text: str, delimiter: str, strict: bool = True) -> Iterator[Row]:
    return _quoted_rows(text, delimiter, strict) if '"' in text else _unquoted_rows(text, delimiter)


def _quoted_rows(text: str, delimiter: str, strict: bool) -> Iterator[Row]:
    lines = (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
    # The strict reader takes no space after a closing quote.
    padding = re.compile(rf'(?<=[^"{re.escape(delimiter)}]") +(?={re.escape(delimiter)}|$)')
    lines = (padding.sub("", line) if '" ' in line else line for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for cells in reader:
            cells = list(map(str.strip, cells))
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(f"line {line}: a quote is not closed, or text follows it ({error})") from None


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return StoredNumber(repr(value))
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value).strip()


def _worksheets(data: bytes, wanted: str | None) -> dict[str, list[Row]]:
    import openpyxl

    sheets = {}
    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
        limits.require_at_most(unpacked, limits.SAMPLES_BYTES, "the workbook's unpacked size in bytes")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            names = [sheet.title for sheet in book.worksheets]
            if wanted is not None and wanted not in names:
                raise unknown("sheet", wanted, names)
            for name in [wanted] if wanted else [name for name in names if book[name].sheet_state == "visible"]:
                book[name].reset_dimensions()  # some programs write wrong ones
                rows = (list(map(_cell_text, row)) for row in book[name].iter_rows(values_only=True))
                sheets[name] = [(line, cells) for line, cells in enumerate(rows, start=1) if any(cells)]
    except InputError:
        raise
    except Exception as error:  # the libraries raise many kinds for a damaged file
        raise InputError(f"it is not an xlsx workbook, or it is damaged ({error})") from None
    return sheets


def _holds_units(cells: list[str], headers: list[str], is_known: Known) -> bool:
    """A sample may be called K or M, so one letter counts only below a heading that takes it as its unit."""
    units = (
        cell
        for cell, header in zip(cells, headers, strict=False)
        if len(cell) > 1 or is_known(header) or is_known(with_unit(header, cell))
    )
    only_dashes = not "".join(cells).strip("-–[]()")
    return only_dashes or (any(map(is_unit, units)) and not any(looks_numeric(cell) and cell != "1" for cell in cells))


def _as_samples(sheet: Sheet, head: Iterable[Row], is_known: Known, options: ReadingOptions) -> Sheet:
    """With one sample a row, whatever shape the table has."""
    rows = list(itertools.islice(head, _SEARCHED_ROWS))
    if header := long_header(rows, is_known, options.long):
        reshaped = from_long(sheet.all_rows(), header, bool(sheet.delimiter), options)
    elif (column := label_column(rows, is_known)) is not None:
        reshaped = from_transposed(sheet.all_rows(), column, bool(sheet.delimiter))
    else:
        return _locate_header(sheet, rows, is_known)
    sheet = Sheet(reshaped.rows.__iter__, sheet.delimiter, notes=[reshaped.note], row_word=reshaped.row_word)
    _locate_header(sheet, reshaped.rows[:2], is_known)
    sheet.above, sheet.is_reshaped, sheet.is_long = reshaped.above, True, bool(header)
    sheet.score = (_SURE, 0, 0) if header else sheet.score
    return sheet


def _as_header(rows: list[Row], place: int, is_known: Known) -> tuple[int, int, int]:
    """How much a row is like a header: it names distinct columns, at the top of their numbers, and has none itself."""

    def has_numbers(k: int, others: list[Row]) -> bool:
        return any(k < len(cells) and looks_numeric(cells[k]) for _, cells in others)

    cells = rows[place][1]
    numbers = sum(map(looks_numeric, cells))
    known = {cell: k for k, cell in enumerate(cells) if cell and not looks_numeric(cell) and is_known(cell)}
    on_top = sum(has_numbers(k, rows[place + 1 :]) and not has_numbers(k, rows[:place][-1:]) for k in known.values())
    scores = (2 * count - min(3 * numbers, 2 * count + 1) for count in (on_top, len(known)))
    return next(scores), next(scores), sum(map(bool, cells))


def _locate_header(sheet: Sheet, rows: list[Row], is_known: Known) -> Sheet:
    if not rows:
        return sheet
    scores = [_as_header(rows, place, is_known) for place in range(len(rows))]
    position = scores.index(max(scores))
    sheet.above, sheet.headers, sheet.skipped = rows[:position], rows[position][1], position + 1
    sheet.score = scores[position][1], scores[position][0], scores[position][2]
    below = [cells for _, cells in rows[position + 1 :]]
    if below and _holds_units(below[0], sheet.headers, is_known):
        sheet.headers = list(itertools.starmap(with_unit, itertools.zip_longest(sheet.headers, below[0], fillvalue="")))
        sheet.skipped += 1
    sheet.width = max(len(sheet.headers), min(map(len, below), default=0))
    return sheet


def _best(sheets: Iterable[Sheet]) -> Sheet:
    return max(sheets, key=lambda sheet: sheet.score, default=Sheet(lambda: iter(())))


def _read_workbook(data: bytes, is_known: Known, options: ReadingOptions) -> Sheet:
    found = _worksheets(data, options.sheet)
    sheets = {name: _as_samples(Sheet(rows.__iter__), rows, is_known, options) for name, rows in found.items()}
    usable = [name for name, sheet in sheets.items() if sheet.score[0] > 0]
    if len(usable) > 1:
        raise NeedsOptions(
            f"several sheets hold samples ({', '.join(usable)}); choose one with --sheet", ("sheet", usable[0])
        )
    return _best(sheets.values())


def _read_delimited(data: bytes, is_known: Known, options: ReadingOptions) -> Sheet:
    text = decode(data, options.encoding)
    hint = re.match(r'"?sep=(.)"?.*', text, re.I)  # Excel's
    text = text[hint.end() :] if hint else text

    def split_at(delimiter: str) -> Sheet:
        sheet = Sheet(lambda: _delimited_rows(text, delimiter), delimiter)
        return _as_samples(sheet, _delimited_rows(text[:1_000_000], delimiter, strict=False), is_known, options)

    sheet = _best(map(split_at, hint[1] if hint else _DELIMITERS))
    if len(sheet.headers) == 1 and not hint:
        sheet.delimiter = ""
    if not options.encoding and needs_code_page(data):
        sheet.notes.append("it is not UTF-8 and is read as Windows-1252; if that is wrong, give --encoding")
    return sheet


def read_sheet(path: Path, is_known: Known, options: ReadingOptions) -> Sheet:
    data = read_bytes(path, limits.SAMPLES_BYTES)
    if data.startswith(_OLD_EXCEL):
        raise InputError("it is in the old .xls format, or encrypted; save it as .xlsx or CSV")
    sheet = (_read_workbook if data.startswith(_ZIP) else _read_delimited)(data, is_known, options)
    if not sheet.headers:
        raise InputError("it is empty")
    if options.long and not sheet.is_long:
        for _, heading in (pair for pair in options.long if pair[1] not in sheet.headers):
            raise unknown("column for --long", heading, sheet.headers)
        raise InputError("a long table needs both --long parameter=HEADING and --long value=HEADING")
    if sheet.above and sheet.score[0] > 0:
        first = shorten(" ".join(filter(None, sheet.above[0][1])), 40)
        sheet.notes.append(f"{len(sheet.above)} row(s) above the header are not used, from '{first}'")
    return sheet
