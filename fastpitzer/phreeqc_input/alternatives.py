"""A phase in EQUILIBRIUM_PHASES whose saturation is reached by adding or removing another formula."""

from dataclasses import replace
from typing import NamedTuple

from ..chemistry.database import Database
from ..chemistry.records import Phase
from ..chemistry.stoichiometry import combine, stoichiometry, unwritten_matter
from ..errors import Unsupported


class Alternative(NamedTuple):
    phase: Phase  # it has the reaction of the one, and the formula of the other
    sign: int  # -1 if the reaction is turned round, and its saturation index with it


def with_alternative(database: Database, phase: Phase, formula: str) -> Alternative:
    """Make the phase that the solver uses for the two.

    The solver needs a phase to become more saturated as it dissolves. NaOH lowers the activity of H+ that it is to
    hold, so in such a case the reaction is turned round.
    """
    reaction = replace(phase.reaction, checked=False)
    made = replace(phase, name=f"{phase.name}_by_{formula}", formula=formula, reaction=reaction)
    rules, unwritten = stoichiometry(database, True), unwritten_matter(database, made)
    saturation = rules.of_phase(phase)
    moved = combine([(saturation, 1.0), *((rules.of_species(name), moles) for name, moles in unwritten.items())])
    effect = sum(power * moved.powers.get(name, 0.0) for name, power in saturation.solutes.items())
    effect += saturation.electrons * moved.electrons
    if phase.is_gas or not unwritten or abs(effect) < 1e-9:
        raise Unsupported(f"EQUILIBRIUM_PHASES: {phase.name} with the alternative reactant {formula}")
    if effect > 0:
        return Alternative(made, 1)
    terms = {name: -size for name, size in reaction.terms.items()}
    turned = replace(reaction, terms=terms, log_k=reaction.log_k * -1.0)
    return Alternative(replace(made, reaction=turned, volume=-phase.volume), -1)
