"""The kinds of reactant, in the order in which they are packed."""

from .gases import Gases, GasKeys
from .kinetics.keys import KineticKeys
from .kinetics.reactant import Kinetics
from .mixtures import MixtureKeys, Mixtures
from .reactant import Reactant
from .restrictions import RestrictionKeys, Restrictions
from .solids import SolidKeys, Solids
from .sorbents import SorbentKeys, Sorbents
from .volumes import Volumes

KINDS: tuple[type[Reactant], ...] = (Solids, Gases, Mixtures, Sorbents, Restrictions, Kinetics, Volumes)


class ReactantKeys(SolidKeys, GasKeys, MixtureKeys, SorbentKeys, RestrictionKeys, KineticKeys, total=False):
    """Of a recipe's [solution], of a fit's [[data]], and of `speciate` and `Reactor`."""
