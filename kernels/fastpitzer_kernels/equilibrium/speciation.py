"""The starts that are tried on a block of cells.

A quick attempt, from a lane's last cell if that is near, stands only if it ends where the model has one root.
Every other cell is decided by attempts from its totals alone, which depend on nothing but that cell.
"""

from ..data.model import DRIED_UP, FAILED_TO_CONVERGE, WATER_MOLALITY, Model
from ..data.reactions import NONE, ONLY_DISSOLVES
from ..data.workspace import Work
from ..vector.compilation import kernel
from ..vector.simd import Mask, any_lane, no_lanes, splat, where
from .attempts import CAREFUL, FROM_THE_TOTALS, QUICK, UNDILUTED, Attempt
from .cold_start import start_cold
from .composition import set_presence, set_totals
from .iteration import iterate
from .newton import probe_poise
from .phases.barrier import drop_barrier, raise_barrier
from .phases.mixtures import set_mixtures, set_possible_mixtures
from .phases.sorption import set_sorbed
from .phases.watching import overlooked, watch_near
from .reactions import mass_action, phase_reaction, reactants_present
from .residuals import set_balances, set_molalities
from .resuming import resume
from .verdict import failure_of, is_only_root
from .warm_start import near_previous, start_warm

_DOUBLINGS, _DOUBLINGS_OF_ROCK = 14, 26
_MUCH_WATER = 0.25  # of a cell's own
_MOST_REVISIONS = 12
_UNDERSATURATED = -1e-9


@kernel
def make_attempt(model: Model, work: Work, lanes: Mask, attempt: Attempt) -> Mask:
    """Returns the lanes that converged on an acceptable root, and sets work.failure."""
    for row in range(model.n_unknown + model.water_varies):
        work.goal[row] = work.total[row]
    work.choosing[0] = where(lanes, 1.0, work.choosing[0])
    if len(model.phases) and attempt.barrier > 0.0:
        set_molalities(model, work)
        set_mixtures(model, work, lanes)
        set_sorbed(model, work, lanes)
        set_balances(model, work, True)
        raise_barrier(model, work, lanes, attempt.barrier)
    converged, stalled = iterate(model, work, lanes, attempt)
    missed = converged & overlooked(model, work)
    if any_lane(missed):
        converged = (converged & ~missed) | (iterate(model, work, missed, attempt)[0] & ~overlooked(model, work))
    if model.electron != NONE and any_lane(converged):
        probe_poise(model, work, converged)
    if any_lane(work.barrier[0] > 0.0):
        drop_barrier(model, work, work.barrier[0] > 0.0)
    failure = failure_of(model, work, converged, stalled)
    work.failure[0] = where(lanes, failure, work.failure[0])
    return lanes & (failure == 0.0)


@kernel
def _scale_up(model: Model, work: Work, lanes: Mask, doublings: int) -> Mask:
    """Solve a small part of the system, and go on from there to the whole. Powers of two lose no digit on the way.

    It serves where the basis is far from what is stable, as with N2 on nitrate, or with much pyrite on sulfate.
    """
    water, going, share = len(model.components), lanes, 1.0
    whole, solvent = work.total[water], work.first_water_mass[0] * (1000.0 / model.water_molar_mass)
    for stage in range(doublings + 1):
        factor = 2.0 if stage else 0.5**doublings
        share, scale = share * factor, where(lanes, factor, 1.0)
        for j in range(water):
            work.total[j] *= scale
        work.total[water] = where(lanes, solvent + share * (whole - solvent), whole) if share < 1.0 else whole
        for p in range(len(model.phases)):
            work.floor[p], work.amount[p] = work.floor[p] * scale, work.amount[p] * scale
        if stage == 0:
            start_cold(model, work, going, CAREFUL.dilution)
        if any_lane(going):
            going = make_attempt(model, work, going, UNDILUTED if stage else CAREFUL)
    work.failure[0] = where(lanes & ~going, FAILED_TO_CONVERGE, work.failure[0])
    return going


