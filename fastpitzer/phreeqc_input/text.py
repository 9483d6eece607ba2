"""What is taken from the text of an input: its simulations, and the blocks that add to the database."""

import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from .. import limits
from ..chemistry.database import Database
from ..formats.loading import load_database
from ..formats.phreeqc.lines import Line, Splicer, boolean
from ..text import read_text

_SYNONYMS = {
    **dict.fromkeys(["pure_phases", "pure", "equilibria", "equilibrium", "equilibrium_phase"], "equilibrium_phases"),
    **dict.fromkeys(["select_output", "selected_out", "select_out"], "selected_output"),
    **dict.fromkeys(["solution_s", "spread_solution"], "solution_spread"),
    "solid_solution": "solid_solutions",
    "incremental": "incremental_reactions",
    "reaction_pressures": "reaction_pressure",
}
_OF_DATABASES = ("phases", "pitzer", "sit", "rates", "calculate_values", "gas_binary_parameters")


def usual_keyword(word: str) -> str:
    return _SYNONYMS.get(word.lower(), word.lower())


class Block(NamedTuple):
    keyword: str
    words: list[str]  # that follow it on its line
    lines: list[Line]

    @property
    def number(self) -> int:
        """The first of a range."""
        first = "".join(self.words[:1]).partition("-")[0]
        return int(first) if first.isdigit() else 1

    @property
    def adds_to_database(self) -> bool:
        word = self.keyword
        return word in _OF_DATABASES or word.endswith("_species") or word.startswith(("named_", "llnl_", "rate_param"))


def each_block(path: Path, text: str | None = None) -> Iterator[Block]:
    """Yield the blocks of a file, or of the text that stands for it, with all that it includes."""
    block = None
    for line in Splicer().lines(path, read_text(path, limits.TEXT_FILE_BYTES) if text is None else text):
        if keyword := line.keyword:
            if block:
                yield block
            block = Block(usual_keyword(keyword), line.text.split()[1:], [])
        elif block:
            block.lines.append(line)
    if block:
        yield block


def read_blocks(path: Path, text: str | None = None) -> list[Block]:
    return list(each_block(path, text))


def is_incremental(blocks: Iterable[Block]) -> bool:
    """Say whether the last INCREMENTAL_REACTIONS among these blocks switches that on."""
    switches = [block for block in blocks if block.keyword == "incremental_reactions"]
    return bool(switches) and boolean("".join(switches[-1].words))


def as_text(blocks: Iterable[Block]) -> str:
    def lines(block: Block) -> Iterator[str]:
        yield " ".join([block.keyword.upper(), *block.words])
        yield from (f"    {line.text}" for line in block.lines)

    return "".join(f"{line}\n" for block in blocks for line in lines(block))


class Model(NamedTuple):
    database: Database
    overlay: str  # the input's own blocks among it
    solves_redox: bool


def read_model(database: Path, blocks: list[Block]) -> Model:
    own = [block for block in blocks if block.adds_to_database]
    with tempfile.TemporaryDirectory() as directory:
        (overlay := Path(directory) / "input").write_text(as_text(own), encoding="utf-8")
        loaded = load_database([database, *[overlay] * bool(own)])
    if not loaded.is_pitzer:
        return Model(loaded, as_text(own), True)
    lines = [
        line.text.lower().split()
        for each in read_blocks(database) + own
        if each.keyword == "pitzer"
        for line in each.lines
    ]
    switches = [boolean("".join(rest)) for word, *rest in lines if word.lstrip("-") in ("redox", "pe")]
    return Model(loaded, as_text(own), any(switches[-1:]))
