"""`fastpitzer speciate` and `lookup`: a samples file in, a results file out."""

import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

from ..errors import InputError, NeedsOptions
from .advice import Arguments, advice
from .common import Cube, Databases, Method, Overwrite, Species, Variables, listed, say, warn

if TYPE_CHECKING:
    from ..chemistry.database import Database
    from ..interpolation.file_lookup import FileLookup
    from ..samples.speciation import FileSpeciation
    from ..samples.table.results import Outcome

Samples = Annotated[str, Argument(metavar="SAMPLES", help="A CSV, TSV or xlsx file.")]
Results = Annotated[Path | None, Option("--output", "-o", help="CSV, TSV or xlsx; by default standard output.")]
Encoding = Annotated[str | None, Option(help="The file's code page, if it is neither Unicode nor Windows-1252.")]
Decimal = Annotated[str | None, Option(help="point or comma, where the file leaves it in doubt.")]
Sheet = Annotated[str | None, Option(help="The sheet of a workbook.")]
Ignore = Annotated[list[str] | None, Option(metavar="COLUMN", help="Pass a column through, whatever its heading.")]
Column = Annotated[
    list[str] | None, Option(metavar="HEADING=MEANING", help="What a column holds, as in 'TEMP=temperature [degF]'.")
]


def _process(job: "FileSpeciation | FileLookup", output: Path | None, overwrite: bool) -> "Outcome":
    from ..samples.table.results import process

    samples = job.samples
    say(f"Columns: {samples.description}")
    for note in samples.notes:
        say(f"{samples.path}: {note}")
    warn(job.warnings)
    outcome = process(samples, job, output, overwrite)
    warn([*samples.doubts.values(), *outcome.notes, *outcome.examples])
    summary = f"{outcome.rows:,} rows, {outcome.failed:,} of them not solved and {outcome.cautioned:,} out of range"
    if output:
        print(f"Wrote {output}: {summary}", flush=True)
    else:
        say(summary)
    return outcome


def _check_output(output: Path | None, overwrite: bool, *sources: str | Path) -> None:
    from ..files import check_output, note_input

    for source in sources:
        note_input(source)
    if output is not None:
        check_output(output, overwrite)
        if output.suffix.lower() in (".xls", ".ods", ".nc", ".zarr"):
            raise InputError(f"{output}: results are written as .csv, .tsv or .xlsx")


def _speciation(database: "Database", given: Arguments) -> "FileSpeciation":
    from ..samples.speciation import AnalysisOptions, FileSpeciation
    from ..samples.table.columns import ReadingOptions, as_pairs
    from ..solve.problem import Options, Output

    plain = ("encoding", "decimal", "sheet", "empty", "below_detection", "units", "repeated")
    reading = ReadingOptions(
        **{name: given[name] for name in plain},
        ignore=tuple(given["ignore"] or ()),
        columns=as_pairs(given["column"] or ()),
        long=as_pairs(given["long"] or (), "long"),
    )
    defaults = {name: given[name.lower()] for name in ("temperature", "pressure", "pH", "density")}
    how = AnalysisOptions.from_text(reading, given["carbonate"], "--", defaults)
    variables, species, phases = (listed(given[name]) for name in ("variables", "species", "phases"))
    also = ("saturation_index",) * bool(phases) + ("molality",) * _lacks_species(variables, species)
    wanted = Output(
        variables, species, None if [name.lower() for name in phases or ()] == ["all"] else phases, also=also
    )
    return FileSpeciation(given["samples"], database, how, Options(given["balance"], given["scale"]), wanted)


def _lacks_species(variables: tuple[str, ...] | None, species: tuple[str, ...] | None) -> bool:
    """Species are asked for, and none of the variables would show them."""
    return bool(variables and species) and not any(
        name.startswith(("molality", "ln_gamma")) for name in variables or ()
    )


