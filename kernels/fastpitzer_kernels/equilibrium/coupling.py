"""How the conditional constants change with the molalities of the major species.

A minor species barely moves anyone's activity coefficient, so Newton's method needs the derivatives
with respect to the few major ones only, however many species there are.
"""

from ..activity.association import set_dilute_slopes
from ..activity.slopes import set_activity_slopes
from ..data.model import PITZER, Model
from ..data.reactions import NONE
from ..data.workspace import Work
from ..vector.compilation import inlined, kernel
from ..vector.simd import Lanes, Mask, Rows, any_lane, minimum, no_lanes, rows_from, splat, where
from .reactions import activity_terms, is_solved_for, solutes_of

_MAJOR = 1e-3  # mol/kg, or of all the solutes where they are under 1 mol/kg and a phase is listed
_NOTICEABLE = 1e-13  # likewise, for derivatives that are to be exact
_STRONGLY_COUPLED = 0.01  # mol/kg of one complex


@kernel
def has_major_complex(model: Model, work: Work, running: Mask) -> bool:
    major = no_lanes()
    for i in range(len(model.components), len(model.species)):
        major |= work.molality[i] > _STRONGLY_COUPLED
    return any_lane(running & major)


@inlined
def _choose_major_species(model: Model, work: Work, running: Mask, threshold: Lanes) -> int:
    """Each that is a complex gets a column of the Newton system."""
    n_major = 0
    next_column = model.n_unknown + model.water_varies
    for i in range(len(model.species)):
        work.major_place[i] = NONE
        if is_solved_for(model, i) and any_lane(running & (work.molality[i] > threshold)):
            work.major_place[i], work.major[n_major] = n_major, i
            work.major_column[n_major] = i if i < model.n_unknown else next_column
            next_column += i >= model.n_unknown
            n_major += 1
    return n_major


@kernel
def set_slopes(model: Model, work: Work, running: Mask) -> int:
    """Of the potentials and of water, after `evaluate`. Returns the number of major species.

    In a lane where one is minor its slopes are zero, so that a cell takes the same steps beside any other.
    """
    threshold = where(work.is_exact[0] > 0.0, _NOTICEABLE, _MAJOR)
    if len(model.phases):  # the activity of ice or vapour depends on the solutes however few they are
        threshold *= minimum(1.0, solutes_of(model, work))
    n_major = _choose_major_species(model, work, running, threshold)
    if model.activity_model == PITZER:
        set_activity_slopes(model, work, n_major, threshold)
    else:
        set_dilute_slopes(model, work, n_major, threshold)
    scale = work.volume_scale[0]
    for k in range(n_major if model.has_volumes and any_lane(scale > 0.0) else 0):
        molality, potential = work.molality[work.major[k]], rows_from(work.gamma_slope, k * len(model.species))
        strength, counts = (
            0.5 * model.species[work.major[k]].charge ** 2 * molality,
            (scale > 0.0) & (molality > threshold),
        )
        for i in range(len(model.species)):
            potential[i] += where(
                counts, scale * model.species[i].compression * work.volume_by_strength[i] * strength, 0.0
            )
    return n_major


@inlined
def set_reaction_slopes(model: Model, work: Work, index: int, n_major: int) -> None:
    """work.slope, for one reaction."""
    for k in range(n_major):
        work.slope[k] = activity_terms(
            model, index, rows_from(work.gamma_slope, k * len(model.species)), work.water_slope[k]
        )


@inlined
def add_reaction(model: Model, work: Work, row: Rows, index: int, weight: Lanes, n_major: int) -> None:
    """Add `weight` times the linearised mass-action law to a row, after `set_reaction_slopes`."""
    reaction = model.reactions[index]
    for k in range(reaction.start, reaction.stop):
        row[model.terms[k].index] += model.terms[k].coefficient * weight
    for k in range(n_major):
        row[work.major_column[k]] += weight * work.slope[k]


@inlined
def set_potential_steps(model: Model, work: Work, n_major: int) -> None:
    """What the step in work.solution does to the potentials of the species and of water."""
    water = splat(0.0)
    for k in range(n_major):
        work.slope[k] = work.solution[work.major_column[k]]
        water += work.water_slope[k] * work.slope[k]
    work.water_step[0] = water
    for i in range(len(model.species) if n_major or len(model.phases) else 0):
        change = splat(0.0)
        for k in range(n_major):
            change += work.gamma_slope[k * len(model.species) + i] * work.slope[k]
        work.potential_step[i] = change
