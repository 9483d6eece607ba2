"""The tables of the activity model: only the parameters that are not zero, among the species at hand."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

from fastpitzer_kernels.model import BRADLEY_PITZER, NONE

from ..chemistry.database import Database
from ..chemistry.formula import charge_of
from ..chemistry.records import PAIR_KINDS, SHAPE_OF, Parameter, Species
from ..chemistry.temperature import ZERO, TemperatureFunction, Term, plain_sum
from ..errors import InputError
from ..units import ZERO_CELSIUS
from .selection import CHLORIDE, POTASSIUM
from .tables import Tables

_SHAPE_FIELD = {"beta1": "shape1", "beta2": "shape2", "c1": "shape3"}
_CM3_BAR_PER_CALORIE = 41.84004
_THETA, _OVER_THETA = Term(1, pole=228.0), Term(-1, pole=228.0)
_CELSIUS = [Term(power, pole=ZERO_CELSIUS) for power in range(3)]


def interactions(database: Database, index: Mapping[str, int]) -> list[Parameter]:
    return [
        parameter
        for parameter in database.parameters.values()
        if parameter.function
        and parameter.kind not in SHAPE_OF.values()
        and all(name in index for name in parameter.species)
    ]


def gibbs_coefficient(parameter: Parameter) -> TemperatureFunction:
    """The parameter as it enters the kernels' sums."""
    distinct = len(set(parameter.species))
    if parameter.kind == "cphi":
        return parameter.as_kind("c0")
    multiplicity = {"theta": 2, "lambda": distinct, "mu": [1, 3, 6][distinct - 1]}.get(parameter.kind, 1)
    return parameter.function * multiplicity


def volume_fields(tables: Tables, species: Species) -> dict[str, Any]:
    limiting_slope = 0.5 * species.charge**2
    if species.millero_volume:
        at_zero, slope = (
            plain_sum([(Term(0), first), *zip(_CELSIUS[1:], rest, strict=True)])
            for first, *rest in (species.millero_volume[:3], species.millero_volume[3:])
        )
        fields = {"volume_exponent": 1.0}
    elif species.volume:
        a1, a2, a3, a4, born = (size * _CM3_BAR_PER_CALORIE for size in species.volume[:5])
        ion_size, i1, i2, i3, i4 = species.volume[5:]
        at_zero = plain_sum([(Term(0), 0.1 * a1), (_OVER_THETA, a3)])
        slope = plain_sum([(Term(0), i1), (_OVER_THETA, i2), (_THETA, i3)])
        fields = {"volume_a2": 100 * a2, "volume_a4": 1e4 * a4, "volume_born": 1e5 * born}
        fields |= {"ion_size": ion_size, "volume_exponent": i4}
    else:
        return {}
    functions = {"volume": tables.function(at_zero), "volume_slope": tables.function(slope)}
    return fields | functions | {"limiting_slope": limiting_slope}


def _pack_unsymmetrical_mixing(tables: Tables, charges: list[float]) -> None:
    def product(first: float, second: float) -> int:
        return tables.share("charge_products", value=first * second, tenth_root=(first * second) ** 0.1)

    for a, b in combinations(sorted(set(charges)), 2):
        if a * b > 0:
            classes = {"a": tables.share("charge_classes", charge=a), "b": tables.share("charge_classes", charge=b)}
            products = {"product_aa": product(a, a), "product_bb": product(b, b), "product_ab": product(a, b)}
            tables.add("unlike_charges", **classes, **products)


def _pack_macinnes(tables: Tables, database: Database, index: Mapping[str, int], macinnes: bool) -> None:
    potassium_chloride = {kind: database.parameter(kind, POTASSIUM, CHLORIDE) for kind in ("beta0", "beta1", "c0")}
    if macinnes and not any(potassium_chloride.values()):
        raise InputError(f"the MacInnes scale needs the parameters of K+ Cl-, which {database.name} does not have")
    tables.scalars["chloride"] = index[CHLORIDE] if macinnes else NONE
    for kind, parameter in potassium_chloride.items():
        tables.scalars[f"kcl_{kind}"] = tables.function(gibbs_coefficient(parameter) if parameter and macinnes else ZERO)


def pack_pitzer(tables: Tables, database: Database, index: Mapping[str, int], macinnes: bool) -> None:
    pairs: dict[tuple[int, ...], dict[str, int]] = {}
    for parameter in interactions(database, index):
        members = sorted(index[name] for name in parameter.species)
        function = tables.function(gibbs_coefficient(parameter))
        if parameter.kind not in PAIR_KINDS:
            table = "binaries" if len(members) == 2 else "triplets"
            tables.add(table, parameter=function, **dict(zip("abc", members, strict=False)))
            continue
        cation, anion = (index[name] for name in sorted(parameter.species, key=charge_of, reverse=True))
        pair = pairs.setdefault((cation, anion), {"cation": cation, "anion": anion})
        pair[parameter.key[0]] = function
        if parameter.kind in SHAPE_OF:
            shape = tables.share("shapes", cubic=parameter.kind == "c1", rate=database.shape(parameter))
            pair[_SHAPE_FIELD[parameter.kind]] = shape
    for pair in pairs.values():
        tables.add("pairs", **pair)
    if database.etheta is not False:
        _pack_unsymmetrical_mixing(tables, [charge_of(name) for name in index])
    _pack_macinnes(tables, database, index, macinnes)
    a_phi = database.a_phi.function if database.a_phi else None
    tables.scalars["a_phi"] = BRADLEY_PITZER if a_phi is None else tables.function(a_phi)
