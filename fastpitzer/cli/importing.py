"""`fastpitzer import`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from ..errors import InputError, Unsupported
from .common import Overwrite, warn


def import_(
    model: Annotated[Path, Argument(metavar="INPUT", help="A PHREEQC input file.")],
    output: Annotated[Path | None, Option("--output", "-o", help="The recipe; by default INPUT with .toml.")] = None,
    database: Annotated[str | None, Option("--database", "-d", help="By default the input's DATABASE.")] = None,
    simulation: Annotated[int | None, Option(help="Its number; by default the first with a reaction.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Turn one simulation of a PHREEQC input file into a recipe, and compare the two."""
    from ..files import check_output, writing
    from ..importing.api import AGREEMENT, import_simulation
    from ..text import dump_toml

    output = output or model.with_suffix(".toml")
    check_output(output, overwrite)
    try:
        found = import_simulation(model, database, simulation)
    except ModuleNotFoundError as error:
        raise InputError(str(error)) from None
    except Unsupported as error:
        raise InputError(f"this cannot be imported: {error}") from None
    overlay = {output.with_name(f"{output.stem}-overlay.dat"): found.overlay} if found.overlay else {}
    is_near = found.database.is_relative_to(output.absolute().parent)
    databases = [str(found.database.relative_to(output.absolute().parent) if is_near else found.database)]
    texts = overlay | {output: dump_toml({"database": databases + [path.name for path in overlay], **found.content})}
    for path in texts:
        check_output(path, overwrite)
    for path, text in texts.items():
        with writing(path, overwrite) as temporary:
            temporary.write_text(text, encoding="utf-8")
        print(f"Wrote {path}")
    print(f"The largest difference from PHREEQC is {found.difference:.1e}, for {found.where}.")
    warn(found.notes)
    if not found.difference <= AGREEMENT:
        warn([f"the recipe differs from PHREEQC by more than {AGREEMENT:g}, so do not rely on it"])
        raise Exit(1)
