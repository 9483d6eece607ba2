"""The scratch rows of one block of cells, and the columns that carry values in and out of them."""

from typing import Annotated, get_type_hints

import numpy as np
from numpy.typing import NDArray

from ..layout import LANES, Layout, Rows, Table, dtype_of
from .kinetics import SLIDING_PER_REACTANT, STOP_CAUSES
from .model import Model

ROW_BYTES = 8 * LANES
TREND_ORDER = 6  # cells that a guess is extrapolated from; more would mostly amplify their rounding

# Rows of work.water: the Debye-Hueckel slopes, g/cm3, and the inverse Debye length per root of I in 1/angstrom
A_PHI, A_VOLUME, DENSITY, SCREENING, WATER_PROPERTIES = range(5)

# Entries of work.counts: the Newton system's first column for a phase and its size, the phases that are watched, the
# unknowns of a step in time that change the solution, all its unknowns, and the cells that are to be solved
FIRST_SLOT, SIZE, N_WATCHED, N_DIRECTIONS, STAGE_SIZE, N_CELLS = range(6)

# Rows, by what they are numbered after. `Workspace` knows how many of each a system needs.
Single = Annotated[Rows, "single"]
OfWater = Annotated[Rows, "water"]
ByInput = Annotated[Rows, "given"]
ByBasis = Annotated[Rows, "bases"]
ByFunction = Annotated[Rows, "functions"]
ByPair = Annotated[Rows, "pairs"]
ByClass = Annotated[Rows, "charge_classes"]
ByProduct = Annotated[Rows, "charge_products"]
BySpecies = Annotated[Rows, "species"]
ByState = Annotated[Rows, "state"]  # the species, then ln of the water mass, and ln a_w
ByBalance = Annotated[Rows, "totals"]  # the components, then water, and the ions added
ByReaction = Annotated[Rows, "reactions"]
ByPhase = Annotated[Rows, "phases"]
ByGas = Annotated[Rows, "gases"]
ByKinetic = Annotated[Rows, "kinetics"]
ByInstruction = Annotated[Rows, "instructions"]
ByStepUnknown = Annotated[Rows, "step_unknowns"]  # as data/kinetics.py numbers them
BySwitch = Annotated[Rows, "all_switches"]  # likewise
ByStop = Annotated[Rows, "stops"]  # by cause, and then by reactant
ByForm = Annotated[Rows, "gamma_forms"]
ByUnknown = Annotated[Rows, "unknowns"]


class Column:
    """A copy between a scratch row and the double at `address + 8 * stride * cell`."""

    row: int
    address: int
    stride: int  # the number of the variable's columns; 0 for an input that is the same in every cell
    place: int  # among those columns


