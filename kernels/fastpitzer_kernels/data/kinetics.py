"""The records of the tables that describe kinetic reactants, and the program that gives their rates."""

# Operations that read the cell. `a` is a row of work.given, a reactant, a species, a reaction or a phase.
CONSTANT, GIVEN, TIME, LEFT, MOLALITY, LN_GAMMA, SATURATION, PHASE_AMOUNT = range(8)
LN_WATER_ACTIVITY, WATER_MASS, STRENGTH, VOLUME = range(8, 12)
# Operations on the results of the instructions `a`, `b` and `c`. A comparison gives 1 or 0.
ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, EXP, LOG, LESS, EQUAL, WHERE = range(12, 22)


class Instruction:
    """Its result goes to the row of work.register with its own index."""

    operation: int
    a: int
    b: int
    c: int
    value: float


class Kinetic:
    amount: int  # the row of `work.given` with its mol at the start
    extent: int  # and that with the mol that have dissolved since, which add to the totals
    rate: int  # the instruction that gives mol/s
    count_start: int  # in `terms`: its moles in each balance that is solved
    count_stop: int
