"""`fastpitzer databases` and `recipes`."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument

from ..errors import unknown
from .common import print_table

if TYPE_CHECKING:
    from ..chemistry.database import Database
    from ..chemistry.records import Provenance, Reaction


def _describe(database: "Database") -> None:
    from ..chemistry.equation import format_equation

    sources: dict[tuple[str, str], int] = {}

    def origin(provenance: "Provenance") -> list[object]:
        number = sources.setdefault((provenance.citation, provenance.note), len(sources) + 1)
        return [f"[{number}]", provenance.status, provenance.range]

    def reaction(entry: "Reaction | None", solid: str | None = None) -> list[str]:
        return [format_equation(entry.terms, solid), f"{entry.log_k.value:.4f}"] if entry else ["(basis)", ""]

    print(f"{database.name}: {database.title}".rstrip(": "))
    print(f"E-theta: {'off' if database.etheta is False else 'on'}; activity scale: {database.scale or 'none'}")
    a_phi = database.a_phi
    if a_phi and a_phi.function is not None:
        print(f"A_phi: {a_phi.function.value:.6f} at 25 °C", *origin(a_phi.provenance))
    else:
        print("A_phi: from the density and permittivity of water")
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
) -> None:
    """List the built-in databases, or show one: species, phases, sources and ranges."""
    from ..formats.loading import built_in_names, load_database

    if names:
        _describe(load_database(names))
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