class Work:
    """A flag is stored as 0 or 1. Moles are per kg of initial water."""

    inputs: Table[Column]
    outputs: Table[Column]
    kept: Table[Column]  # the state of a transport run: outputs that a failed cell leaves as they were
    cells: Table[int]  # in the order of solving, LANES at a time
    major: Table[int]  # the species that have derivatives
    major_place: Table[int]  # by species: its place among them, or NONE
    major_column: Table[int]  # the column of each in the Newton system
    order: Table[int]  # in which its columns are eliminated
    watched: Table[int]  # the phases that the iteration looks at, in its first counts[N_WATCHED] entries
    counts: Table[int]  # FIRST_SLOT and so on
    step_unknowns: Table[int]  # those that some lane has, in the order of the stage matrix
    stage_order: Table[int]  # in which its columns are eliminated
    pattern: Table[int]  # of the factored matrix
    stage_pattern: Table[int]  # and of the stage matrix
    scratch: Annotated[Rows, "none"]  # all the rows below, as one array

    # What is given
    given: ByInput  # K, bar, ln a(H+), ln a(e-), mol added, mol of each solid or ln bar of each gas, and so on
    total: ByBalance  # mol added
    first_water_mass: Single  # kg, before anything reacts
    floor: ByPhase  # mol; the amount at which a solid is gone
    frozen: ByPhase  # flag: it takes no part, because it is not present or may not grow
    inert: ByPhase  # mol that cannot dissolve
    present: BySpecies  # flag: it can exist in this cell
    possible: ByPhase  # flag: likewise

    # What follows from temperature and pressure
    basis: ByBasis
    parameter: ByFunction
    pressure: Single  # bar, raised to the boiling pressure
    vapour_pressure: Single  # atm of it that the water activity can lower
    volume_scale: Single  # mol/cm3; the change of ln K per unit of volume
    permittivity: Single  # of pure water, relative to a vacuum
    water: OfWater
    pure_water: OfWater  # at a_w = 1
    dry_water: OfWater  # at a_w = 0
    b_singly: Single  # the Debye-Hueckel b of singly charged ions, (kg/mol)^0.5
    b_doubly: Single
    volume_at_zero: BySpecies  # cm3/mol, at zero ionic strength

    # The state
    ln_molality: BySpecies
    molality: BySpecies  # mol/kg
    ln_water_mass: Single
    water_mass: Single  # kg
    amount: ByPhase  # mol formed since the start
    active: ByPhase  # flag: it is saturated, or so nearly that it has a slot
    choosing: Single  # flag: hydrates in excess withhold their spare water
    exhausted: ByBalance  # flag: an adjusted component is held at next to nothing

    # Solid solutions and gases
    member_saturation: ByPhase  # ln(IAP/K)
    share: ByPhase  # a member's mole fraction
    ln_lambda: ByPhase  # ln(phi P / bar) of a member of the gas phase
    mobility: ByPhase  # how readily a mixture's composition follows the solution, relative to an ideal one
    branch_limit: ByPhase  # ln(x2 / x1) at which one side of a miscibility gap ends
    root_attraction: ByGas  # sqrt(a) at this temperature, L atm^0.5 / mol
    gas_share: ByGas  # mole fractions, for the equation of state
    gas_pull: ByGas  # sum of y_j a_ij
    gas_stiffness: Single  # dP/d rho over RT, of the head space
    head_space_slope: Single  # -d ln(IAP/K) / d ln of its amount
    densest_gas: Single  # mol/L

    # The interior-point stage; all zero outside it
    barrier: Single
    slack: ByPhase  # -ln(IAP/K), once converged
    capacity: ByPhase  # mol
    water_slack: Single  # in ln a_w
    water_capacity: Single  # kg

    # The activity model at that state
    ln_gamma: BySpecies
    ionic_strength: Single  # mol/kg
    osmotic: Single  # phi
    ln_water_activity: Single
    pair_product: ByPair  # m_c m_a
    class_molality: ByClass  # mol/kg
    class_ln_gamma: ByClass  # the part of ln gamma that depends on the charge alone
    form_ln_gamma: ByForm
    form_slope: ByForm  # by the ionic strength
    j0: ByProduct
    j1: ByProduct  # x dJ0/dx
    volume: BySpecies  # cm3/mol
    potential: BySpecies  # ln gamma plus the volume term
    conditional: ByReaction  # ln K*

    # Its derivatives, in the notation of activity/slopes.py
    j2: ByProduct  # x dJ1/dx
    by_strength: BySpecies  # G_iI
    by_charge: BySpecies  # G_iZ
    osmotic_only: BySpecies  # d/dm of what PHREEQC keeps in the osmotic coefficient for an alpha of zero
    class_by_strength: ByClass  # E-theta's part of G_iI
    class_mixing: Annotated[Rows, "class_pairs"]  # 2 E-theta
    volume_by_strength: BySpecies  # dV/dI
    gamma_slope: Annotated[Rows, "species_pairs"]  # d ln gamma / d ln m, by major species and then by species
    water_slope: BySpecies  # d ln a_w / d ln m, by major species
    slope: BySpecies  # d ln K* / d ln m of one reaction, by major species
    class_slope: ByClass  # the part of one species' slopes that depends on the charge alone
    is_exact: Single  # flag: no slope is left out for being small

    # The course of one iteration
    radius: Single  # the longest step in ln m that is allowed now
    strikes: Single  # reversals at the narrowest radius
    last_step: Single  # the largest change of any logarithm
    last_error: Single
    stagnant: Single  # steps in which a small error has not fallen
    resting: Single  # steps in which the balance of electrons has held
    in_flux: Single  # flag: a phase came or went in the last step
    reopened: Single  # flag: it had converged when a phase entered
    shift: Single  # mol/kg by which the solutes have moved since the activity model was evaluated

    # One Newton step
    goal: ByBalance  # mol; the totals being solved for
    gains: ByBalance  # mol dissolved that count for the balance
    losses: ByBalance  # and against it
    gross: ByBalance  # mol; all its terms without their signs
    gain_weight: ByBalance  # 1/mol; the scale of the balance's row
    loss_weight: ByBalance
    imbalance: ByBalance  # scaled
    unsettled: Single  # the imbalance by which the electron's step is damped
    residual: ByReaction  # what ln m lacks, or ln(IAP/K); at the end, the reported reactions in log10
    matrix: Annotated[Rows, "matrix"]  # by rows, each ending in what the barrier adds to its right-hand side
    factored_weight: ByBalance  # gain_weight, as it was then
    pivots: ByUnknown
    solution: ByUnknown
    potential_step: BySpecies  # in ln gamma and the volume term
    water_step: Single  # in ln a_w
    step: BySpecies  # in ln m
    slot: ByPhase  # its place among the lane's saturated phases, or NONE
    held_off: Annotated[Rows, "balance_pairs"]  # mol per unit of ln a, by balance and then by component
    activity_step: ByBalance  # in ln a
    amount_step: ByPhase  # mol
    saturation_step: ByPhase  # in ln(IAP/K)
    water_slack_drift: Single  # the step of the water's slack if the water mass stayed
    water_slack_step: Single
    surplus: ByBalance  # the relative imbalance that less of an adjusted component would remove
    convexity: Single  # how fast ln a_w falls as all molalities rise in proportion, over its ideal rate

    # What a lane remembers of its last cells
    solved: Single  # flag: the last cell is fit to start from
    previous_given: ByInput
    previous_total: ByBalance
    spared: Single  # flag: the iteration ended without taking its last step
    guess: ByState
    trend_length: Single  # cells
    missed: ByState  # what the guess is expected to miss: the sum of the trend's differences
    trend: Annotated[Rows, "trend"]  # for each row of the state, the backward differences of what the guess missed

    # The program of the rates
    register: ByInstruction
    is_needed: ByInstruction  # flag
    by_first: ByInstruction  # the derivative of its result by its first operand
    by_second: ByInstruction
    tangent: ByInstruction  # the derivative of its result by one unknown
    sampled: ByInstruction  # its result at the last time that was looked at
    sampled_trend: ByInstruction  # 1 if it was rising then, -1 if falling, 0 if not known
    memory: Annotated[Rows, "memories"]  # what a RATES program last PUT
    kinetic_amount: ByKinetic  # mol
    rate: ByKinetic  # mol/s

    # The course of an integration
    is_underway: Single  # flag: the totals are the running ones, and no longer follow from what was given
    elapsed: Single  # s
    time_step: Single  # s; the next to try, or 0 if there is none
    last_time_step: Single  # s; the last that was tried
    misses: Single  # steps in a row that have been refused
    landmark: Single  # s; the next step may go no further
    has_skipped: Single  # flag: the last move was across the instant at a landmark
    first_time_step: Single  # what the first step of the last integration showed to be right
    running_total: ByBalance  # mol; each step adds its change, so that a trace keeps its digits
    is_in_totals: ByPhase  # flag: the running totals include its starting amount, and its floor is zero
    furthest: ByKinetic  # mol; the largest size that its extent has had
    lowest_so_far: ByInput  # of the temperature and the pressure
    highest_so_far: ByInput
    saved: Annotated[Rows, "saved"]  # the state at the start of the step
    clock: Single  # s, at the end
    is_stopped: Single  # flag: the last cell was given up on its way
    lasting_failure: Single  # it holds for every later time too

    # The watch for an integration that cannot succeed
    step_size: Single  # the largest relative change that the last step made or tried
    steps_left: Single
    short_misses: Single  # short steps that have met a wall: a state with no equilibrium or no rate
    wall_time: Single  # s, at the end of the last step that met one
    review_after: Single  # steps
    steps_watched: Single  # since the last review
    watched_since: Single  # s
    progress: Single  # the sum of their relative changes
    last_progress: Single  # that of the last step, which counts only if that step stands
    is_crawling: Single  # flag: that was small, so no slope of the activity model is left out any more
    pole_time: Single  # s, at the last pole of a rate
    skipped: ByKinetic  # mol, about, that its rate gives in the instant at a pole
    stop_cause: Single  # of the last step that was refused: NOT_FINITE and so on
    culprit: Single  # the reactant that it is put down to
    equilibrium_failure: Single  # its `failure`, where the cause is NO_EQUILIBRIUM

    # The start of a step
    extent: ByKinetic  # mol dissolved
    is_gone: ByKinetic  # flag
    first_rate: ByKinetic  # mol/s
    first_stiffness: ByKinetic  # 1/s
    first_extent: ByKinetic  # mol; it is kept until the step has been judged
    first_active: ByPhase  # flag
    first_total: ByBalance  # mol
    available: ByBalance  # mol that are dissolved, sorbed or in a phase at equilibrium
    turnover: ByBalance  # mol that the reactants have moved
    rounding: ByBalance  # mol by which a step may miss the balance
    is_trace: ByBalance  # flag: it is an unknown of the step
    is_slaved: ByBalance  # flag: it holds next to nothing, and follows its rates at once
    is_rationed: ByBalance  # flag: it has run out, and those that use it share what is supplied
    ration: ByBalance  # the share of their rates that they get
    unrationed: ByBalance  # mol/s that would stay in solution at a stage if they got all
    has_turned: ByBalance  # flag: more of a rising trace was seen to fall
    settling_move: ByBalance  # in the logarithm of a slaved trace that is not at its level; otherwise 0
    last_move: ByBalance  # that of its search before, or 0
    lowest_ln: ByBalance  # the bracket on ln of that level
    highest_ln: ByBalance
    response: Annotated[Rows, "responses"]  # d ln m, by unknown and then by row of the state
    load_slope: Annotated[Rows, "load_slopes"]  # by unknown, and then by what the program reads of the cell
    rate_slope: Annotated[Rows, "rate_slopes"]  # by unknown, and then by rate

    gap_slope: Annotated[Rows, "gap_slopes"]  # by unknown, and then by switch
    resolution: ByStepUnknown  # a change that the tolerance cannot tell from none
    root_width: Annotated[Rows, "roots"]  # within it of zero, a power is taken as a straight line

    # Switches
    side: BySwitch  # flag: its comparison is taken as true
    gap: BySwitch  # by how much it is true
    reach: BySwitch  # what the tolerance leaves open of that
    leader: BySwitch  # the switch along which the state slides, if this is that one or its twin; otherwise NONE
    other_share: BySwitch  # of the branch on a leader's other side, in the rates
    relaxed_gap: BySwitch  # once what is stiff has relaxed
    relaxed_share: BySwitch
    heading: BySwitch  # 1/s; the change of the gap
    first_heading: BySwitch  # what the margin would gain in the step, at the pace of its start
    margin: BySwitch  # it has to change when this is negative
    first_margin: BySwitch  # at the start of the step
    last_margin: BySwitch  # at its end, before any switch changed
    near_margin: BySwitch  # at the two ends of the bracket on a crossing, counted from the aim
    far_margin: BySwitch
    aim: BySwitch  # how far past the switch a step is to end
    far_time: Single  # s from the present state to the far end of that bracket, or 0 if there is none
    slow_tries: Single  # in a row that have not halved it
    was_refused: Single  # flag: the last step went too far past a switch
    former_side: BySwitch  # before the sides were chosen
    former_leader: BySwitch
    has_changed: BySwitch  # flag, while the sides are being chosen
    has_slid: BySwitch  # flag, likewise
    branch_rate: ByKinetic  # mol/s, with each switch on its own side
    pace: ByKinetic  # mol/s, once what is stiff has relaxed
    former_pace: ByKinetic  # before the switches changed

    # One step
    is_logarithmic: ByBalance  # flag: a trace's unknown is the change of its logarithm
    stage_matrix: Annotated[Rows, "stage_matrix"]  # factored
    stage_pivots: ByStepUnknown
    stage_solution: ByStepUnknown  # in the order of the matrix
    row_scale: ByStepUnknown
    right_side: ByStepUnknown  # of a stage; and then its solution
    stage: Annotated[Rows, "stages"]
    change: ByStepUnknown  # from the start of the step to the end of a stage
    reached: ByStepUnknown  # the change of each extent, or the mol of a trace, at the last equilibrium
    stride: ByStepUnknown  # from there to the next, in mol or in ln of a trace
    allowed: ByKinetic  # mol of error
    negligible: ByKinetic  # mol that the equilibrium cannot tell from none

    # What a cell of a transport run brings and hands on, beside the state above
    formed: ByPhase  # mol of a hydrate of a salt in excess, in the steps before
    carried: ByBalance  # mol dissolved; for water that is not carried, beyond the first kg

    # Results
    answered: Single  # flag
    status: Single
    failure: Single  # its cause, or 0
    evaluations: Single
    ph: Single
    pmh: Single
    charge_balance: Single  # eq/kg
    charge_error: Single  # percent
    alkalinity: Single  # eq/kg
    water_activity: Single
    stoichiometric_osmotic: Single
    density: Single  # kg/m3
    specific_volume: Single  # cm3 per kg of water
    solution_volume: Single  # L
    gas_pressure: Single  # bar
    gas_molar_volume: Single  # L/mol
    fugacity_coefficient: ByGas
    unpoised: Single  # flag: nothing holds the pe
    drift: ByBalance  # there, the change of each component's ln m with ln a(e-); elsewhere 0
    dissolved: ByBalance  # mol/kg
    phase_amount: Annotated[Rows, "phases_and_zero"]  # mol; the last row stays zero
    jacobian: Annotated[Rows, "jacobian"]  # d dissolved / d added, by the balance and then by the input
    nudge: ByInput  # mol that move no ln m by more than a little
    abundant: BySpecies  # flag: it holds a share of a component
    ever_abundant: BySpecies  # flag, over all the lane's cells
    peak_molality: BySpecies  # mol/kg, likewise
    ever_active: ByPhase  # flag, likewise
    peak_water_change: Single  # |ln kg|, likewise
    peak_gas_pressure: Single  # bar, likewise
    ever_unpoised: Single  # flag, likewise
    is_new: Single  # flag: the cell is not one that is repeated to fill a block
    cells_beyond: Annotated[Rows, "limits"]  # of all the lane's cells, those that are flagged for this limit
    cells_resting: Annotated[Rows, "dependants"]  # and those that are flagged for this entry
    cells_turned_over: Single  # and for a water activity above 1
    cells_stopped: ByStop  # of all the lane's cells, those whose integration was given up
    latest_stop: ByStop  # s, that any of them reached
    soonest_stop: ByStop  # 1/s; the reciprocal, so that the largest counts as in every other peak


