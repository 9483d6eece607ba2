"""The records of the tables that describe exchangers and surfaces."""


class Site:
    """One kind of site. It is a component with no molality, whose species are phases of the kind SORBED."""

    component: int
    start: int  # in `phases`
    stop: int


class Layer:
    """The diffuse layer of a surface. Its component holds -F psi / RT, and its balance is that of the charge."""

    component: int
    area: int  # the row of `work.given` with its m2
