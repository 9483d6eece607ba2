"""Finds all the options that a samples file needs, and writes them as one command."""

import itertools
import shlex
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from ..errors import InputError, NeedsOptions, Option

if TYPE_CHECKING:
    from ..samples.speciation import FileSpeciation

Arguments = Mapping[str, Any]  # of the command, by the names of its parameters

_REPEATABLE = ("column", "ignore", "long")
_UNSAID = (None, False, "flag")
_ROUNDS = 12


def _with_options(arguments: Arguments, options: Iterable[Option]) -> Arguments:
    changed = dict(arguments)
    for name, value in options:
        if name in ("column", "ignore"):  # the newer word on a column replaces the older
            heading = value.rpartition("=")[0] if name == "column" else value
            changed["column"] = [each for each in changed["column"] or () if each.rpartition("=")[0] != heading]
        changed[name] = list(dict.fromkeys([*(changed[name] or ()), value])) if name in _REPEATABLE else value
    return changed


def _still_needed(arguments: Arguments, open_job: Callable[[Arguments], "FileSpeciation"]) -> list[Option]:
    """The first batch is solved, which shows every kind of fault. The others are only read."""
    needed: dict[Option, None] = {}
    try:
        with warnings.catch_warnings(action="ignore"):
            job = open_job(arguments)
        for number, batch in enumerate(job.samples.batches()):
            (job.screen if number else job)(batch)
            needed |= batch.options
    except NeedsOptions as error:
        return list(error.options)
    return list(needed)


def _words(name: str, value: object) -> list[str]:
    flag = "--" + name.replace("_", "-")
    values = value if isinstance(value, list | tuple) else [] if value in _UNSAID else [value]
    return [flag] if value is True else [word for each in values for word in (flag, str(each))]


def advice(arguments: Arguments, options: Iterable[Option], open_job: Callable[[Arguments], "FileSpeciation"]) -> str:
    for _ in range(_ROUNDS):
        before, arguments = arguments, _with_options(arguments, options)
        try:
            if arguments == before or not (options := _still_needed(arguments, open_job)):
                break
        except InputError as error:
            return f"Once that is settled, this remains: {error}"
    flags = itertools.chain(*(_words(name, value) for name, value in arguments.items() if name != "samples"))
    command = shlex.join(["fastpitzer", "speciate", arguments["samples"], *flags])
    return f"This command has all the options that the file needs. Each is a guess, so check it:\n  {command}"
