"""PHREEQC's text: logical lines, includes, keywords and options."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ... import limits
from ...errors import InputError, at, shorten
from ...text import plain, read_text

_ENTITIES = [
    "solution", "exchange", "surface", "equilibrium_phases", "kinetics", "solid_solutions", "gas_phase",
    "reaction",
]  # fmt: skip
KEYWORDS = frozenset(
    [
        "eof", "end", "solution_species", "solution_master_species", "phases", "pure_phases", "mix", "use", "save",
        "exchange_species", "exchange_master_species", "surface_species", "surface_master_species",
        "reaction_temperature", "inverse_modeling", "transport", "debug", "selected_output", "select_output",
        "knobs", "print", "equilibria", "equilibrium", "pure", "title", "comment", "advection",
        "incremental_reactions", "incremental", "rates", "solution_s", "user_print", "user_punch", "solid_solution",
        "solution_spread", "spread_solution", "selected_out", "select_out", "user_graph",
        "llnl_aqueous_model_parameters", "llnl_aqueous_model", "database", "named_analytical_expression",
        "named_analytical_expressions", "named_expressions", "named_log_k", "isotopes", "calculate_values",
        "isotope_ratios", "isotope_alphas", "copy", "pitzer", "sit", "equilibrium_phase", "mix_raw",
        "reaction_temperature_raw", "dump", "delete", "run_cells", "reaction_pressure", "reaction_pressures",
        "reaction_pressure_raw", "reaction_pressure_modify", "reaction_temperature_modify", "rate_parameters_pk",
        "rate_parameters_svd", "rate_parameters_hermanska", "mean_gammas", "gas_binary_parameters",
    ]
    + [entity + ending for entity in _ENTITIES for ending in ("", "_raw", "_modify", "_mix")]
)  # fmt: skip


class Line(NamedTuple):
    text: str
    file: str
    number: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.number}"

    @property
    def keyword(self) -> str | None:
        if self.text[0] == "-":
            return None
        word = self.text.split(maxsplit=1)[0].lower()
        return word if word in KEYWORDS else None


class Splicer:
    """Reads a file with everything that it includes."""

    def __init__(self) -> None:
        self._files = self._characters = 0

    def lines(self, path: Path, text: str, depth: int = 0) -> Iterator[Line]:
        self._files += 1
        self._characters += len(text)
        limits.require_at_most(self._files, limits.INCLUDED_FILES, f"{path}: the number of included files")
        limits.require_at_most(self._characters, limits.TEXT_FILE_BYTES, f"{path}: the size with all includes")
        for line in _logical_lines(plain(text), str(path)):
            if line.text[:8].lower() != "include$":
                yield line
                continue
            with at(line):
                limits.require_at_most(depth + 1, limits.INCLUDE_DEPTH, "the depth of INCLUDE$ (is it circular?)")
                included = _locate(line.text[8:].strip().strip('"'), path.parent)
            yield from self.lines(included, read_text(included, limits.TEXT_FILE_BYTES), depth + 1)


def _locate(name: str, directory: Path) -> Path:
    """Beside the including file, or else in the working directory, where PHREEQC looks."""
    for path in (directory / name.replace("\\", "/"), Path(name)):
        try:
            if path.is_file():
                return path
        except OSError:
            continue
    raise InputError(f"the included file '{shorten(name)}' does not exist")


def _logical_lines(text: str, file: str) -> Iterator[Line]:
    carried: list[str] = []
    for number, physical in enumerate([*text.split("\n"), ""], start=1):
        content, comment, _ = physical.partition("#")
        content = content.rstrip()
        if not carried and content and content[-1] != "\\" and ";" not in content:  # most lines are so plain
            yield Line(content.lstrip(), file, number)
            continue
        if content.endswith("\\") and not comment:
            carried.append(content[:-1])
            continue
        first = number - len(carried)
        for logical in "".join([*carried, content]).split(";"):
            if logical := logical.strip():
                yield Line(logical, file, first)
        carried = []


def match_option(text: str, options: Sequence[str]) -> tuple[str | None, str]:
    """The option that a line starts with, or None, and the rest of the line."""
    word, rest = re.match(r"([^\s=]*)\s*(.*)", text, re.S).groups()  # type: ignore[union-attr]
    word = word.lower()
    if not (word[:1] == "-" and word[1:2].isalpha()):
        return (word, rest) if word in options else (None, text)
    for option in options:
        if option.startswith(word[1:]):
            return option, rest
    raise InputError(f"unknown option '{shorten(word)}'")


def leading_numbers(text: str) -> tuple[list[float], list[str]]:
    """The numbers at the start of a text, and the words after them."""
    words = text.replace("=", " ").split()
    numbers: list[float] = []
    for word in words:
        try:
            value = float(word)
        except ValueError:
            # PHREEQC would take 1,5 or 1.5D-3 as 1 and 1.5, and drop the rest of the line.
            if re.match(r"[-+]?\.?\d", word):
                raise InputError(f"cannot read '{shorten(word)}' as a number; use a decimal point and e") from None
            break
        if not math.isfinite(value) or abs(value) > 1e100:
            raise InputError(f"'{shorten(word)}' is not a usable number")
        numbers.append(value)
    return numbers, words[len(numbers) :]


def boolean(text: str) -> bool:
    return text[:1].lower() != "f"
