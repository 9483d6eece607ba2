"""An analysis in a samples file as an ingredient of a solution."""

from collections.abc import Mapping
from pathlib import Path

from ..chemistry.database import Database
from ..errors import InputError, at, shorten, unknown
from ..solve.problem import Options, Output, Water
from ..solve.variables import FAILED
from ..units import ZERO_CELSIUS
from .speciation import AnalysisOptions, FileSpeciation
from .table.columns import ReadingOptions, as_pairs
from .table.reading import Batch, SamplesFile
from .water_table import WaterTable


def _row_of(samples: SamplesFile, sample: str | None) -> Batch:
    """The one row in which a column of text names the sample."""
    named = [k for k in range(len(samples.headers)) if k not in samples.meanings and k not in samples.lacking]
    rows = [row for row in samples.rows() if sample is None or sample in (row[1][k] for k in named if k < len(row[1]))]
    if not rows:
        names = (cells[k] for _, cells in samples.rows() for k in named[:2] if k < len(cells))
        raise unknown("sample", str(sample), dict.fromkeys(filter(None, names)))
    if len(rows) > 1:
        places = shorten(", ".join(str(line) for line, _ in rows[:20]))
        raise InputError(f"several rows fit ({samples.row_word}s {places}); give a sample that names one")
    return samples.batch_of(rows)


def read_water(
    name: str, table: WaterTable, database: Database, options: Options, directory: Path
) -> tuple[Water, float, list[str]]:
    """With its temperature in K, and notes. The species carry its carbon and its alkalinity into any mixture."""
    reading = ReadingOptions(
        *(table.encoding, table.decimal, table.sheet, table.empty, table.below_detection),
        *(tuple(table.ignore), table.units, as_pairs(table.column), as_pairs(table.long, "long"), table.repeated),
    )
    given = {key: getattr(table, key) for key in ("temperature", "pressure", "pH", "density")}
    how = AnalysisOptions.from_text(reading, table.carbonate, "", given)
    own = Options(table.balance, options.scale, options.phreeqc_pressure, suppress=options.suppress)
    job = FileSpeciation(str(directory / table.file), database, how, own, Output(("molality",)))
    with at(table.file):
        batch = _row_of(job.samples, None if table.sample is None else str(table.sample))
    result = job(batch).isel(row=0)
    if result.status.item() & FAILED:
        reason = batch.reasons.get(0, "it cannot be solved")
        raise InputError(f"{table.file}, {job.samples.row_word} {batch.lines[0]}: {reason}")
    molalities = zip(map(str, result.species.values), result.molality.values.tolist(), strict=True)
    kelvin = job.last_temperatures.item()
    notes = [*job.samples.notes, *job.warnings, *job.samples.doubts.values(), *job.cautions]
    return Water(name, tuple(pair for pair in molalities if pair[1] > 0)), kelvin, notes


def read_waters(
    tables: Mapping[str, WaterTable], database: Database, options: Options, directory: Path, has_temperature: bool
) -> tuple[list[Water], list[str]]:
    waters, notes = [], []
    for name, table in tables.items():
        with at(f"waters.{name}"):
            water, kelvin, own = read_water(name, table, database, options, directory)
        if not has_temperature and abs(kelvin - ZERO_CELSIUS - 25) > 0.01:
            own.append(f"it was analysed at {kelvin - ZERO_CELSIUS:g} °C, and is brought to 25 °C; give a temperature")
        waters.append(water)
        notes += [f"the water {name}: {note}" for note in own]
    return waters, notes
