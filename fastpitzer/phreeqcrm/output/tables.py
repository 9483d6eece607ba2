"""Fills the selected outputs after a step."""

from dataclasses import dataclass

import numpy as np

from ...errors import Unsupported
from ...expressions.tree import Expression, Query, evaluate
from ...formats.basic.places import place_name
from ...units import Floats, Numbers
from ..cells.cells import Cells
from ..cells.contents import Step
from ..real.grid import NO_VALUE
from .answers import Answers
from .columns import Output


@dataclass
class Filled:
    """One selected output after a step. As in the real library, a cell that was not solved has no value."""

    output: Output
    values: Floats  # shaped (column, chemistry cell)
    answers: list[dict[Query, Numbers]]  # by zone, what the values were made from


def fill(output: Output, cells: Cells, step: Step, is_incremental: bool) -> Filled | None:
    """Compute an output, and keep what it PUTs in the step's end. Returns None if it has to be borrowed."""
    try:
        readers = [Answers(zone, z, step, is_incremental) for z, zone in enumerate(cells.zones)]
        answers = [{asked: answer(asked) for asked in output.queries} for answer in readers]
    except Unsupported as error:
        output.why_borrowed = f"USER_PUNCH {output.number} or its SELECTED_OUTPUT reads {error}"
    if output.why_borrowed:
        return None
    table, memory = np.empty((len(output.columns), cells.grid.count)), step.end.memory
    stored = {place_name(place): value for place, value in output.stored.items() if isinstance(place, tuple)}
    kept = {name: value for name, value in stored.items() if name in memory and isinstance(value, Expression)}
    remembered = {name: memory[name].copy() for name in kept}
    for zone, own in zip(cells.zones, answers, strict=True):
        values = evaluate(output.nodes, own)
        if any(np.any(step.solved[zone.cells] & (values[each] != NO_VALUE)) for each in output.surplus):
            output.why_borrowed = f"USER_PUNCH {output.number} gives some cells more values than it has headings"
            return None
        for row, column in zip(table, output.columns, strict=True):
            row[zone.cells] = values[column]
        for name, value in kept.items():
            remembered[name][zone.cells] = np.where(step.solved[zone.cells], values[value], memory[name][zone.cells])
    memory |= remembered
    return Filled(output, table if step.solved.all() else np.where(step.solved, table, NO_VALUE), answers)
