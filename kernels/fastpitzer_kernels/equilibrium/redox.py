"""The electron as a component: it has an activity and a balance, but no molality.

Where no couple is present in both its forms, the balance hardly depends on the pe. The Newton step is therefore
damped in the pe alone, by as much as the balances are still off, which leaves the root where it is.
"""

from ..data.model import Model
from ..data.workspace import Work
from ..vector.compilation import inlined, kernel
from ..vector.simd import Lanes, Rows, splat

LEAST_ELECTRONS = 1e-4  # mol; the electron balance is scaled as if its terms came to at least this
_MILD = -16.1  # ln of a(e-) m(H+) at pe + pH = 7, well inside the stability of water
_DAMPING, _LEAST_DAMPING = 0.125, 1e-13  # so ln a(e-) moves by about 8 at most
_BUFFER = 0.1  # mol per unit of ln a(e-) and of the barrier


@inlined
def beyond_mild(model: Model, work: Work) -> Lanes:
    return work.ln_molality[model.electron] + work.ln_molality[model.proton] - _MILD


@inlined
def buffered_electrons(model: Model, work: Work) -> Lanes:
    """Under the barrier every solid is present, so something has to take the electrons that they give."""
    return _BUFFER * work.barrier[0] * beyond_mild(model, work)


@kernel
def adjust_electron_row(model: Model, work: Work, row: Rows, size: int, is_held: bool) -> None:
    """A first guess that leaves out the phases holds the pe at a mild value, since they may be what sets it."""
    if is_held:
        for column in range(size):
            row[column] = splat(1.0 if column == model.electron or column == model.proton else 0.0)
        return
    buffer = _BUFFER * work.barrier[0] * work.gain_weight[model.electron]
    row[model.electron] += buffer + _DAMPING * work.unsettled[0] + _LEAST_DAMPING
    row[model.proton] += buffer
