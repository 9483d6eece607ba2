"""The entry point: solve any number of cells, a block of LANES at a time."""

from ..data.model import MODEL
from ..data.workspace import N_CELLS, WORK
from ..vector.bundles import opener
from ..vector.compilation import entry_point
from ..vector.simd import LANES
from .blocks import begin_block, equilibrate, finish_block
from .warm_start import remember

_open_model, _open_work = opener(MODEL), opener(WORK)


@entry_point
def solve_cells(model_address: int, work_address: int, count: int) -> None:
    """The first `count` of work.cells, which is a multiple of LANES. A lane is fastest if its cells are neighbours."""
    model, work = _open_model(model_address), _open_work(work_address)
    work.counts[N_CELLS] = count
    for first in range(0, count, LANES):
        adjacent = begin_block(model, work, first)
        valid, solved, from_warm = equilibrate(model, work)
        finish_block(model, work, first, adjacent, valid, solved)
        if model.n_unknown and not model.resumes:
            remember(model, work, from_warm)
