"""A results file: the columns of a samples file, then those computed from each row."""

import re
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ...errors import Option
from ...files import writing
from ...solve.results.columns import columns_of
from ...solve.variables import FAILED, INVALID_INPUT, NOT_CONVERGED, OUT_OF_RANGE, OUTSIDE_TABLE
from .reading import Batch, SamplesFile
from .writing import Cells, Columns, write_delimited, write_results

_REASONS = {
    OUTSIDE_TABLE: "outside the table",
    INVALID_INPUT: "invalid input, such as a temperature or pressure at which no brine is liquid",
    NOT_CONVERGED: "no equilibrium was found",
    OUT_OF_RANGE: "outside the parameters' stated range",
}
_EXAMPLES = 3
_QUOTED_CELL = re.compile(r": '[^']*' ")


@dataclass
class Outcome:
    rows: int = 0
    failed: int = 0
    cautioned: int = 0
    examples: list[str] = field(default_factory=list)  # of failed rows
    notes: list[str] = field(default_factory=list)
    options: dict[Option, None] = field(default_factory=dict)  # that would let more rows be solved
    reasons: Counter[str] = field(default_factory=Counter)  # of failed rows, without the text of their cells

    @property
    def verdict(self) -> str:
        if self.failed < self.rows:
            return ""
        reason, rows = self.reasons.most_common(1)[0]
        return f"No row was solved. The commonest reason, in {rows:,} of {self.rows:,}, is this: {reason}"


def _has_marks(text: str) -> bool:
    """For what was not detected, as in <0.1, n.d. and LOQ."""
    return any(sign in text for sign in "<≤dDlL")


def _input_columns(samples: SamplesFile, batch: Batch) -> Columns:
    """Numbers are written as they were read, so with a decimal point. The rest stays as typed."""
    columns: list[tuple[str, Cells]] = []
    for position, cells in enumerate(batch.cells):
        header = samples.headers[position] if position < len(samples.headers) else ""
        numbers = batch.numbers.get(position)
        if numbers is None:
            columns += [(header, cells)] * (position not in samples.blank_columns)
        elif not np.isnan(numbers).any() and not _has_marks("".join(cells)):
            columns.append((header, numbers))
        else:
            pairs = zip(cells, numbers.tolist(), strict=True)
            columns.append((header, [x if x == x and not _has_marks(cell) else cell for cell, x in pairs]))
    return columns


def _reasons(samples: SamplesFile, batch: Batch, status: NDArray[np.int8], outcome: Outcome) -> list[str]:
    reasons = [""] * len(status)
    for row in map(int, np.flatnonzero(status)):
        reasons[row] = batch.reasons.get(row) or next(text for flag, text in _REASONS.items() if status[row] & flag)
        failed = bool(status[row] & FAILED)
        outcome.failed += failed
        outcome.cautioned += not failed
        outcome.reasons[_QUOTED_CELL.sub(": a cell ", reasons[row], 1)] += failed
        if failed and len(outcome.examples) < _EXAMPLES:
            outcome.examples.append(f"{samples.row_word} {batch.lines[row]}: {reasons[row]}")
    outcome.rows, outcome.options = outcome.rows + len(status), outcome.options | batch.options
    return reasons


def process(
    samples: SamplesFile, compute: Callable[[Batch], xr.Dataset], output: Path | None, overwrite: bool
) -> Outcome:
    """Write to `output`, or with none to standard output."""
    outcome = Outcome()

    def batches() -> Iterator[Columns]:
        for batch in samples.batches():
            results = compute(batch)
            computed: dict[str, Any] = {
                name: column.values.tolist() if column.dtype.kind == "U" else column.values
                for name, column in columns_of(results).items()
            }
            computed["reason"] = _reasons(samples, batch, computed["status"], outcome)
            columns, taken = list(_input_columns(samples, batch)), {*samples.headers}
            for name, values in computed.items():
                heading = name
                while heading in taken:
                    heading += "_calculated"
                if heading != name and outcome.rows == len(batch.lines):
                    outcome.notes.append(f"the file has a column '{name}', so the result is written as '{heading}'")
                columns.append((heading, values))
            yield columns

    if output is None:
        write_delimited(sys.stdout.buffer, batches())
    else:
        with writing(output, overwrite) as temporary:
            write_results(temporary, batches())
    return outcome
