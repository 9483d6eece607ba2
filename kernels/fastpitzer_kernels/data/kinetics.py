"""The records of the tables that describe kinetic reactants, and the program that gives their rates.

The instructions come in five groups. The steady ones do not change during an integration, and the timed ones change
with time alone. The loads read the cell. The formulas follow from loads, and the mixed ones from time as well.

The switches are the birth of each reactant, and then the program's comparisons. The unknowns of a step are numbered in
this order: the extent of each reactant, the trace of each component, time, and the share of each switch's other side.
"""

# Operations that read the cell. `a` is a row of work.given, a reactant, a species, a reaction, a phase or a memory.
CONSTANT, GIVEN, TIME, LEFT, MOLALITY, LN_GAMMA, SATURATION, PHASE_AMOUNT = range(8)
LN_WATER_ACTIVITY, WATER_MASS, STRENGTH, VOLUME, LN_K, RECALLED = range(8, 14)
# Operations on the results of the instructions `a` and `b`. A comparison gives 1 or 0. WHERE chooses by `c`.
ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, EXP, LOG, LESS, EQUAL, WHERE = range(20, 30)
# A LESS that the state can cross, and a POWER of what may pass through zero. `c` is the switch, or the root.
SWITCH, ROOT = range(30, 32)
# The larger of two exponents, which is taken out of a sum and put back. No result depends on it, so it has no slope.
SCALE = 32

# How a run of the program takes its switches: on the sides that they have, or on those that their gaps now show. In
# place of either, the number of a switch means its other side.
LOCKED, RENEWED = -2, -3
MOST_LIMITED_STEPS = 1e6  # that a largest step may force on one integration
SLIDING_PER_REACTANT = 8  # switches along which the lanes of a block may slide at once

# Why an integration is given up
NOT_FINITE, NO_EQUILIBRIUM, BAD_CONDITIONS, STANDSTILL, STOP_CAUSES = range(5)

# Rows of work.given, counted from model.duration_row: s to integrate for, s on the clock at the start, and so on
DURATION, CLOCK, TOLERANCE = range(3)


class Instruction:
    """Its result goes to the row of work.register with its own index."""

    operation: int
    a: int
    b: int
    c: int
    value: float


class Place:
    """Where a switch, a root or the value for a memory stands in the program."""

    instruction: int


class History:
    """A condition that follows time."""

    row: int  # of `work.given`
    instruction: int


class Kinetic:
    amount: int  # the row of `work.given` with its mol at the start
    extent: int  # and that with the mol that have dissolved since, which add to the totals
    rate: int  # the instruction that gives mol/s
    is_substance: bool  # its formula only adds, so its amount holds the elements and is no mere counter
    count_start: int  # in `terms`: its moles in each balance that is solved
    count_stop: int