WORK = Layout(Work)
COLUMN = dtype_of(Column)

_SIZE_OF = {
    name: hint.__metadata__[0]
    for name, hint in get_type_hints(Work, include_extras=True).items()
    if name not in WORK.tables
}
# These are large, and never read before they are set.
_OVERWRITTEN = ("gamma_slope", "matrix", "held_off", "response", "load_slope", "stage_matrix")
_INDEX_TABLES = len(WORK.tables) - 6  # beside inputs, outputs, kept, cells and the two patterns


class Workspace:
    """Where each field of Work lies in the scratch array of one system."""

    def __init__(self, model: Model) -> None:
        species, phases = len(model.species), len(model.phases)
        kinetics = len(model.kinetics)
        unknowns = species + phases + 1
        directions = kinetics + model.n_unknown + 1 if kinetics else 0
        switches = kinetics + len(model.switches)
        step_unknowns = directions + switches
        stage_size = directions + min(len(model.switches), SLIDING_PER_REACTANT * kinetics)
        lengths = {
            "none": 0,
            "single": 1,
            "water": WATER_PROPERTIES,
            "given": model.n_given,
            "totals": len(model.components) + 2,
            "state": species + 2,
            "trend": TREND_ORDER * (species + 2),
            "species_pairs": species * species if model.n_unknown else 0,
            "balance_pairs": (model.n_unknown + 2) ** 2 if phases else 0,
            "class_pairs": len(model.charge_classes) ** 2,
            "phases_and_zero": phases + 1,
            "unknowns": unknowns,
            "step_unknowns": step_unknowns,
            "stops": STOP_CAUSES * kinetics,
            "all_switches": switches,
            "gap_slopes": directions * switches,
            "rate_slopes": step_unknowns * kinetics,
            "load_slopes": directions * (model.first_formula - model.first_load),
            "stages": 4 * step_unknowns,
            "stage_matrix": (stage_size + 1) ** 2,
            "responses": directions * (species + 1),
            "saved": 3 * species + 6 * phases + 3 * kinetics + 3 * switches + len(model.memories) + 4
            if kinetics
            else 0,
            "jacobian": (len(model.components) + 1) * model.n_differentiated,
            "matrix": (unknowns + 1) ** 2 if model.n_unknown else 0,
        }
        self.lengths = {
            name: lengths[size] if size in lengths else len(getattr(model, size)) for name, size in _SIZE_OF.items()
        }
        self.first_row: dict[str, int] = {}
        self._rows = 0
        for name, length in sorted(self.lengths.items(), key=lambda item: item[0] in _OVERWRITTEN):
            self.first_row[name] = self._rows
            self._rows += length
        self._unknowns, self._stage_size = unknowns, stage_size
        self._offsets = ROW_BYTES * np.array([self.first_row[name] for name in _SIZE_OF])
        self.rows_to_clear = min(self.first_row[name] for name in _OVERWRITTEN)

    def allocate(
        self, inputs: NDArray[np.void], outputs: NDArray[np.void], kept: NDArray[np.void], cells: NDArray[np.int64]
    ) -> tuple[NDArray[np.int64], NDArray[np.float64], object]:
        """The slots of a Work bundle, its rows, and other memory to keep alive beside them."""
        memory = np.zeros((self._rows + 1) * LANES)
        scratch = memory[-memory.ctypes.data % ROW_BYTES // 8 :][: self._rows * LANES].reshape(-1, LANES)
        indices = np.zeros((_INDEX_TABLES, max(self._unknowns, self._stage_size) + N_CELLS), np.int64)
        patterns = [np.empty((size + 3) ** 2, np.int64) for size in (self._unknowns, self._stage_size)]
        arrays = [inputs, outputs, kept, cells, *indices, *patterns]
        slots = np.zeros((len(WORK.fields), 2), np.int64)
        slots[: len(arrays)] = [(array.ctypes.data, len(array)) for array in arrays]
        slots[len(arrays) :, 0] = scratch.ctypes.data + self._offsets
        return slots.ravel(), scratch, arrays
