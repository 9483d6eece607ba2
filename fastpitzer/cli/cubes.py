"""`fastpitzer info`, `verify`, `export` and `plot`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from ..errors import InputError
from .building import flag_counts
from .common import At, Cube, Method, Overwrite, Species, Variables, assignments, listed, print_table, say, warn


def info(
    cube: Cube,
    recipe: Annotated[bool, Option("--recipe", help="Print only its recipe.")] = False,
    parameters: Annotated[bool, Option("--parameters", help="Print only its parameters, as a database.")] = False,
) -> None:
    """Describe a cube: axes, variables, flags and sources."""
    from ..cubes.opening import axes_of, count_failures, count_flags, labels_of, open_cube, range_causes_of

    with open_cube(cube) as opened:
        attrs = opened.attrs
        if recipe or parameters:
            print(attrs["recipe" if recipe else "parameters"].rstrip("\n"))
            return
        print(f"{cube}: {attrs.get('title', '')}")
        print(f"Format {attrs['format_version']}, written by fastpitzer {attrs['fastpitzer_version']}")
        print(f"Database: {attrs.get('database')} (activity scale {attrs.get('activity_scale')})")
        print(f"Parameters' SHA-256: {attrs['parameters_sha256']}\nCells: {opened.status.size:,}")
        print(flag_counts(count_flags(opened), count_failures(opened), range_causes_of(opened)))
        print_table(
            ["axis", "points", "from", "to", "units", "spacing"],
            [[a.name, len(a), f"{a.values[0]:g}", f"{a.values[-1]:g}", a.units, a.spacing] for a in axes_of(opened)],
        )
        print()
        print_table(
            ["variable", "type", "units", "by"],
            [
                [name, each.dtype, each.attrs.get("units", ""), *(each.dims[opened.status.ndim :] or [""])]
                for name, each in opened.data_vars.items()
            ],
        )
        print()
        for name, labels in labels_of(opened).items():
            print(f"{name}: {', '.join(labels)}")
        for key in ("interpolation_error", "notes", "references"):
            if key in attrs:
                print(key.replace("_", " ").capitalize() + ":", *attrs[key].splitlines(), sep="\n  ")


def verify(
    cube: Cube,
    points: Annotated[int, Option(min=1, max=10_000_000, help="How many to recompute.")] = 10_000,
    method: Method = "linear",
    seed: Annotated[int, Option(min=0)] = 0,
    reader: Annotated[
        str | None, Option(help="Interpolate as this program does: moose, comsol, ogs, moose-log or comsol-log.")
    ] = None,
) -> None:
    """Check a cube's checksums, and measure its interpolation error at points off its grid."""
    from ..interpolation.verification import verify as measure

    found = measure(cube, points, method=method, seed=seed, reader=reader)
    for problem in found.problems:
        say(f"error: {cube}: {problem}")
    if not found.points:
        raise Exit(1)
    places = f"{found.points:,} random points ({found.skipped:,} in failed cells)"
    print(f"Error of {reader or method} interpolation at {places}:")
    print_table(
        ["variable", "largest", "RMS", "refine axis", "worst at"],
        [[name, e.size, f"{e.rms:.3g}", e.refine, e.place] for name, e in found.errors.items()],
    )
    for name, error in found.errors.items():
        print(f"{name}: {error.within}\n" * bool(error.within), end="")
    warn(found.notes)
    if found.problems:
        raise Exit(1)


def export(
    source: Annotated[list[str], Argument(metavar="SOURCE...", help="A cube; for phreeqc, also databases.")],
    output: Annotated[Path, Option("--output", "-o")],
    format: Annotated[
        str | None, Option("--format", "--to", "-f", help="netcdf, zarr, csv, ogs, moose, comsol, pflotran or phreeqc.")
    ] = None,
    variables: Variables = None,
    species: Species = None,
    at: At = None,
    log: Annotated[bool, Option("--log", help="For moose and comsol: log10 of amounts and of log axes.")] = False,
    compression: Annotated[int, Option(min=0, max=9, help="The zlib level of netcdf and zarr.")] = 0,
    overwrite: Overwrite = False,
) -> None:
    """Write a cube or a database in another program's format."""
    from ..tables.exports.export import export as write

    notes = write(
        source[0] if len(source) == 1 else source,
        output,
        format,
        variables=listed(variables),
        species=listed(species),
        at=assignments(at),
        log=log,
        compression=compression,
        overwrite=overwrite,
    )
    warn(notes)
    print(f"Wrote {output}")


def plot(
    cube: Cube,
    output: Annotated[Path | None, Option("--output", "-o", help="A .png, .svg or .pdf file.")] = None,
    kind: Annotated[str | None, Option(help="curves, contour, error, fractions or phases.")] = None,
    variables: Variables = None,
    species: Species = None,
    x: Annotated[str | None, Option("--x", "-x", help="The horizontal axis.")] = None,
    y: Annotated[str | None, Option("--y", "-y", help="The vertical axis of a map.")] = None,
    at: At = None,
    component: Annotated[str | None, Option(help="Whose species the fractions show.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Draw curves, a contour map, the estimated error, species fractions or stable phases."""
    if output is None:
        raise InputError("name the picture to write, as in -o picture.png")
    from ..figures import save_figure
    from ..tables.plotting import plot as draw

    figure = draw(
        cube, listed(variables), kind=kind, x=x, y=y, at=assignments(at), species=listed(species), component=component
    )
    save_figure(figure, output, overwrite)
    print(f"Wrote {output}")
