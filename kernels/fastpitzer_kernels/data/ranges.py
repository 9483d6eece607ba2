"""The records of the tables of stated ranges, and of the entries that rest on each."""

OF_TEMPERATURE, OF_PRESSURE, OF_IONIC_STRENGTH, OF_PH, OF_MOLALITIES, OF_LN_WATER_ACTIVITY = range(6)
ALWAYS, IF_IONS, IF_INTERACTING, IF_ABUNDANT, IF_SATURATED, IF_POSSIBLE = range(6)


class Limit:
    measure: int  # OF_TEMPERATURE and so on
    start: int  # in `terms`: for OF_MOLALITIES, the weight of each species
    stop: int
    low: float  # in the measure's unit: K, bar or mol/kg
    high: float


class Dependant:
    """An entry of the database, and when it matters to a cell."""

    condition: int  # ALWAYS and so on
    a: int  # a species; for IF_SATURATED a phase, and for IF_POSSIBLE a reaction
    b: int  # the other species of an interaction
    c: int  # the third, or NONE
    parameter: int  # the interaction's row of `work.parameter`


class Range:
    """A cell is flagged if it is beyond any of these limits while any of these dependants matters."""

    limit_start: int
    limit_stop: int
    dependant_start: int
    dependant_stop: int
