"""Recognises a data0 file, and cuts it into its title and the blocks of each section."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from ...errors import InputError, shorten
from ...text import plain

MISCELLANEOUS, PAIRS, TRIPLETS, COMBINATIONS = "miscellaneous", "single-salt", "mixture", "combinations"
ELEMENTS, BASIS, AUXILIARY, AQUEOUS = "elements", "basis species", "auxiliary basis species", "aqueous species"
SOLIDS, LIQUIDS, GASES, SOLID_SOLUTIONS = "solids", "liquids", "gases", "solid solutions"
_REFERENCES, _DEBYE_HUCKEL = "references", "bdot"
_REQUIRED = (MISCELLANEOUS, ELEMENTS, BASIS, AUXILIARY, AQUEOUS, SOLIDS, LIQUIDS, GASES, SOLID_SOLUTIONS)
_HEADINGS = {
    MISCELLANEOUS: r"(miscellaneous|data0) param.*",
    PAIRS: r"single-s.*",
    TRIPLETS: r"mixture.* param.*",
    COMBINATIONS: r"[acn']{2,4}( and [acn']{2,4})? combinations.*",
    _DEBYE_HUCKEL: r"bdot param.*",
    **{name: name + r"\.?(?:\s\s.*)?" for name in [*_REQUIRED[1:], _REFERENCES]},
}
_HEADING = re.compile("|".join(f"(?P<h{k}>{form})" for k, form in enumerate(_HEADINGS.values())), re.I)
_RULE = "+-------"
_FIRST_SECTION = re.compile(rf"^\+-{{7}}.*\n(?:\*.*\n|\s*\n)*{_HEADINGS[MISCELLANEOUS]}$", re.I | re.M)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([ED][-+]?\d+)?", re.I | re.A)
_COLUMNS = 80
_LARGEST = 1e30


class Line(NamedTuple):
    text: str
    number: int

    def __str__(self) -> str:
        return f"line {self.number}"


@dataclass
class Block:
    lines: list[Line] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)
    blanks: list[Line] = field(default_factory=list)


@dataclass
class Section:
    heading: Block
    blocks: list[Block] = field(default_factory=list)


def is_data0(text: str) -> bool:
    return bool(re.match(r"\s*data0\b[^=\n]*\n", text, re.I) or (_RULE in text and _FIRST_SECTION.search(text)))


def refuse_data1(data: bytes) -> None:
    """Its first record, binary or text, is the word data1."""
    if re.match(rb"[\0-\x10]{0,8}data1\b", data[:20]):
        raise InputError("it is a data1 file, which EQPT has compiled; give the data0 file that it was made from")


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def number(text: str) -> float:
    if not is_number(text) or not abs(value := float(text.upper().replace("D", "E"))) < _LARGEST:
        raise InputError(f"expected a number, not '{shorten(text)}'")
    return value


def _blocks(text: str) -> list[Block]:
    blocks = [Block()]
    for position, line in enumerate(plain(text).expandtabs().split("\n"), start=1):
        if line.startswith(_RULE):
            blocks.append(Block())
        elif line.startswith("*"):
            blocks[-1].comments.append(line.lstrip("* ").rstrip())
        else:
            line = line[:_COLUMNS] if line[_COLUMNS - 2 : _COLUMNS] == "  " else line  # EQPT sees no more
            (blocks[-1].lines if line.strip() else blocks[-1].blanks).append(Line(line.rstrip(), position))
    return blocks


def _require_whole(sections: dict[str, Section], last_line: int) -> None:
    if _DEBYE_HUCKEL in sections or (ELEMENTS in sections and sections.keys().isdisjoint((PAIRS, COMBINATIONS))):
        kind = "is for the B-dot or Davies equation, and " * (_DEBYE_HUCKEL in sections)
        raise InputError(f"this data0 file {kind}has no Pitzer blocks; fastpitzer needs one such as data0.ypf")
    for k, name in enumerate(_REQUIRED):
        if name not in sections:
            if sections.keys().isdisjoint(_REQUIRED[k:]):
                raise InputError(f"this data0 file is cut short: it ends at line {last_line}, before '{name}'")
            raise InputError(f"this data0 file lacks the heading '{name}', between two lines that start with {_RULE}")


def split_sections(text: str) -> tuple[list[Line], dict[str, Section]]:
    """The title, and the sections up to the references. All the groups of the new Pitzer layout make one."""
    title, *blocks = _blocks(text)
    sections: dict[str, Section] = {}
    current: Section | None = None
    for block in (block for block in blocks if block.lines):
        if heading := _HEADING.fullmatch(block.lines[0].text):
            name = list(_HEADINGS)[int(str(heading.lastgroup)[1:])]
            if name == _REFERENCES:
                break
            current = sections.setdefault(name, Section(block))
            if name != TRIPLETS and block.lines[1:]:  # the line of dashes under a heading may be blank
                current.blocks.append(Block(block.lines[1:], block.comments, block.blanks))
        elif current:
            current.blocks.append(block)
    _require_whole(sections, text.rstrip().count("\n") + 1)
    return title.lines, sections
