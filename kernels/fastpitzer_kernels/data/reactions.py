"""The records of the tables that describe balances, reactions and phases."""

NONE = -1  # in place of an index

# Kinds of phase. A GAS has a fixed fugacity. A MEMBER belongs to the MIXTURE or the HEAD_SPACE that follows it.
SOLID, EXCESS_SOLID, GAS, MEMBER, MIXTURE, HEAD_SPACE, SORBED = range(7)
EITHER_WAY, ONLY_DISSOLVES, ONLY_PRECIPITATES = range(3)


class Component:
    signed: bool  # water alone forms a species that counts against it, so it is always present
    virtual: bool  # it has an activity but no molality: the electron, a site or a diffuse layer
    linear: bool  # a phase exchanges it
    adjusted: bool  # its total is whatever meets neutrality or an alkalinity, and none at all may be too much
    in_turn: int  # the component that is eliminated at this place, with those that meet the fewest others first


class Content:
    """What one species holds of one component."""

    species: int
    component: int
    telling: bool  # a share of this component makes the species matter. One of H+ does so only for H+ and OH-.
    amount: float  # mol/mol


class Feed:
    """What one thing that is added brings to one total."""

    given: int  # the row of `work.given`
    total: int  # the row of `work.total`
    coefficient: float  # mol/mol


class Reaction:
    """A mass-action law, with mu for ln gamma plus the volume term:

        ln K* = ln K + sum(power mu) + water mu_water + redox given[REDOX] - mu_own - given[target]

    Adding sum(power ln m) gives ln m of a species, or ln(IAP/K) of a phase.
    """

    ln_k: int  # the row of `work.parameter`
    own: int  # the species formed, or NONE
    target: int  # the row of `work.given` that holds ln of a fixed activity, or NONE
    start: int  # in `terms`: the power of each reactant
    stop: int
    water: float  # its power
    redox: float  # the power of the electron
    solid_volume: float  # cm3/mol
    above: float  # K; it has no log K up to here,
    until: float  # or beyond here


class Phase:
    kind: int
    first_member: int  # of a mixture, whose members end just before it; otherwise its own index
    family: int  # hydrates of a salt in excess share the index of the first; otherwise NONE
    direction: int  # EITHER_WAY and so on
    switch: int  # the row of `work.given` that says where it is present; 0 if it is everywhere
    leader: bool  # it is that first one, and starts out saturated
    repeats: bool  # an earlier solid has the same reaction and constant, and forms in its place
    is_unbalanced: bool  # it holds other matter than its reaction does
    count_start: int  # in `terms`: its moles in each balance that is solved
    count_stop: int
    molal_start: int  # in `terms`: the reactants of an exchange species, which count by their molality
    molal_stop: int
    gamma_form: int  # of an exchange species without a Pitzer or SIT model,
    gamma_power: float  # and how many times that counts
    sites: float  # that a sorbed species takes
    inverse_norm: float  # 1 / sum(|power|) over its solutes, or 1 for ice and vapour
    hydration: float  # mol of water in a mole of a solid that holds solutes too
    spare_water: float  # mol beyond that of the driest hydrate of its family, if water is conserved
