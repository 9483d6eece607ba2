"""Conservation and mass action, recomputed from results and the reactions as written."""

import numpy as np

from fastpitzer.chemistry.formula import elements_of


def element_totals(amounts):
    totals = {}
    for formula, amount in amounts.items():
        for element, atoms in elements_of(formula).items():
            totals[element] = totals.get(element, 0) + atoms * np.asarray(amount)
    return totals


def mass_action_errors(database, result, kelvin=298.15):
    """|ln(quotient / K)| of each complex, in each cell."""
    ln_activity = {
        str(name): (np.log(result.molality) + result.ln_gamma).sel(species=name) for name in result.species.values
    }
    ln_activity["H2O"] = np.log(result.water_activity)
    reactions = [entry.reaction for name, entry in database.species.items() if name in ln_activity and entry.reaction]
    return np.abs(
        [
            sum(size * ln_activity[name].values for name, size in reaction.terms.items())
            - np.log(10) * reaction.log_k(kelvin)
            for reaction in reactions
            if reaction.terms.keys() <= ln_activity.keys()
        ]
    )