@kernel
def _is_mostly_rock(model: Model, work: Work) -> Mask:
    """Find the lanes whose phases would take up or give off much of the water, if they all dissolved.

    Every attempt from the totals starts with them dissolved, so it may lose the water where the answer does not.
    """
    water = splat(0.0)
    for p in range(len(model.phases)):
        water -= abs(model.reactions[phase_reaction(model, p)].water) * work.floor[p]
    return water > _MUCH_WATER * WATER_MOLALITY * work.first_water_mass[0]


@kernel
def _decide(model: Model, work: Work, lanes: Mask, quick: Mask) -> tuple[Mask, Mask]:
    """The `quick` lanes have a guess. Returns those that have an answer, and those that found it from that guess."""
    solved = no_lanes()
    if any_lane(quick):
        solved = make_attempt(model, work, quick, QUICK)
        solved &= is_only_root(model, work)
    from_guess, undecided = solved, lanes & ~solved
    for attempt in FROM_THE_TOTALS:
        if not any_lane(undecided) or (attempt.is_relaxed and len(model.phases)):
            break
        start_cold(model, work, undecided, attempt.dilution)
        solved |= make_attempt(model, work, undecided, attempt)
        undecided &= work.failure[0] == FAILED_TO_CONVERGE
    if model.electron != NONE and len(model.phases) and any_lane(undecided):
        solved |= _scale_up(model, work, undecided, _DOUBLINGS)
    if model.water_varies and any_lane(lanes & ~solved):
        failure = work.failure[0]
        doubted = lanes & ~solved & ((failure == DRIED_UP) | (failure == FAILED_TO_CONVERGE))
        doubted &= _is_mostly_rock(model, work)
        if any_lane(doubted):
            solved |= _scale_up(model, work, doubted, _DOUBLINGS_OF_ROCK)
            work.failure[0] = where(doubted & ~solved, failure, work.failure[0])
    return solved, from_guess


@kernel
def _revise_frozen(model: Model, work: Work, solved: Mask) -> Mask:
    """Freeze each solid that may only dissolve and has grown, and thaw each that would dissolve. Returns where."""
    changed = no_lanes()
    for p in range(len(model.phases)):
        if model.phases[p].direction != ONLY_DISSOLVES:
            continue
        index, is_there = phase_reaction(model, p), work.inert[p] > 0.0
        is_there &= work.given[model.phases[p].switch] > 0.0  # without a switch, that row is the temperature
        is_under = (mass_action(model, work, index) < _UNDERSATURATED) | (reactants_present(model, work, index) == 0.0)
        grown, thawed = solved & (work.amount[p] > 0.0), solved & is_there & is_under
        work.frozen[p] = where(grown, 1.0, where(thawed, 0.0, work.frozen[p]))
        work.active[p] = where(thawed, 1.0, work.active[p])
        changed |= grown | thawed
    return changed


@kernel
def solve_from_guess(model: Model, work: Work, lanes: Mask, quick: Mask) -> tuple[Mask, Mask]:
    """As `_decide`, and again until no solid that may only dissolve has grown."""
    solved, from_guess = _decide(model, work, lanes, quick)
    changed = no_lanes()
    for _ in range(_MOST_REVISIONS if model.has_restrictions else 0):
        changed = _revise_frozen(model, work, solved)
        if not any_lane(changed):
            break
        set_totals(model, work)
        set_presence(model, work)
        set_possible_mixtures(model, work)
        solved, from_guess = (solved & ~changed) | _decide(model, work, changed, changed)[0], from_guess & ~changed
    return solved & ~changed, from_guess


@kernel
def speciate(model: Model, work: Work, valid: Mask) -> tuple[Mask, Mask]:
    """Returns the lanes that have an answer, and those that found it from a warm start."""
    warm = quick = valid & (work.solved[0] > 0.0 if model.resumes else near_previous(model, work))
    if any_lane(warm):
        if model.resumes:
            resume(model, work, warm)
        else:
            start_warm(model, work, warm)
            watch_near(model, work, warm, 0.0)
    if len(model.phases) == 0 and any_lane(valid & ~warm):
        start_cold(model, work, valid & ~warm, QUICK.dilution)
        quick = valid
    solved, from_guess = solve_from_guess(model, work, valid, quick)
    work.solved[0] = where(solved & is_only_root(model, work), 1.0, 0.0)
    return solved, warm & from_guess
