"""Writes results as CSV, TSV or xlsx, so that a spreadsheet never takes the user's text for a formula."""

import codecs
import itertools
import math
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
import orjson
from numpy.typing import NDArray

from ...errors import InputError
from ...units import NUMBER

Cells = NDArray[Any] | Sequence[str | float]
Columns = Sequence[tuple[str, Cells]]  # each with its heading

_FORMULA = re.compile(rf"(?!{NUMBER}$)\s*[-+=@＝＋－＠]")
_WORKBOOK_ROWS, _WORKBOOK_COLUMNS, _WORKBOOK_TEXT = 1_048_575, 16_384, 32_767


def _field(cell: str | float, delimiter: str) -> str:
    if not isinstance(cell, str):
        return repr(cell)
    if _FORMULA.match(cell):
        cell = "'" + cell
    # Other delimiters are quoted too, because a spreadsheet may split at its locale's.
    return '"' + cell.replace('"', '""') + '"' if re.search(rf'[{delimiter}";\t\r\n]', cell) else cell


def _text_fields(cells: Sequence[Any], delimiter: str) -> Sequence[str]:
    if set(map(type, cells)) == {str} and not re.search(r'[,";\t\r\n]|\0\s*[-+=@＝＋－＠]', "\0" + "\0".join(cells)):
        return cells
    return [_field(cell, delimiter) for cell in cells]


def number_rows(arrays: Sequence[Any], delimiter: str) -> list[str]:
    """The shortest digits that read back exactly. A JSON writer does this much faster than repr."""
    table = np.ascontiguousarray(np.column_stack(arrays))
    text = orjson.dumps(table, option=orjson.OPT_SERIALIZE_NUMPY).decode()
    rows = text[2:-2].replace("null", "NaN").replace(",", delimiter).split(f"]{delimiter}[")
    for row in np.flatnonzero(np.isinf(table).any(axis=1)):
        cells = rows[row].split(delimiter)
        for column in np.flatnonzero(np.isinf(table[row])):
            cells[column] = str(table[row, column])
        rows[row] = delimiter.join(cells)
    return rows


def write_delimited(stream: IO[bytes], batches: Iterable[Columns], delimiter: str = ",") -> bool:
    """Returns whether all was ASCII."""
    is_ascii = True
    for number, batch in enumerate(batches):
        pieces: list[Sequence[str]] = []
        for dtype, run in itertools.groupby((cells for _, cells in batch), lambda cells: getattr(cells, "dtype", 0)):
            alike: list[Any] = list(run)
            is_text = isinstance(dtype, int)
            pieces += (
                [_text_fields(cells, delimiter) for cells in alike] if is_text else [number_rows(alike, delimiter)]
            )
        lines = [] if number else [delimiter.join(_field(heading, delimiter) for heading, _ in batch)]
        text = "\n".join([*lines, *map(delimiter.join, zip(*pieces, strict=True)), ""])
        is_ascii &= text.isascii()
        stream.write(text.encode())
    return is_ascii


def _write_workbook(path: Path, batches: Iterable[Columns]) -> None:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("results")

    def cell_of(value: str | float) -> Any:
        if not isinstance(value, str):
            return value if math.isfinite(value) else None if math.isnan(value) else str(value)
        if len(value) > _WORKBOOK_TEXT:
            raise InputError(f"a cell has over {_WORKBOOK_TEXT:,} characters, too many for xlsx; write CSV")
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(lambda match: f"_x{ord(match[0]):04X}_", value))
        cell.data_type = "s"
        return cell if value else None

    count = 0
    try:
        for batch in batches:
            if len(batch) > _WORKBOOK_COLUMNS:
                raise InputError(
                    f"xlsx holds {_WORKBOOK_COLUMNS:,} columns, not {len(batch):,}; write CSV, or fewer results"
                )
            if not count:
                sheet.append([cell_of(heading) for heading, _ in batch])
            count += len(batch[0][1])
            if count > _WORKBOOK_ROWS:
                raise InputError(f"xlsx holds {_WORKBOOK_ROWS:,} rows at most; write CSV")
            for row in zip(
                *(cells.tolist() if isinstance(cells, np.ndarray) else cells for _, cells in batch), strict=True
            ):
                sheet.append(list(map(cell_of, row)))
    finally:
        book.save(path)  # the only way to release the sheet's temporary file


def write_results(path: Path, batches: Iterable[Columns]) -> None:
    """In the format that the ending asks for; CSV for any other."""
    if path.suffix.lower() == ".xlsx":
        _write_workbook(path, batches)
        return
    with path.open("wb") as file:
        is_ascii = write_delimited(file, batches, "\t" if path.suffix.lower() in (".tsv", ".tab") else ",")
    if not is_ascii:  # Excel reads UTF-8 only with a byte-order mark
        _prepend(path, codecs.BOM_UTF8)


def _prepend(path: Path, carried: bytes) -> None:
    with path.open("rb+") as file:
        while block := file.read(2**24):
            file.seek(-len(block), os.SEEK_CUR)
            shifted = carried + block
            file.write(shifted[: len(block)])
            carried = shifted[len(block) :]
        file.write(carried)
