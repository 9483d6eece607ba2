"""The errors and the warning that fastpitzer raises on purpose."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Something that the user gave cannot be used. The message names the place and the cause."""


Option = tuple[str, str]  # of a command, such as ("empty", "zero")


class NeedsOptions(InputError):
    """A file can be read with these options, which settle what it leaves in doubt."""

    def __init__(self, message: str, *options: Option) -> None:
        super().__init__(message)
        self.options = options


class Unsupported(InputError, NotImplementedError):
    """A PHREEQC model or a method of PhreeqcRM needs something that fastpitzer does not have."""


class CellError(RuntimeError):
    """A step of a reactor left cells without an equilibrium, where the caller has no status to look at."""


class ModelWarning(UserWarning):
    """The calculation goes on, but part of the input has no effect or not the expected one."""


@contextmanager
def at(place: object) -> Iterator[None]:
    """Put a file, line or key in front of the message of an InputError."""
    try:
        yield
    except InputError as error:
        error.args = (f"{place}: {error}",)
        raise error from None


def shorten(text: str, length: int = 60) -> str:
    return text if len(text) <= length else text[: length - 3] + "..."


def suggestion(name: str, known: Iterable[str]) -> str:
    """'; did you mean ...?', or the choices if they are few, to end a message with."""
    known = list(known)
    by_folded = {choice.casefold(): choice for choice in known}
    close = difflib.get_close_matches(name.casefold()[:100], by_folded, n=3, cutoff=0.55)
    if close:
        return "; did you mean " + " or ".join(f"'{by_folded[match]}'" for match in close) + "?"
    return f"; the choices are {', '.join(known)}" if 0 < len(known) <= 20 else ""


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    return InputError(f"unknown {kind} '{shorten(name)}'{suggestion(name, known)}")


def refuse_repeats(kind: str, names: Iterable[str]) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"the {kind} {name} is listed twice")
        seen.add(name)


def listing(items: Iterable[str], most: int = 40) -> str:
    items = list(dict.fromkeys(items))
    return ", ".join(items[:most]) + f", and {len(items) - most} more" * (len(items) > most)
