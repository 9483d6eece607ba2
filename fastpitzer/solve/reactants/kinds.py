"""The kinds of reactant, in the order in which they are packed."""

from .gases import Gases, GasKeys
from .mixtures import MixtureKeys, Mixtures
from .reactant import Reactant
from .solids import SolidKeys, Solids
from .sorbents import SorbentKeys, Sorbents

KINDS: tuple[type[Reactant], ...] = (Solids, Gases, Mixtures, Sorbents)


class ReactantKeys(SolidKeys, GasKeys, MixtureKeys, SorbentKeys, total=False):
    """Of a recipe's [solution], of a fit's [[data]], and of `speciate` and `Reactor`."""
