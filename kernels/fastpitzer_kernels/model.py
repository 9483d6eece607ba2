"""The tables that describe a chemical system to the kernels.

Species come components first, and among the components those with an unknown first. Reactions come
in this order: one for each secondary species, the phases, the fixed pH, water's own activity (these
take part in the iteration), then those that are only reported. A field named after a parameter
holds the index of its temperature function, and function 0 is zero.
"""

from typing import Any, TypeAlias

import numpy as np

from .vector.bundles import Layout

Model: TypeAlias = Any

NONE = -1
WATER_MOLALITY = 55.50837  # mol/kg, as in ln a_w = -phi sum(m) / 55.50837
ATMOSPHERE = 1.01325  # bar
LOWEST_TEMPERATURE, HIGHEST_TEMPERATURE = 190.0, 623.15  # K; outside, the equations for water have no meaning

NOT_CONVERGED, INVALID_INPUT, OUT_OF_RANGE = 1, 2, 4

# Rows of work.given. The amounts added follow, and then one row for each phase.
TEMPERATURE, PRESSURE, ACID, REDOX, FIRST_AMOUNT = range(5)


def _record(integers: str, floats: str = "") -> np.dtype:
    return np.dtype([(name, np.int64) for name in integers.split()] + [(name, np.float64) for name in floats.split()])


INDEX = np.dtype(np.int64)

# (T - pole)^power (ln T)^log_power - reference
BASIS = _record("log_power", "power pole reference")
FUNCTION = _record("start stop", "constant")
TERM = _record("index", "coefficient")  # one entry of any sparse sum

SPECIES = _record(
    "charge_class count_start count_stop volume volume_slope",
    "charge molar_mass volume_a2 volume_a4 volume_born ion_size volume_exponent limiting_slope",
)
# `signed`: water alone forms a species that counts against it. `linear`: a phase exchanges it.
COMPONENT = _record("signed linear")
# `telling`: a share of this component makes the species matter. A share of H+ does so only for H+ and OH-.
CONTENT = _record("species component telling", "amount")
FEED = _record("given total", "coefficient")

# A pair's coefficient of m_c m_a in the Gibbs energy, 2 B + Z C, is built in the parameter row `virial`.
PAIR = _record("cation anion twice_beta0 c0 virial")
# g(alpha sqrt(I)), or h(omega sqrt(I)) if `cubic`, with the span of the terms that it multiplies
SHAPE = _record("cubic start stop", "rate")
SHAPED_TERM = _record("pair virial parameter")
# The sums over pairs and triplets, nested so that most of them stay in registers:
# sum over hubs of m_hub * sum over links of m_link * (parameter + sum over thirds of parameter * m_third)
HUB = _record("species start stop")
LINK = _record("species parameter start stop")
THIRD = _record("species parameter")
CHARGE_CLASS = _record("", "charge")
CHARGE_PRODUCT = _record("", "value inverse_root")  # value^-0.1
UNLIKE_CHARGES = _record("a b product_aa product_bb product_ab")

# ln K* = ln K + sum(power mu) + water mu_water + redox given[REDOX] - mu_own - given[target], where mu is
# ln gamma plus the volume term. Adding sum(power ln m) gives ln m of a species, or ln(IAP/K) of a phase.
REACTION = _record("ln_k own target start stop", "water redox solid_volume")

SOLID, EXCESS_SOLID, GAS = range(3)
# Hydrates of a salt in excess share a `family`, whose `leader` starts out saturated. `norm` is sum(|power|).
PHASE = _record("kind family leader count_start count_stop", "norm")

OF_TEMPERATURE, OF_PRESSURE, OF_IONIC_STRENGTH, OF_PH, OF_MOLALITIES = range(5)
LIMIT = _record("measure start stop", "low high")
ALWAYS, IF_IONS, IF_INTERACTING, IF_ABUNDANT, IF_SATURATED, IF_POSSIBLE = range(6)
DEPENDANT = _record("condition a b c parameter")
RANGE = _record("limit_start limit_stop dependant_start dependant_stop")

BRADLEY_PITZER = NONE  # in place of a function for A_phi

MODEL = Layout(
    "Model",
    bases=BASIS,
    functions=FUNCTION,
    terms=TERM,
    species=SPECIES,
    components=COMPONENT,
    contents=CONTENT,
    feeds=FEED,
    shapes=SHAPE,
    pairs=PAIR,
    shaped_terms=SHAPED_TERM,
    hubs=HUB,
    links=LINK,
    thirds=THIRD,
    charge_classes=CHARGE_CLASS,
    charge_products=CHARGE_PRODUCT,
    unlike_charges=UNLIKE_CHARGES,
    reactions=REACTION,
    phases=PHASE,
    ranges=RANGE,
    limits=LIMIT,
    dependants=DEPENDANT,
    n_unknown=int,  # components whose molality is solved for
    n_iterated=int,  # reactions that take part in the iteration
    n_saturation=int,  # reported reactions that are saturation indices; the rest are conditional constants
    first_phase_row=int,  # of work.given
    proton=int,  # the species H+, or NONE
    acid_reaction=int,  # the reaction that replaces the proton balance, or NONE
    balancing=int,  # the component set by electroneutrality, or NONE
    water_varies=int,
    a_phi=int,
    chloride=int,  # the species Cl- on the MacInnes scale, else NONE
    kcl_beta0=int,
    kcl_beta1=int,
    kcl_c0=int,
    phreeqc_pressure=int,
    has_volumes=int,
    wants_density=int,
    wants_totals=int,
    wants_bulk=int,  # water activity, pH and the like
    water_molar_mass=float,  # g/mol
)
