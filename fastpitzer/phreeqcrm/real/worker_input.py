"""What the workers of the real library have read: the database, and the blocks that outlast their simulation."""

import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError, ModelWarning, Unsupported
from ...phreeqc_input.text import Block, Model, each_block, is_incremental, read_model

_OF_OUTPUT = ("selected_output", "user_punch", "incremental_reactions")


class Punch(NamedTuple):
    """A USER_PUNCH."""

    headings: list[str]
    program: str

    def as_text(self, number: int) -> str:
        headings = f"-headings {' '.join(self.headings)}\n" if self.headings else ""
        return f"USER_PUNCH {number}\n{headings}{self.program}\nEND\n"


def blocks_given_to(method: str, source: str) -> Iterator[Block]:
    """Read the argument of RunFile or RunString. Text that the real library would pass over is an InputError.

    The blocks come one by one, since keeping thousands in every step would keep the garbage collector busy.
    """
    yield from each_block(Path(source)) if method == "RunFile" else each_block(Path("input"), source)
    data = Path(source).read_bytes() if method == "RunFile" else source.encode(errors="replace")
    if b"\0" in data:
        raise InputError("it is in UTF-16, which the real library passes over; save it as UTF-8")
    if re.search(rb"\r[^\r\n]", data):
        raise InputError("its lines end in a bare carriage return, which the real library takes as a space")


def with_clock_of_a_step(program: str) -> str:
    """Rewrite TOTAL_TIME for a clock that starts at zero in each step, as SIM_TIME does in the real library."""
    return re.sub(r"(?i)\btotal_time\b", "(SIM_TIME + TIME_AT_START_OF_STEP)", program)


def _as_the_real_library_has_it(model: Model) -> Model:
    """Adapt the clock of the programs, and let a solute without a molar volume take up no room."""
    database = model.database
    species = {
        name: each if each.has_volume else replace(each, millero_volume=(0.0,) * 6, volume_is_borrowed=True)
        for name, each in database.species.items()
    }
    rates = {name: replace(each, basic=with_clock_of_a_step(each.basic)) for name, each in database.rates.items()}
    return model._replace(database=replace(database, species=species, rates=rates))


class WorkerInput:
    """This object keeps the database, and the lasting input that the real library's workers have read since.

    Each LoadDatabase starts a new one.
    """

    def __init__(self, database: Path) -> None:
        self._database = database
        self._blocks: list[Block] = []
        self._model: Model | None = None
        self._in_doubt: set[str] = set()  # keywords of input that failed, and so may have been read in part
        self._unread = ""

    def add(self, blocks: Iterable[Block], has_failed: bool) -> bool:
        """Keep those of the blocks that outlast their simulation, and return whether there are any."""
        lasting = [block for block in blocks if block.adds_to_database or block.keyword in _OF_OUTPUT]
        keywords = {block.keyword for block in lasting}
        if has_failed:
            self._in_doubt |= keywords
            return bool(lasting)
        self._in_doubt -= keywords
        self._blocks += lasting
        if any(block.adds_to_database for block in lasting):
            self._model = None
        return bool(lasting)

    def add_unread(self, cause: str) -> None:
        """Note that the real library has taken input which fastpitzer cannot read."""
        self._unread = cause

    def model(self) -> Model:
        if self._unread:
            raise Unsupported(f"input that it cannot read ({self._unread})")
        if self._in_doubt:
            keywords = ", ".join(sorted(self._in_doubt)).upper()
            raise Unsupported(f"{keywords} from input that the real library has rejected; send it again, corrected")
        if self._model is None:
            with warnings.catch_warnings(action="ignore", category=ModelWarning):  # the real library has had its say
                self._model = _as_the_real_library_has_it(read_model(self._database, self._blocks))
        return self._model

    @property
    def output_numbers(self) -> set[int]:
        """The numbers of the user's selected outputs. The Basic Model Interface may add one of its own."""
        return {block.number for block in self._blocks if block.keyword == "selected_output"}

    @property
    def is_incremental(self) -> bool:
        return is_incremental(self._blocks)

    def punch(self, number: int) -> Punch:
        """Return the last USER_PUNCH of that number, or an empty one."""
        blocks = [block for block in self._blocks if (block.keyword, block.number) == ("user_punch", number)]
        headings, program = [], []
        for line in blocks[-1].lines if blocks else ():
            first, *others = line.text.split()
            if first.lstrip("-") and "headings".startswith(first.lstrip("-").lower()):
                headings += others
            elif not re.fullmatch(r"(?i)-[se]\w*|start|end", first):
                program.append(line.text)
        return Punch(headings, "\n".join(program))
