"""The records of the tables that describe solid solutions and real gases."""

GAS_CONSTANT = 0.0820597  # L atm / (mol K), as in PHREEQC


class Mixture:
    """A solid solution or a gas phase. It is a phase whose members are the phases just before it.

    A binary that may have a miscibility gap is listed twice, once for each side of the gap.
    """

    phase: int
    is_gas: bool  # its members are then the first of `gases`, in order
    guggenheim: int  # the row of `work.given` with a0 at 25 °C, and a1 in the next; NONE if it is ideal
    is_far_side: bool  # of the gap: rich in the second member


class Gas:
    """Peng and Robinson's constants, which are all zero for an ideal gas."""

    critical_temperature: float  # K
    root_attraction: float  # sqrt(a) at that temperature, L atm^0.5 / mol
    kappa: float
    covolume: float  # b, L/mol


class GasPair:
    """Of the gas phase's members, by rows."""

    attraction: float  # 1 - k_ij


class Supply:
    """A pure gas at a given pressure."""

    gas: int  # in `gases`
    pressure: int  # the row of `work.given` with ln of its bar
    fugacity: int  # and the row that gets ln of its fugacity
