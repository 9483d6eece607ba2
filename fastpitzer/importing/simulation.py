"""Has PHREEQC run an input up to one simulation, and finds what takes part in that one's batch reaction."""

import contextlib
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..errors import InputError, Unsupported, shorten
from ..phreeqc_input import optional_module
from ..phreeqc_input.dump import Cell, Node, read_dump
from ..phreeqc_input.text import Block, as_text, is_incremental, usual_keyword
from ..units import Floats

REACTANTS = (
    *("mix", "reaction", "reaction_temperature", "reaction_pressure"),
    *("equilibrium_phases", "exchange", "surface", "gas_phase", "solid_solutions", "kinetics"),
)
# They only report, and may name files.
_DROPPED = ("database", "dump", "selected_output", "user_punch", "user_print", "user_graph", "print", "title", "end")
_NOT_BATCH = ("transport", "advection", "inverse_modeling", "run_cells")
_AFTERWARDS = ("use", "save", "copy", "delete")


def split_simulations(blocks: Sequence[Block]) -> list[list[Block]]:
    simulations: list[list[Block]] = [[]]
    for block in blocks:
        if block.keyword == "end":
            simulations.append([])
        else:
            simulations[-1].append(block)
    return simulations if simulations[-1] else simulations[:-1]


def participants(blocks: Sequence[Block]) -> dict[str, int]:
    """The number of each kind: the one that USE names, or else the first that is defined. Empty without a solution."""
    numbers: dict[str, int | None] = {}
    for block in blocks:
        if (kind := block.keyword.removesuffix("_spread").removesuffix("_raw")) in ("solution", *REACTANTS):
            numbers.setdefault(kind, block.number if not block.keyword.endswith("_spread") else -1)
    for kind, *rest in (block.words for block in blocks if block.keyword == "use" and block.words):
        numbers[usual_keyword(kind)] = None if "".join(rest[:1]).lower() == "none" else Block("", rest, []).number
    chosen = {kind: number for kind, number in numbers.items() if number is not None}
    return chosen if chosen.keys() & {"solution", "mix"} else {}


def _harmless(blocks: Sequence[Block], *dropped: str) -> str:
    """Without all that could write a file."""
    kept = [block for block in blocks if block.keyword not in (*_DROPPED, "inverse_modeling", *dropped)]
    return as_text(
        block._replace(lines=[line for line in block.lines if not re.match("-?du", line.text, re.I)])
        if block.keyword == "transport"
        else block
        for block in kept
    )


class Simulation:
    """`cell` holds its reactants, and `solutions` each solution with its share."""

    def __init__(self, database: Path, simulations: Sequence[Sequence[Block]]) -> None:
        *earlier, own = simulations
        self.numbers = participants(own)
        others = [block.keyword.upper() for block in own if block.keyword in _NOT_BATCH]
        if not self.numbers or (others and len(self.numbers) == 1):
            raise Unsupported(f"{others[0]}, which is no batch reaction" if others else "it has no solution to import")
        self.notes = [f"{name} is left out, since it is no batch reaction" for name in others]
        self.is_incremental = is_incremental(each for blocks in simulations for each in blocks)
        self._engine = optional_module("phreeqc").Phreeqc()
        if self._engine.LoadDatabase(str(database)):
            raise InputError(f"PHREEQC cannot read {database}: {shorten(self._engine.GetErrorString(), 300)}")
        self._run("".join(_harmless(blocks) + "END\n" for blocks in earlier))
        before = self._dump("")
        cells = self._dump(_harmless(own, *_NOT_BATCH, *_AFTERWARDS) + "USE solution none\nUSE mix none\n")
        defined = [k for k, cell in cells.items() if cell.get("solution") != before.get(k, {}).get("solution")]
        if self.numbers.get("solution") == -1:  # a spreadsheet numbers its rows itself
            self.numbers["solution"] = min(defined or cells, default=-1)
        try:
            self.cell: Cell = {kind: cells[number][kind] for kind, number in self.numbers.items()}
            mix = self.cell.get("mix")
            shares = (
                {int(each.key): float(each.name) for each in mix.children} if mix else {self.numbers["solution"]: 1}
            )
            self.solutions: list[tuple[Node, float]] = [(cells[k]["solution"], share) for k, share in shares.items()]
        except KeyError:
            raise InputError("it uses a solution or a reactant that is not defined") from None
        self.cell["solution"] = self.solutions[0][0]
        self.reacts = bool(self.numbers.keys() & set(REACTANTS))
        if not self.reacts and len(defined) > 1:
            self.notes.append(
                f"it has no reaction, so its first solution is imported, number {self.numbers['solution']}"
            )
        self._own = own

    def _run(self, text: str) -> None:
        with tempfile.TemporaryDirectory() as directory, contextlib.chdir(directory):  # a failure writes error.inp
            if self._engine.RunString(text):
                raise InputError(
                    f"PHREEQC fails on it: {shorten(' '.join(self._engine.GetErrorString().split()), 300)}"
                )

    def _dump(self, text: str) -> dict[int, Cell]:
        self._engine.SetDumpStringOn(True)
        self._run(f"{text}DUMP\n-all\nEND\n")
        return read_dump(self._engine.GetDumpString())

    def by_phreeqc(self, quantities: Sequence[str]) -> Floats:
        """These expressions in BASIC, by step."""
        text = "SELECTED_OUTPUT 1\n-reset false\n-solution true\nUSER_PUNCH 1\n"
        text += "".join(f"{k} PUNCH {quantity}\n" for k, quantity in enumerate(quantities, start=1))
        if self.reacts:
            text += "".join(f"USE {kind} {number}\n" for kind, number in self.numbers.items())
        else:
            text += as_text(block for block in self._own if block.keyword in ("solution", "solution_spread"))
        self._run(f"{text}END\n")
        count, value = self._engine.GetSelectedOutputRowCount(), self._engine.GetSelectedOutputValue
        rows = np.array([[value(row, k) for k in range(len(quantities) + 1)] for row in range(1, count)], float)
        if not len(rows):
            raise Unsupported("it has no calculation to import")
        return rows[:, 1:] if self.reacts else rows[[abs(rows[:, 0] - self.numbers["solution"]).argmin()], 1:]