def speciate(
    context: Context,
    samples: Samples,
    output: Results = None,
    database: Databases = None,
    variables: Variables = None,
    species: Species = None,
    phases: Annotated[list[str] | None, Option(help="Report the saturation index of these, or of all.")] = None,
    temperature: Annotated[str | None, Option(help="Where the file has none, as in 40degC.")] = None,
    pressure: Annotated[str | None, Option(help="Where the file has none, as in 150bar.")] = None,
    ph: Annotated[str | None, Option("--ph", "--pH", help="Where the file has none: a value, or compute.")] = None,
    density: Annotated[str | None, Option(help="Where the file has none, as in 1.2g/cm3.")] = None,
    units: Annotated[str | None, Option(help="Of solutes whose heading has none, as in mg/L.")] = None,
    column: Column = None,
    long: Annotated[
        list[str] | None,
        Option(metavar="ROLE=HEADING", help="A column of a long table: its parameter, value, unit, sample and so on."),
    ] = None,
    repeated: Annotated[str, Option(help="Two results for one thing: flag them, or take the first.")] = "flag",
    carbonate: Annotated[str | None, Option(help="What HCO3 and CO3 hold: alkalinity, or total carbon.")] = None,
    balance: Annotated[str | None, Option(help="The ion that is adjusted to neutrality, or auto.")] = None,
    scale: Annotated[str | None, Option(help="none, macinnes or nbs; by default the database's.")] = None,
    empty: Annotated[
        str, Option(help="An amount that is empty or marked as n/a: flag its row, or read it as zero.")
    ] = "flag",
    below_detection: Annotated[str, Option(help="For <0.01 and n.d.: flag, zero, half or limit.")] = "flag",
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

    open_job = partial(_speciation, load_database(database))
    try:
        outcome = _process(job := open_job(context.params), output, overwrite)
    except NeedsOptions as error:
        raise InputError(f"{error}\n{advice(context.params, error.options, open_job)}") from None
    warn([*job.cautions, *job.notes])
    if outcome.options:
        say(advice(context.params | {"overwrite": bool(output)}, outcome.options, open_job))
    if outcome.verdict:
        say(outcome.verdict)


def _tolerances(texts: list[str] | None) -> dict[str, float] | float | None:
    try:
        if not texts or (len(texts) == 1 and "=" not in texts[0]):
            return float(texts[0]) if texts else None
        return {name.strip(): float(bound) for name, _, bound in (text.rpartition("=") for text in texts)}
    except ValueError:
        raise InputError("write a tolerance as in --tolerance 'element_total(Am)=0.05', or as one number") from None


def lookup(
    cube: Cube,
    samples: Samples,
    output: Results = None,
    variables: Variables = None,
    species: Species = None,
    method: Method = "linear",
    outside: Annotated[str, Option(help="Beyond the table: raise, clamp or nan.")] = "raise",
    gradient: Annotated[bool, Option("--gradient", help="Add the derivatives along each axis.")] = False,
    error: Annotated[bool, Option("--error", help="Add an estimate of each value's error.")] = False,
    tolerance: Annotated[
        list[str] | None, Option(metavar="VARIABLE=ERROR", help="Solve the rows where the table may be worse.")
    ] = None,
    column: Column = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    ignore: Ignore = None,
    overwrite: Overwrite = False,
) -> None:
    """Interpolate a cube at each row of a samples file."""
    _check_output(output, overwrite, samples, cube)
    from ..interpolation.file_lookup import FileLookup
    from ..interpolation.table import open_table
    from ..samples.table.columns import ReadingOptions, as_pairs

    reading = ReadingOptions(encoding, decimal, sheet, ignore=tuple(ignore or ()), columns=as_pairs(column or ()))
    names, labels = listed(variables), listed(species)
    chosen = {"variables": names and names + ("molality",) * _lacks_species(names, labels), "species": labels}
    with open_table(cube) as table:
        added = {"gradient": gradient, "error": error, "tolerance": _tolerances(tolerance)}
        job = FileLookup(table, samples, reading, method=method, outside=outside, **added, **chosen)
        if verdict := _process(job, output, overwrite).verdict:
            say(verdict)
