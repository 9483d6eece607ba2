"""The tables that describe a chemical system to the kernels.

Species come components first, and among the components those with an unknown first. Reactions come
in this order: one for each secondary species, the phases, the fixed pH (these
take part in the iteration), then those that are only reported.
"""

from ..layout import Layout, Table
from .activity import (
    Basis,
    ChargeClass,
    ChargeProduct,
    Epsilon,
    Function,
    GammaForm,
    Hub,
    Link,
    Pair,
    Shape,
    ShapedTerm,
    Species,
    Term,
    Third,
    UnlikeCharges,
)
from .kinetics import History, Instruction, Kinetic, Place
from .mixtures import Gas, GasPair, Mixture, Supply
from .ranges import Dependant, Limit, Range
from .reactions import NONE, Component, Content, Feed, Phase, Reaction
from .sorption import Layer, Site

WATER_MOLALITY = 55.50837  # mol/kg, as in ln a_w = -phi sum(m) / 55.50837
ATMOSPHERE = 1.01325  # bar
HIGHEST_PRESSURE = 5000.0  # bar; the limit of the equation for the permittivity of water
LOWEST_TEMPERATURE, HIGHEST_TEMPERATURE = 190.0, 623.15  # K; outside, the equations for water have no meaning

NOT_CONVERGED, INVALID_INPUT, OUT_OF_RANGE = 1, 2, 4
FAILED_TO_CONVERGE, DRIED_UP, FROZEN, UNBALANCED, NOT_INTEGRATED = range(
    1, 6
)  # why a cell has the status NOT_CONVERGED
PER_FAILURE = 16  # the kernels add this multiple of the cause to the status

# Rows of work.given. The amounts added follow, then a row for each phase, and any other numbers.
TEMPERATURE, PRESSURE, ACID, REDOX, FIRST_AMOUNT = range(5)

PITZER, ION_ASSOCIATION, SIT = range(3)
BRADLEY_PITZER = NONE  # in place of a function for A_phi


class Model:
    bases: Table[Basis]
    functions: Table[Function]
    terms: Table[Term]
    species: Table[Species]
    shapes: Table[Shape]
    pairs: Table[Pair]
    shaped_terms: Table[ShapedTerm]
    hubs: Table[Hub]
    links: Table[Link]
    thirds: Table[Third]
    charge_classes: Table[ChargeClass]
    charge_products: Table[ChargeProduct]
    unlike_charges: Table[UnlikeCharges]
    gamma_forms: Table[GammaForm]
    epsilons: Table[Epsilon]
    components: Table[Component]
    contents: Table[Content]
    feeds: Table[Feed]
    phases: Table[Phase]
    mixtures: Table[Mixture]
    gases: Table[Gas]
    gas_pairs: Table[GasPair]
    supplies: Table[Supply]
    sites: Table[Site]
    layers: Table[Layer]
    kinetics: Table[Kinetic]
    instructions: Table[Instruction]
    switches: Table[Place]
    roots: Table[Place]
    memories: Table[Place]
    histories: Table[History]
    reactions: Table[Reaction]
    limits: Table[Limit]
    dependants: Table[Dependant]
    ranges: Table[Range]

    n_unknown: int  # components whose molality is solved for
    n_iterated: int  # reactions that take part in the iteration
    n_saturation: int  # reported reactions that are saturation indices; the rest are conditional constants
    first_phase_row: int  # of work.given
    n_given: int
    n_differentiated: int  # the first things that are added, by which the Jacobian is wanted
    proton: int  # the species H+, or NONE
    electron: int  # the component e-, where the pe is solved for; else NONE
    head_space: int  # the gas phase of fixed volume, or NONE
    acid_reaction: int  # the reaction that replaces the proton balance, or NONE
    balancing: int  # the component set by electroneutrality, or NONE
    alkalinity_row: int  # of work.given, where it decides the dissolved carbonate; else NONE
    has_adjusted: bool  # a component is
    has_gaps: bool  # a reaction lacks a log K at some temperatures
    water_varies: bool  # water has a balance, in the row after the components'
    has_rival_hydrates: bool  # a phase has spare water
    leanest_melt: float  # mol/kg of solutes, below which a solution holds more water than any hydrate
    water_molar_mass: float  # g/mol
    resumes: bool  # each cell brings its own last state, and what is added are totals, of either sign
    carries_water: bool  # those totals include all of the water, and not only what there is beyond 1 kg

    has_restrictions: bool  # a phase has a switch or a direction
    duration_row: int  # of work.given: the seconds to integrate for. The clock at the start and the tolerance follow.
    largest_step_row: int  # of work.given, or NONE
    first_timed: int  # of the instructions, which come in the order that data/kinetics.py gives
    first_load: int
    first_formula: int
    first_mixed: int
    has_moving_peaks: bool  # where a rate turns in time may depend on the state

    activity_model: int  # PITZER and so on
    llnl_a: int  # the rows of work.parameter with the Debye-Hueckel A and B of a B-dot database, or NONE
    llnl_b: int
    a_phi: int  # its row of work.parameter, or BRADLEY_PITZER
    chloride: int  # the species Cl- on the MacInnes and NBS scales, else NONE
    is_nbs: bool
    kcl_beta0: int  # the rows of work.parameter that the MacInnes scale needs
    kcl_beta1: int
    kcl_c0: int
    phreeqc_pressure: bool  # PHREEQC's empirical pressure terms apply
    has_volumes: bool

    wants_density: bool
    wants_totals: bool
    wants_analysis: bool  # alkalinity and charge error
    wants_bulk: bool  # water activity, pH and the like


MODEL = Layout(Model)
