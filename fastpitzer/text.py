"""The one place where bytes from a user's file become text."""

import codecs
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from .errors import InputError, at
from .files import note_input
from .limits import require_at_most

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2013", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\ufeff\u200b")
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
)
_TOML_STRING_OR_COMMENT = re.compile(
    r'("""(?:\\.|[^\\])*?"""|\'\'\'.*?\'\'\'|"(?:\\.|[^"\\\n])*"|\'[^\'\n]*\'|#[^\n]*)', re.S
)


def read_bytes(path: Path, limit: int) -> bytes:
    note_input(path)
    try:
        with path.open("rb") as stream:
            require_at_most(path.stat().st_size, limit, "the file's size in bytes")
            # A pipe or a device reports no size.
            data = stream.read() if path.is_file() else stream.read(min(limit, 2**28) + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from None
    require_at_most(len(data), limit if path.is_file() else min(limit, 2**28), "the file's size in bytes")
    return data


def _encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    if head.count(0) > len(head) // 4:  # UTF-16 without a mark: half the bytes of ASCII text are zero
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def needs_code_page(data: bytes) -> bool:
    """Whether `decode` has to guess."""
    return not data.isascii() and not _encoding(data) and data.decode(errors="ignore").encode() != data


def decode(data: bytes, encoding: str | None = None) -> str:
    """By the byte-order mark, else as UTF-8, else as Windows-1252. Lines come back ending in \\n."""
    encoding = encoding or _encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding '{encoding}'") from None
    except UnicodeError as error:
        if encoding not in (None, "utf-8-sig"):
            raise InputError(f"is not valid {encoding} text: {error}") from None
        escaped = data.decode(errors="surrogateescape")  # so that one stray byte does not spoil the rest
        text = escaped.translate({0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)})
    text = text.rstrip("\x00\x1a").lstrip("\ufeff")
    if "\x00" in text:
        raise InputError("is not a text file")
    return re.sub(r"\r+\n?", "\n", text) if "\r" in text else text


def read_text(path: Path, limit: int) -> str:
    with at(path):
        return decode(read_bytes(path, limit))


def plain(text: str) -> str:
    """With the minus signs and spaces of word processors turned into ASCII."""
    return text if text.isascii() else text.translate(_TYPOGRAPHY)


def parse_toml(text: str) -> dict[str, Any]:
    if not text.isascii():
        pieces = _TOML_STRING_OR_COMMENT.split(text)
        pieces[::2] = map(plain, pieces[::2])  # strings are the user's own text
        text = "".join(pieces)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("not valid TOML: it is nested too deeply") from None
    except ValueError as error:
        raise InputError(f"not valid TOML: {error}{_toml_hint(text, str(error))}") from None


def _toml_hint(text: str, message: str) -> str:
    number = re.search(r"line (\d+)", message)
    line = text.split("\n")[int(number[1]) - 1] if number else ""
    if re.search("[\u201c\u201d\u2018\u2019]", line):
        return "; write straight quotes, not typographic ones"
    if re.search(r"=\s*-?\d+,\d+\s*(#|$)", line):
        return "; write a decimal point, not a comma"
    if re.match(r"\s*[^\s\"'=]*[+(][^\s=]*\s*=", line):
        return '; put a name that has signs or brackets in quotes, as in "Fe+2" = 1'
    return ""


def dump_toml(content: Mapping[str, object]) -> str:
    """A recipe or a spec that was given as Python objects, numpy arrays and paths included."""
    try:
        return tomli_w.dumps(_plain_data(content))
    except TypeError as error:
        raise InputError(f"it cannot be written as TOML: {error}") from None


def _plain_data(value: object) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain_data(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain_data(entry) for entry in value]
    return value.tolist() if hasattr(value, "tolist") else os.fspath(value) if isinstance(value, os.PathLike) else value
