"""`fastpitzer speciate` and `lookup`: a samples file in, a results file out."""

import os
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..errors import InputError, at
from .common import Cube, Databases, Method, Overwrite, Species, Variables, listed, say, warn

Samples = Annotated[str, Argument(metavar="SAMPLES", help="A CSV, TSV or xlsx file.")]
Results = Annotated[Path | None, Option("--output", "-o", help="CSV, TSV or xlsx; by default standard output.")]
Encoding = Annotated[str | None, Option(help="The file's code page, if it is neither Unicode nor Windows-1252.")]
Decimal = Annotated[str | None, Option(help="point or comma, where the file leaves it in doubt.")]
Sheet = Annotated[str | None, Option(help="The sheet of a workbook.")]
Ignore = Annotated[list[str] | None, Option(metavar="COLUMN", help="Pass a column through, whatever its heading.")]


def _process(job: Any, output: Path | None, overwrite: bool) -> None:
    from ..samples.results import process

    samples = job.samples
    say(f"Columns: {samples.description}")
    for note in samples.notes:
        say(f"{samples.path}: {note}")
    warn(job.warnings)
    outcome = process(samples, job, output, overwrite)
    warn([*outcome.notes, *outcome.examples])
    summary = f"{outcome.rows:,} rows, {outcome.failed:,} of them not solved and {outcome.cautioned:,} out of range"
    if output:
        print(f"Wrote {output}: {summary}")
    else:
        say(summary)


def _check_output(output: Path | None, overwrite: bool, *sources: str | Path) -> None:
    from ..files import check_output, note_input

    for source in sources:
        note_input(source)
    if output is not None:
        check_output(output, overwrite)
        if output.suffix.lower() in (".xls", ".ods", ".nc", ".zarr"):
            raise InputError(f"{output}: results are written as .csv, .tsv or .xlsx")


def speciate(
    samples: Samples,
    output: Results = None,
    database: Databases = None,
    variables: Variables = None,
    species: Species = None,
    phases: Annotated[list[str] | None, Option(help="Report the saturation index of these.")] = None,
    temperature: Annotated[str | None, Option(help="For a file without the column, as in 40degC.")] = None,
    pressure: Annotated[str | None, Option(help="For a file without the column, as in 150bar.")] = None,
    balance: Annotated[str | None, Option(help="With a pH column, the ion that is adjusted to neutrality.")] = None,
    scale: Annotated[str | None, Option(help="none or macinnes; by default the database's.")] = None,
    empty: Annotated[str, Option(help="An empty amount: flag its row, or read it as zero.")] = "flag",
    below_detection: Annotated[str, Option(help="For <0.01: flag, zero, half or limit.")] = "flag",
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    ignore: Ignore = None,
    overwrite: Overwrite = False,
) -> None:
    """Speciate each analysis of a samples file."""
    if not database:
        raise InputError("name a database, as in --database brine; `fastpitzer databases` lists them")
    _check_output(output, overwrite, samples, *filter(os.path.isfile, database))
    from ..formats.loading import load_database
    from ..samples.reading import ReadingOptions
    from ..samples.speciation import FileSpeciation
    from ..solve.problem import Options, Output
    from ..units import quantity

    defaults = {}
    for name, text in {"temperature": temperature, "pressure": pressure}.items():
        if text is not None:
            with at(f"--{name}"):
                defaults[name] = quantity(name, text)
    reading = ReadingOptions(encoding, decimal, sheet, empty, below_detection, tuple(ignore or ()))
    wanted = Output(listed(variables), listed(species), listed(phases))
    job = FileSpeciation(samples, load_database(database), reading, defaults, Options(balance, scale), wanted)
    _process(job, output, overwrite)
    warn(job.notes)


def lookup(
    cube: Cube,
    samples: Samples,
    output: Results = None,
    variables: Variables = None,
    species: Species = None,
    method: Method = "linear",
    outside: Annotated[str, Option(help="Beyond the table: raise, clamp or nan.")] = "raise",
    gradient: Annotated[bool, Option("--gradient", help="Add the derivatives along each axis.")] = False,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    ignore: Ignore = None,
    overwrite: Overwrite = False,
) -> None:
    """Interpolate a cube at each row of a samples file."""
    _check_output(output, overwrite, samples, cube)
    from ..samples.reading import ReadingOptions
    from ..tables.lookup import open_table
    from ..tables.lookup_file import FileLookup

    reading = ReadingOptions(encoding, decimal, sheet, ignore=tuple(ignore or ()))
    chosen = {"variables": listed(variables), "species": listed(species)}
    with open_table(cube) as table:
        job = FileLookup(table, samples, reading, method=method, outside=outside, gradient=gradient, **chosen)
        _process(job, output, overwrite)
