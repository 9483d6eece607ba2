"""What the tests of rates share."""

import fastpitzer as fp
from tests.peers import dilute

YEAR = 31557600.0
WATER = {"NaCl": 0.01}


def source(rate, formula="KBr", amount=1.0, **parameters):
    return {"formula": formula, "amount": amount, "rate": rate, "parameters": parameters}


def react(kinetics, time, composition=WATER, **more):
    """Integrate in a kg of water with phreeqc.dat, and require an answer in every cell."""
    more = {"water": "fixed", "variables": ["kinetic_amount", "rate", "element_total"], **more}
    found = fp.speciate(dilute.load("phreeqc.dat"), composition, kinetics=kinetics, time=time, **more)
    assert not (found.status & 3).any(), found.attrs["notes"]
    return found


def dissolved(found, element):
    return found.element_total.sel(element=element).values
