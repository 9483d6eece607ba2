"""Finds databases by name or path, and lays them over one another."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from .. import limits
from ..chemistry.database import Database
from ..chemistry.overlay import complete, overlay, with_borrowed_volumes
from ..errors import InputError, ModelWarning, at, suggestion
from ..files import note_input, protecting_inputs
from ..text import decode, read_bytes
from .eq36.blocks import is_data0, refuse_data1
from .eq36.reader import read_data0
from .phreeqc.reader import read_phreeqc_database
from .toml.reader import read_toml_database

Source = str | os.PathLike[str] | Database

_BUILT_IN = Path(__file__).parent.parent / "databases"


@cache
def built_in_names() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in _BUILT_IN.glob("*.toml")))


@cache
def _read_built_in(name: str) -> tuple[Database, list[str]]:
    return read_toml_database((_BUILT_IN / f"{name}.toml").read_text(encoding="utf-8"), name)


class _Stack:
    """The files read so far, merged. A file that several others extend is read once."""

    def __init__(self) -> None:
        self.merged: Database | None = None
        self._seen: set[Path] = set()

    def add(self, source: Source, directory: Path, depth: int = 0) -> None:
        if isinstance(source, Database):
            self._lay(source)
            return
        if not isinstance(source, str | os.PathLike) or "\0" in str(source):
            raise InputError(f"a database is a name or a path, not {source!r}")
        limits.require_at_most(depth, limits.INCLUDE_DEPTH, "the depth of 'extends' (is it circular?)")
        is_built_in = source in built_in_names()
        path = _BUILT_IN / f"{source}.toml" if is_built_in else _find(source, directory)
        if depth and path.resolve() in self._seen:
            return
        text = "" if is_built_in else _read(path)
        if is_data0(text):
            with at(path):
                database = read_data0(text, path.name)
            self._lay(database)
        elif path.suffix.lower() != ".toml":
            self._lay(read_phreeqc_database(path, text, self.merged))
        else:
            with at(source if is_built_in else path):
                database, bases = _read_built_in(path.stem) if is_built_in else read_toml_database(text, path.name)
                for base in bases:
                    self.add(base, path.parent, depth + 1)
            self._lay(database)
        self._seen.add(path.resolve())

    def _lay(self, database: Database) -> None:
        self.merged = database if self.merged is None else overlay(self.merged, database)


def _read(path: Path) -> str:
    with at(path):
        data = read_bytes(path, limits.TEXT_FILE_BYTES)
        refuse_data1(data)
        return decode(data)


def _find(source: str | os.PathLike[str], directory: Path) -> Path:
    path = directory / os.path.expanduser(source)
    if not os.path.exists(path):
        hint = suggestion(str(source), built_in_names()) if not path.suffix else ""
        raise InputError(f"the database '{source}' is neither built in nor a file ({path} does not exist){hint}")
    return path


def _load(sources: Sequence[Source], directory: Path) -> Database:
    stack = _Stack()
    with protecting_inputs() as files:
        for source in sources:
            stack.add(source, directory)
    if stack.merged is None:
        raise InputError("the list of databases is empty")
    name = " + ".join(source.name if isinstance(source, Database) else Path(source).name for source in sources)
    with at(name):
        return complete(replace(stack.merged, name=name, files=frozenset(files)))


@cache
def _load_built_in(names: tuple[str, ...]) -> Database:
    return replace(_load(names, Path()), files=frozenset())


def load_database(
    source: Source | Sequence[Source], *overlays: Source, directory: str | os.PathLike[str] = "."
) -> Database:
    """Load a built-in database by name, an EQ3/6 data0 file, a .toml file, or a PHREEQC file (any other).

    In a list, or among further arguments, each overlays those before it. Paths are relative to `directory`.
    """
    sources = [*(source if isinstance(source, list | tuple) else [source]), *overlays]
    for path in (path for each in sources if isinstance(each, Database) for path in each.files):
        note_input(path)
    if len(sources) == 1 and isinstance(sources[0], Database):
        return sources[0]
    if all(isinstance(name, str) for name in sources) and set(sources) <= set(built_in_names()):
        return _load_built_in(tuple(map(str, sources)))
    database = _load(sources, Path(directory))
    for message in database.warnings:
        warnings.warn(message, ModelWarning, stacklevel=2)
    return database


def borrow_volumes(
    database: Database, lender: Source | Sequence[Source] | None, directory: str | os.PathLike[str] = "."
) -> Database:
    if lender is None:
        return database
    with at("volumes_from"):
        return with_borrowed_volumes(database, load_database(lender, directory=directory))


def database_from_text(text: str, name: str) -> Database:
    """A self-contained TOML database, such as the one in a cube."""
    with at(name):
        return complete(read_toml_database(text, name)[0])
