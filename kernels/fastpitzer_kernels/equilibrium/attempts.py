"""What differs between the attempts on a cell. docs/solver.md says when each is made."""

import math
from typing import NamedTuple


class Attempt(NamedTuple):
    most_steps: int
    dilution: float  # the ionic strength to which a first guess from the totals is diluted
    barrier: float  # the first; without one, every step on the phases is exact
    widest_radius: float  # of a step, in ln m
    most_strikes: float  # reversals at the narrowest radius, which show that there is no root here
    caution: float  # divides what a step may add to the ionic strength
    is_ideal: bool = False  # it holds the conditional constants, and leaves the phases out
    is_quick: bool = False  # it saves work by what all the lanes need; otherwise a lane's steps are its own
    is_relaxed: bool = False  # it leaves out the slopes of the activity model, and halves a step that turns back
    # Damping the pe by every balance is the safer, but can keep two solids taking turns.
    damps_pe_less: bool = False


# fmt: off
#                   steps  dilution  barrier  radius  strikes  caution
IDEAL =     Attempt(   60, math.inf,    0.0,    12.0,    60.0,     0.0, is_ideal=True)
QUICK =     Attempt(   40, math.inf,    0.0,     6.0,     4.0,     1.0, is_quick=True)
CAREFUL =   Attempt(  300,      1.0,    0.1,     3.0,     6.0,     1.0)
WARY =      Attempt(  400,      0.1,   0.02,     2.0,    10.0,     3.0, damps_pe_less=True)
UNDILUTED = Attempt(  150, math.inf,    0.0,     2.0,    10.0,     3.0)
RELAXED =   Attempt(  400,     0.02,    0.0,     2.0,   400.0,     3.0, is_relaxed=True)
# fmt: on

FROM_THE_TOTALS = (CAREFUL, WARY, UNDILUTED, RELAXED)  # in turn; the last is for cells without phases
