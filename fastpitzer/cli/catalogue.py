"""`fastpitzer databases`, `recipes` and `readers`: what comes with the program."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..errors import listing, unknown
from .common import Overwrite, print_table

if TYPE_CHECKING:
    from ..chemistry.database import Database
    from ..chemistry.records import Provenance, Reaction


_MOST_ENTRIES = 500  # that are listed unasked


def _summarise(database: "Database") -> None:
    import textwrap

    gases = sum(phase.is_gas for phase in database.phases.values())
    counts = f"{len(database.species):,} species, {len(database.phases) - gases:,} solids, {gases:,} gases"
    basis = ", ".join(name for name, entry in database.species.items() if entry.reaction is None)
    print(
        f"{counts} and {len(database.parameters):,} parameters", textwrap.fill(f"Basis species: {basis}", 100), sep="\n"
    )


def _describe(database: "Database", in_full: bool) -> None:
    from ..chemistry.equation import format_equation

    sources: dict[tuple[str, str], int] = {}

    def origin(provenance: "Provenance") -> list[object]:
        number = sources.setdefault((provenance.citation, provenance.note), len(sources) + 1)
        return [f"[{number}]", provenance.status, provenance.range]

    def reaction(entry: "Reaction | None", solid: str | None = None) -> list[str]:
        return [format_equation(entry.terms, solid), f"{entry.log_k.value:.4f}"] if entry else ["(basis)", ""]

    print(f"{database.name}: {database.title}".rstrip(": "))
    if database.is_pitzer:
        print(f"E-theta: {'off' if database.etheta is False else 'on'}; activity scale: {database.scale or 'none'}")
    else:
        print(f"Activity model: {database.activity_model}" + ", with B-dot" * bool(database.b_dot))
    if database.rates:
        print(f"Rates: {listing(rate.name for rate in database.rates.values())}")
    a_phi = database.a_phi
    if a_phi and a_phi.function is not None:
        print(f"A_phi: {a_phi.function.value:.6f} at 25 °C", *origin(a_phi.provenance))
    else:
        print("A_phi: from the density and permittivity of water")
    _summarise(database)
    if not in_full and len(database.species) + len(database.phases) + len(database.parameters) > _MOST_ENTRIES:
        print("Add --all to list every entry, with its source and range.")
        return
    about = ["source", "status", "stated range"]
    print(f"\nSpecies ({len(database.species)})")
    print_table(
        ["name", "reaction", "log K, 25 °C", *about],
        [[name, *reaction(each.reaction), *origin(each.provenance)] for name, each in database.species.items()],
    )
    print(f"\nPhases ({len(database.phases)})")
    print_table(
        ["name", "reaction", "log K, 25 °C", *about],
        [[p.name, *reaction(p.reaction, p.formula), *origin(p.provenance)] for p in database.phases.values()],
    )
    if database.sorbed:
        print(f"\nExchange and surface species ({len(database.sorbed)})")
        print_table(
            ["name", "reaction", "log K, 25 °C", *about],
            [[name, *reaction(each.reaction), *origin(each.provenance)] for name, each in database.sorbed.items()],
        )
    print(f"\nParameters ({len(database.parameters)})")
    print_table(
        ["name", "at 25 °C", "temperature terms", *about],
        [
            [each, f"{each.function.value:.6g}", " ".join(map(str, each.function.terms)), *origin(each.provenance)]
            for each in database.parameters.values()
        ],
    )
    print("\nSources")
    for (citation, note), number in sources.items():
        print(f"  [{number}] {citation}" + f". Note: {note}" * bool(note))


def databases(
    names: Annotated[list[str] | None, Argument(metavar="[NAME]...", help="Names or files, overlaid in order.")] = None,
    every: Annotated[bool, Option("--all", help="List every entry of a large file too.")] = False,
) -> None:
    """List the built-in databases, or show one: species, phases, sources and ranges."""
    from ..formats.loading import built_in_names, load_database

    if names:
        _describe(load_database(names), every or set(names) <= set(built_in_names()))
    else:
        print_table(["name", "content"], [[name, load_database(name).title] for name in built_in_names()])


def recipes(name: Annotated[str | None, Argument(metavar="[NAME]")] = None) -> None:
    """List the ready-made recipes, or print one to copy."""
    import tomllib

    from ..recipes.recipe import ready_made

    texts = {each: path.read_text(encoding="utf-8") for each, path in ready_made().items()}
    if name is None:
        print_table(["name", "title"], [[each, tomllib.loads(text)["title"]] for each, text in texts.items()])
    elif name in texts:
        print(texts[name], end="")
    else:
        raise unknown("recipe", name, texts)


def readers(
    directory: Annotated[Path, Argument(metavar="[DIRECTORY]", help="Where to put them.")] = Path(),
    overwrite: Overwrite = False,
) -> None:
    """Write the C and Fortran readers of NetCDF cubes, to build into a transport code."""
    from ..files import check_output, writing

    sources = sorted((Path(__file__).parent.parent / "native" / "table_reader").glob("*.*"))
    directory.mkdir(parents=True, exist_ok=True)
    for source in sources:
        check_output(directory / source.name, overwrite)
    for source in sources:
        with writing(directory / source.name, overwrite) as temporary:
            temporary.write_bytes(source.read_bytes())
    print(f"Wrote {', '.join(source.name for source in sources)} to {directory}")
