"""PUT and GET. The real library has one memory for all cells, and runs them in turn; here all run at once.

The two agree where each cell has places of its own, by CELL_NO, and where a place only holds a constant. Where one cell
would read what another has left, the real library has to take the steps.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..expressions.tree import Expression, in_order
from ..formats.basic.places import RECALLED, Place, place_name, place_named, recalled_by
from ..formats.basic.terms import Variables
from ..phreeqc_input.quantities import Kind
from ..solve.reactants.kinetics.laws import programmed_law
from ..units import Floats
from .cells.cells import Cells
from .cells.contents import Contents, Step
from .cells.limits import NeedsRealLibrary
from .output.columns import Output
from .real.grid import Mask
from .real.library import AT_ONCE, UNUSED_NUMBER, Clock, RealLibrary
from .real.worker_input import Punch, WorkerInput

_NOT_PUT = -0.0  # a program reads it as zero, and its sign shows afterwards that nothing was PUT
_MOMENT = 1e-9  # of a step, which is enough to see what the programs PUT at its start


def _is_shared(place: Place) -> bool:
    return not any(index.per_cell for index in place)


def _keys(place: Place, cells: np.ndarray) -> set[tuple[int, ...]]:
    return set(zip(*((index.offset + index.per_cell * cells).tolist() for index in place), strict=True))


def _require_apart(places: set[Place], count: int) -> None:
    """Refuse places by CELL_NO that meet others. The real library also runs a USER_PUNCH for one cell too many."""
    taken: dict[tuple[int, ...], Place] = {}
    for place in sorted(places) if not all(map(_is_shared, places)) else ():
        keys = _keys(place, np.arange(count + 1))
        if met := keys & taken.keys():
            raise NeedsRealLibrary(f"the places {place_name(taken[met.pop()])} and {place_name(place)} of PUT overlap")
        taken |= dict.fromkeys(keys, place)


def _put_by_rates(cells: Cells) -> dict[Place, list[Expression]]:
    """Find the values that the rates of each zone leave in each place."""
    found: dict[Place, list[Expression]] = {}
    for zone in cells.zones:
        stored: Variables = {}
        for name in zone.names_of(Kind.KINETIC) if "put" in zone.programs else ():
            programmed_law(zone.database, name, stored)
        for place, value in stored.items():
            if isinstance(place, tuple) and isinstance(value, Expression):
                found.setdefault(place, []).append(value)
    return found


def _tests_itself(name: str, value: Expression) -> bool:
    conditions = [node.arguments[0] for node in in_order([value]) if node.head is np.where]
    return name in recalled_by(conditions)


@dataclass
class Memory:
    """This record names the places of PUT that outlast a run of their programs, and carries their values."""

    recalled: list[str]  # a cell may read them before it has PUT there
    written: list[str]  # those of them that some program does PUT in
    watched: list[str]  # those of these that all cells share, and that rates PUT in under a condition

    @classmethod
    def of(cls, cells: Cells, outputs: Sequence[Output], punches: Sequence[Punch]) -> "Memory":
        """Find how the programs use the memory. An output that reads what a rate has PUT is marked as borrowed."""
        by_rates = _put_by_rates(cells)
        recalled = [name for zone in cells.zones for name in zone.reactor.memory]
        by_punches: set[Place] = set()
        for output in outputs:
            own = [name for kind, name in output.queries if kind == RECALLED]
            if by_rates.keys() & map(place_named, own):
                output.why_borrowed = f"USER_PUNCH {output.number} GETs what a rate has PUT"
            recalled += own
            by_punches |= {place for place in output.stored if isinstance(place, tuple)}
        places = {name: place_named(name) for name in recalled}
        for output, punch in zip(outputs, punches, strict=True):
            if output.why_borrowed and re.search(r"(?i)\bput\b", punch.program):
                raise NeedsRealLibrary(f"USER_PUNCH {output.number} keeps values with PUT, and {output.why_borrowed}")
        for name, place in places.items():
            is_latched = any(_tests_itself(name, value) for value in by_rates.get(place, ()))
            if _is_shared(place) and (place in by_punches or is_latched):
                raise NeedsRealLibrary(f"GET({name}) reads what was PUT for another cell")
        _require_apart({*places.values(), *by_rates, *by_punches}, cells.grid.count)
        written = [name for name, place in places.items() if place in by_rates or place in by_punches]
        return cls(list(places), written, [name for name in written if _is_shared(places[name])])

    def read(self, library: RealLibrary, cells: Cells, text: WorkerInput) -> None:
        """Give the cells what the real library remembers. A USER_PUNCH has to fetch it; without one it counts as 0."""
        grid = cells.grid
        names = [name for name in self.recalled if name not in cells.contents.memory]
        values = np.zeros((len(names), grid.count))
        if names and text.output_numbers:
            number, headings = min(text.output_numbers), [f"remembered_{k}" for k in range(len(names))]
            probe = Punch(headings, "\n".join(f"{k} PUNCH GET({name})" for k, name in enumerate(names, start=1)))
            with library.cells_put_back():
                library.send("".join(probe.as_text(each) for each in text.output_numbers))
                library.send(f"DELETE\n-all\nEND\nSOLUTION 0-{grid.count - 1}\nEND\n")  # pure water is quick and safe
                library.run(grid, grid.all_cells, AT_ONCE, with_output=True)
                table = library.table(grid, number)
            values = table.values[[table.headings.index(heading) for heading in headings]]
            library.send("".join(text.punch(each).as_text(each) for each in text.output_numbers))
            library.has_output = False
        cells.contents.memory |= dict(zip(names, values, strict=True))

    def as_input(self, contents: Contents, chosen: Mask) -> str:
        """Write input that makes the real library remember what these cells do. Only a program can do that."""
        statements, numbers = [], np.flatnonzero(chosen)
        for name in self.written:
            place, values = place_named(name), contents.memory[name]
            for cell in numbers[:1] if _is_shared(place) else numbers:
                indices = ", ".join(str(index.offset + index.per_cell * cell) for index in place)
                statements.append(f"PUT({values[cell]}, {indices})")
        if not statements:
            return ""
        program = "\n".join(f"{k} {each}" for k, each in enumerate([*statements, "SAVE 0"], start=1))
        return (
            f"PRINT\n-selected_output false\nRATES\nfastpitzer_memory\n-start\n{program}\n-end\n"
            f"SOLUTION {UNUSED_NUMBER}\nKINETICS {UNUSED_NUMBER}\nfastpitzer_memory\n-formula H2O 0\nEND\n"
            f"DELETE\n-cells {UNUSED_NUMBER}\nEND\n"
        )

    def react(self, cells: Cells, clock: Clock) -> Step:
        """Take a step. It needs the real library if a cell skips a PUT, and would so read the value of another."""
        if not self.watched or not clock.seconds:
            return cells.react(clock)
        held = cells.contents.memory
        cells.properties.secure(cells.grid.all_cells)
        cells.contents.memory = held | {name: np.full(cells.grid.count, _NOT_PUT) for name in self.watched}
        try:
            moment = clock.seconds * _MOMENT
            first, step = cells.react(Clock(clock.start + moment, moment)), cells.react(clock)
        finally:
            cells.contents.memory = held
        for name in self.watched:
            users = np.zeros(cells.grid.count, bool)
            for zone in cells.zones:
                users[zone.cells] = step.solved[zone.cells] & (name in zone.reactor.memory)
            put: Floats = np.concatenate([first.end.memory[name][users], step.end.memory[name][users]])
            was_put = (put != 0) | ~np.signbit(put)
            if not was_put.all() and (put.any() or held[name].any()):
                raise NeedsRealLibrary(f"a rate skips its PUT in some cells, where GET({name}) reads another's")
            step.end.memory[name] = np.full(cells.grid.count, put[was_put][-1]) if was_put.any() else held[name]
        return replace(step, start=replace(step.start, memory=held))
