"""The cells of a transport run. All that they hold is one table of doubles, with a row for each quantity."""

from ..layout import Layout, Table


class Route:
    """A copy between a row of the workspace and a row of the table."""

    scratch: int
    row: int


class Transported:
    """A component. These are rows of the table."""

    settled: int  # dissolved, at the last equilibrium
    proposed: int  # what the solver is given
    handed: int  # what transport was last given
    lost: int  # what transport added in steps that failed
    floor: float  # 0, or -inf for a total of either sign


class Condition:
    settled: int
    proposed: int


class Mesh:
    inputs: Table[Route]
    outputs: Table[Route]  # the first is the status
    kept: Table[Route]
    components: Table[Transported]
    conditions: Table[Condition]  # the first is the temperature

    # Rows of the table
    is_stale: int  # flag: the cell is solved even if transport has not changed it
    failed_steps: int
    eh: int  # in V, or NONE if none is held
    redox: int  # ln a(e-), which then follows from it
    duration: int  # the seconds of the step, or NONE without kinetics
    clock: int

    redox_per_volt: float  # at 1 K
    negative_limit: float
    rows_to_clear: int  # of the workspace


MESH = Layout(Mesh)
