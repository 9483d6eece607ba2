"""Bounds on input, far above real use, so that a damaged file is refused quickly."""

from .errors import InputError

AXES = 16
AXIS_POINTS = 10_000_000
CELLS = 10**13
SYSTEM_SPECIES = 1000
TEXT_FILE_BYTES = 20_000_000  # a database, with all that it includes
RECIPE_BYTES = 2_000_000
SAMPLES_BYTES = 4_000_000_000
EXPRESSION_LENGTH = 2000
PROGRAM_LENGTH = 50_000  # characters of one program in BASIC
CALLS = 8  # of CALC_VALUE within each other
RATE_OPERATIONS = 20_000  # of all the rates of a system
KINETIC_REACTANTS = 100
FORMULA_LENGTH = 200
NESTING = 50  # of brackets, expressions, and reactions written in terms of others
POWER = 1000
INCLUDE_DEPTH = 16
INCLUDED_FILES = 1000
CHARGE = 20
FITTED_COEFFICIENTS = 500


def require_at_most(value: float, limit: float, what: str) -> None:
    if not value <= limit:
        raise InputError(f"{what} is {value:,.0f}, above the limit of {limit:,.0f}")
