"""Has the real library take again a step that the stand-in has taken, or gives it the cells as they are now."""

from dataclasses import replace

from .cells.cells import Cells
from .cells.contents import Contents
from .cells.writing import cells_as_input
from .memory import Memory
from .real.grid import Mask
from .real.library import AT_ONCE, SKIPS_FAILED_CELLS, Clock, RealLibrary


class Replayer:
    """A replayer writes our cells into the real library, and has it solve them.

    The real library must already hold the same reactants as `cells`, though with any numbers.
    """

    def __init__(self, library: RealLibrary, cells: Cells, memory: Memory) -> None:
        self.library, self.cells, self._memory = library, cells, memory

    def _send(self, contents: Contents, chosen: Mask, keeps_water_mass: Mask | None = None) -> None:
        text = cells_as_input(self.cells, contents, chosen, keeps_water_mass)
        self.library.send(text + self._memory.as_input(contents, chosen))

    def replay(self, start: Contents, chosen: Mask, clock: Clock, with_output: bool, prints: bool = False) -> bool:
        """Have it react the chosen cells from this start. Returns whether it has solved them."""
        self._send(start, chosen)
        return self.library.run(self.cells.grid, chosen, clock, with_output, prints)

    def synchronize(self, with_output: bool) -> bool:
        """Make its cells what ours are. Returns whether it has solved them all.

        Their densities, viscosities and species come from solving each again as it was last solved.
        """
        cells = self.cells
        is_solved = self.replay(
            replace(cells.last_solved, memory=cells.contents.memory), cells.ever_solved, AT_ONCE, with_output
        )
        if not is_solved:
            self.library.run(cells.grid, cells.ever_solved, AT_ONCE, with_output, error_mode=SKIPS_FAILED_CELLS)
        is_as_solved = (cells.contents.moles == cells.last_solved.moles).all(axis=1)
        self._send(cells.contents, cells.grid.all_cells, is_as_solved)
        return is_solved
