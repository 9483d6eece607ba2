"""The variables of a result: their names, extra dimensions, units and meaning."""

from collections.abc import Iterable

import numpy as np

from .reactants.kinds import KINDS
from .reactants.reactant import Variable

NOT_CONVERGED, INVALID_INPUT, OUT_OF_RANGE = 1, 2, 4
OUTSIDE_TABLE = 8  # only in the result of a lookup
FAILED = NOT_CONVERGED | INVALID_INPUT
FLAGS = {NOT_CONVERGED: "not_converged", INVALID_INPUT: "invalid_input", OUT_OF_RANGE: "outside_stated_range"}
UNBALANCED, NOT_INTEGRATED = 4, 5
FAILURES = {
    1: "not_converged",
    2: "dried_up",
    3: "frozen_solid",
    UNBALANCED: "cannot_be_balanced",
    NOT_INTEGRATED: "not_integrated",
}
DEVIATION = "_sd"

SOLVED = {
    "molality": Variable("molality", "mol kg-1", "species"),
    "ln_gamma": Variable("natural logarithm of the activity coefficient", dimension="species"),
    "osmotic_coefficient": Variable("osmotic coefficient"),
    "stoichiometric_osmotic_coefficient": Variable("osmotic coefficient per stoichiometric ion"),
    "water_activity": Variable("activity of water"),
    "effective_ionic_strength": Variable("ionic strength after speciation", "mol kg-1"),
    "pH": Variable("pH"),
    "pmH": Variable("negative decadic logarithm of the molality of H+"),
    "charge_balance": Variable("net charge of the solutes", "mol kg-1"),
    "total": Variable("dissolved total", "mol kg-1", "component"),
    "water_mass": Variable("mass of water per kg of initial water"),
    "saturation_index": Variable("saturation index", dimension="phase"),
    "log_k_conditional": Variable("decadic logarithm of the conditional constant", dimension="reaction"),
    "density": Variable("density of the solution", "kg m-3"),
    "element_total": Variable("dissolved total of an element", "mol kg-1", "element", ("total",)),
    "alkalinity": Variable("alkalinity in equivalents", "mol kg-1"),
    "charge_error": Variable("net charge over the sum of all charges", "percent"),
    "oxidation_state_total": Variable(
        "dissolved total of an oxidation state", "mol kg-1", "oxidation_state", ("every_molality",)
    ),
    "pe": Variable("negative decadic logarithm of the activity of the electron"),
    "Eh": Variable("redox potential", "V", made_from=("pe",)),
    **{name: variable for kind in KINDS for name, variable in kind.VARIABLES.items()},
    "activity_evaluations": Variable("Newton iterations spent on the cell's block"),
}
ALWAYS_BY_DEFAULT = tuple(SOLVED)[: tuple(SOLVED).index("total")]
DEVIATIONS = {
    name + DEVIATION: variable._replace(long_name=f"standard deviation of {variable.long_name}")
    for name, variable in SOLVED.items()
    if name != "activity_evaluations"
}
DIFFUSION = {
    "diffusion_coefficient": Variable("mutual diffusion coefficient", "m2 s-1"),
    "mobility_factor": Variable("mobility factor of the diffusion coefficient", "m2 s-1"),
    "thermodynamic_factor": Variable("thermodynamic factor of the diffusion coefficient"),
}
CODES = {"failure": Variable("why a cell has status 1", made_from=("status",)), "status": Variable("status flags")}
VARIABLES = {**SOLVED, **DEVIATIONS, **DIFFUSION, **CODES}
_FIRST_DIMENSIONS = ("species", "component", "phase", "reaction")
EXTRA_DIMENSIONS = tuple(dict.fromkeys([*_FIRST_DIMENSIONS, *filter(None, (v.dimension for v in SOLVED.values()))]))
# Recipes and arrays of the first release may use these names for axes of their own, which then take precedence.
_NEWER_VARIABLES = [name for name in SOLVED if name != "phase_amount"][tuple(SOLVED).index("element_total") : -1]
NEWER_NAMES = ("failure", *EXTRA_DIMENSIONS[4:], *_NEWER_VARIABLES, *(name + DEVIATION for name in _NEWER_VARIABLES))


def by_cause(counts: Iterable[int]) -> dict[str, int]:
    """From a count for each of FAILURES. The cause that only kinetics has is left out if no cell has it."""
    pairs = zip(FAILURES.items(), counts, strict=False)
    return {name: int(count) for (code, name), count in pairs if count or code != NOT_INTEGRATED}


def dtype_of(name: str, numbers: str = "float64") -> np.dtype:
    return np.dtype("int8" if name in CODES else numbers)


def attributes(name: str) -> dict[str, object]:
    variable = VARIABLES[name]
    if name == "status":
        masks = np.array(list(FLAGS), np.int8)
        return {"long_name": variable.long_name, "flag_masks": masks, "flag_meanings": " ".join(FLAGS.values())}
    if name == "failure":
        values, meanings = np.array([0, *FAILURES], np.int8), " ".join(["none", *FAILURES.values()])
        return {"long_name": variable.long_name, "flag_values": values, "flag_meanings": meanings}
    return {"long_name": variable.long_name, "units": variable.units}


def dimensions(name: str, leading: tuple[str, ...]) -> tuple[str, ...]:
    extra = VARIABLES[name].dimension
    return (*leading, extra) if extra else leading
