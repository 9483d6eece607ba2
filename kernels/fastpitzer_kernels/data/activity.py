"""The records of the tables that describe the activity model.

A field named after a parameter holds the row of its temperature function in `work.parameter`. Row 0 is zero.
`start` and `stop` span the entries that belong to a record in another table.
"""


class Basis:
    """(T - pole)^power (ln T)^log_power - reference: one term that temperature functions share."""

    log_power: int
    power: float  # whole or half
    pole: float  # K
    reference: float  # its value at 25 °C, so that every term is zero there
    above: float  # K; it is zero up to here,
    until: float  # and beyond here


class Function:
    """A function of temperature: the constant, plus a sum over `work.basis`."""

    start: int  # in `terms`
    stop: int
    constant: float


class Term:
    """One entry of any sparse sum."""

    index: int
    coefficient: float


class Species:
    charge_class: int  # in `charge_classes`
    count_start: int  # in `terms`: its moles in each balance that is solved
    count_stop: int
    volume: int  # cm3/mol; the part of the standard volume that depends on temperature alone
    volume_slope: int  # cm3/mol per I^volume_exponent
    gamma_form: int  # without a Pitzer model
    charge: float
    compression: float  # 1 if its volume moves the constants, and 0 if that is only borrowed
    alkalinity: float  # eq/mol
    molar_mass: float  # g/mol
    volume_a2: float  # cm3 bar/mol
    volume_a4: float  # cm3 bar K/mol
    volume_born: float  # cm3 bar/mol
    ion_size: float  # angstrom
    volume_exponent: float
    limiting_slope: float  # z^2 / 2 if it has a volume, else 0


class Pair:
    """A cation and an anion. Their coefficient of m_c m_a in the Gibbs energy is 2 B + Z C."""

    cation: int
    anion: int
    twice_beta0: int  # kg/mol
    c0: int  # (kg/mol)^2
    virial: int  # the row of `work.parameter` in which 2 B + Z C is built


class Shape:
    """g(alpha sqrt(I)), or h(omega sqrt(I)) if `cubic`."""

    cubic: bool
    start: int  # in `shaped_terms`
    stop: int
    rate: float  # alpha or omega, (kg/mol)^0.5


class ShapedTerm:
    """The beta1, beta2 or C1 of one pair."""

    pair: int
    virial: int  # as in its pair
    parameter: int


# The sums over pairs and triplets are nested, so that most of them stay in registers:
# sum over hubs of m_hub * sum over links of m_link * (parameter + sum over thirds of parameter * m_third)
class Hub:
    species: int
    start: int  # in `links`
    stop: int


class Link:
    species: int
    parameter: int  # kg/mol
    start: int  # in `thirds`
    stop: int


class Third:
    species: int
    parameter: int  # (kg/mol)^2


class ChargeClass:
    """All the species of one charge."""

    charge: float


class ChargeProduct:
    """A product of two charges, at which J is needed."""

    value: float
    inverse_root: float  # value^-0.1


class UnlikeCharges:
    """Two classes of like sign and unequal charge, which have an E-theta."""

    a: int  # in `charge_classes`
    b: int
    product_aa: int  # in `charge_products`
    product_bb: int
    product_ab: int


class GammaForm:
    """ln gamma = -A z^2 (sqrt(I) / (1 + (size + ion_size B) sqrt(I)) - davies I) + linear I + saturating I / (1 + I)"""

    is_llnl: bool  # A and B are those of the database's table
    linear: int  # kg/mol
    saturating: int
    square: float  # z^2
    size: float  # (kg/mol)^0.5
    ion_size: float  # angstrom
    davies: float


class Epsilon:
    """An interaction of the SIT model."""

    a: int
    b: int
    parameter: int  # kg/mol, in ln units
    osmotic: float  # its weight in the osmotic coefficient
