"""This module gets the files of a model with git, from GitHub or from a local mirror."""

import argparse
import subprocess
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from .models import Model, Source


class Unavailable(RuntimeError):
    """Git could not supply a file."""


@dataclass(frozen=True)
class Store:
    """A store fetches repositories into `cache`, unless it has a `mirror` laid out as owner+name/repo."""

    cache: Path
    mirror: Path | None = None

    def read(self, source: Source, path: str) -> bytes:
        """Return one file as it is at the source's commit."""
        folder = source.repository.replace("/", "+")
        directory = self.mirror / folder / "repo" if self.mirror else _fetched(source, self.cache / folder)
        return _git(directory, "cat-file", "blob", f"{source.commit}:{path}")

    def database(self, model: Model) -> bytes:
        """Return the model's database, from a repository or from the package phreeqc."""
        if model.database_source is None:
            return (files("phreeqc") / "databases" / model.database).read_bytes()
        return self.read(model.database_source, model.database)


def add_store_options(parser: argparse.ArgumentParser) -> None:
    """Add the options of a command that say where its store keeps the files."""
    add = parser.add_argument
    add("--cache", type=Path, default=Path.home() / ".cache" / "fastpitzer-corpus", help="Fetch into this folder.")
    add("--mirror", type=Path, metavar="DIR", help="Read the git directories DIR/owner+name/repo, and fetch nothing.")


def _fetched(source: Source, directory: Path) -> Path:
    """Fetch the commit once, without history or contents. Git then fetches each file when it is first read."""
    if not (directory / "HEAD").exists():
        directory.mkdir(parents=True, exist_ok=True)
        _git(directory, "init", "--bare")
    reference = f"refs/corpus/{source.commit}"
    if not _git(directory, "for-each-ref", reference):
        _git(directory, "config", "remote.origin.url", f"https://github.com/{source.repository}.git")
        _git(directory, "fetch", "--depth=1", "--filter=blob:none", "origin", f"{source.commit}:{reference}")
    return directory


def _git(directory: Path, *arguments: str) -> bytes:
    done = subprocess.run(["git", "-C", str(directory), *arguments], capture_output=True)
    if done.returncode:
        raise Unavailable(done.stderr.decode(errors="replace").strip())
    return done.stdout
