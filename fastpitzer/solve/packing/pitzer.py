"""The tables of the activity model: only the parameters that are not zero, among the species at hand."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import combinations

from fastpitzer_kernels.data.model import BRADLEY_PITZER, PITZER
from fastpitzer_kernels.data.reactions import NONE

from ...chemistry.database import Database
from ...chemistry.formula import CHLORIDE, POTASSIUM
from ...chemistry.records import PAIR_KINDS, SHAPE_OF, Parameter, Species
from ...chemistry.temperature import ZERO, TemperatureFunction, Term, plain_sum
from ...errors import InputError
from ...units import ZERO_CELSIUS
from .association import pack_association
from .tables import Tables

_CM3_BAR_PER_CALORIE = 41.84004
_THETA, _OVER_THETA = Term(1, pole=228.0), Term(-1, pole=228.0)
_CELSIUS = [Term(power, pole=ZERO_CELSIUS) for power in range(3)]

Product = tuple[tuple[int, ...], int]  # the species whose molalities are multiplied, and the row of the coefficient


def interactions(database: Database, index: Mapping[str, int]) -> list[Parameter]:
    return [
        parameter
        for parameter in database.parameters.values()
        if parameter.function
        and parameter.kind not in SHAPE_OF.values()
        and all(name in index for name in parameter.species)
    ]


def gibbs_coefficient(database: Database, parameter: Parameter) -> TemperatureFunction:
    """The parameter as it enters the kernels' sums."""
    distinct = len(set(parameter.species))
    if parameter.kind == "cphi":
        return database.as_kind(parameter, "c0")
    multiplicity = {"theta": 2, "lambda": distinct, "mu": [1, 3, 6][distinct - 1]}.get(parameter.kind, 1)
    return parameter.function * multiplicity


def volume_fields(tables: Tables, species: Species) -> dict[str, float]:
    limiting_slope = 0.5 * species.charge**2 * any([*species.volume, *species.millero_volume])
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
    return fields | functions | {"limiting_slope": limiting_slope, "compression": species.has_own_volume}


def _pack_unsymmetrical_mixing(tables: Tables, charges: list[float]) -> None:
    def product(first: float, second: float) -> int:
        return tables.share("charge_products", value=first * second, inverse_root=(first * second) ** -0.1)

    for a, b in combinations(sorted(set(charges)), 2):
        if a * b > 0:
            classes = {"a": tables.share("charge_classes", charge=a), "b": tables.share("charge_classes", charge=b)}
            products = {"product_aa": product(a, a), "product_bb": product(b, b), "product_ab": product(a, b)}
            tables.add("unlike_charges", **classes, **products)


def _pack_scale(tables: Tables, database: Database, index: Mapping[str, int], scale: str) -> None:
    macinnes = scale == "macinnes"
    potassium_chloride = {kind: database.parameter(kind, POTASSIUM, CHLORIDE) for kind in ("beta0", "beta1", "c0")}
    if macinnes and not any(potassium_chloride.values()):
        raise InputError(f"the MacInnes scale needs the parameters of K+ Cl-, which {database.name} does not have")
    tables.scalars.update(chloride=NONE if scale == "none" else index[CHLORIDE], is_nbs=scale == "nbs")
    for kind, parameter in potassium_chloride.items():
        tables.scalars[f"kcl_{kind}"] = tables.function(
            gibbs_coefficient(database, parameter) if parameter and macinnes else ZERO
        )


def _pack_pairs(
    tables: Tables, database: Database, index: Mapping[str, int], parameters: list[Parameter]
) -> list[Product]:
    pairs: dict[tuple[int, ...], dict[str, int]] = {}
    shaped: defaultdict[tuple[bool, float], list[dict[str, int]]] = defaultdict(list)
    for parameter in parameters:
        members = tuple(
            index[name] for name in sorted(parameter.species, key=lambda name: (-database.charge(name), name))
        )
        if members not in pairs:
            pairs[members] = {"pair": len(pairs), "virial": tables.add("functions")}
        pair, function = pairs[members], gibbs_coefficient(database, parameter)
        if parameter.kind in SHAPE_OF:
            shaped[parameter.kind == "c1", database.shape(parameter)].append(
                pair | {"parameter": tables.function(function)}
            )
        elif parameter.kind == "beta0":
            pair["twice_beta0"] = tables.function(function * 2)
        else:
            pair["c0"] = tables.function(function)
    for (cation, anion), pair in pairs.items():
        tables.add("pairs", cation=cation, anion=anion, **pair)
    for (cubic, rate), terms in shaped.items():
        tables.add("shapes", cubic=cubic, rate=rate, **tables.extend("shaped_terms", terms))
    return [(members, pair["virial"]) for members, pair in pairs.items()]


def _take_commonest(products: list[Product]) -> tuple[int, list[Product], list[Product]]:
    """The species in the most products, those products without it, and the other products."""
    species = Counter(member for members, _ in products for member in set(members)).most_common(1)[0][0]
    taken = [(_without(members, species), function) for members, function in products if species in members]
    return species, taken, [product for product in products if species not in product[0]]


def _without(members: tuple[int, ...], species: int) -> tuple[int, ...]:
    return members[: members.index(species)] + members[members.index(species) + 1 :]


def _pack_products(tables: Tables, products: list[Product]) -> None:
    """Factor the commonest species out first, as in Horner's rule."""
    while products:
        hub, remaining, products = _take_commonest(products)
        links = []
        while remaining:
            link, inner, remaining = _take_commonest(remaining)
            thirds = [{"species": members[0], "parameter": function} for members, function in inner if members]
            for function in [function for members, function in inner if not members] or [0]:
                links.append({"species": link, "parameter": function, **tables.extend("thirds", thirds)})
                thirds = []
        tables.add("hubs", species=hub, **tables.extend("links", links))


def _pack_pitzer(tables: Tables, database: Database, index: Mapping[str, int], parameters: list[Parameter]) -> None:
    products = _pack_pairs(tables, database, index, [each for each in parameters if each.kind in PAIR_KINDS])
    products += [
        (tuple(index[name] for name in parameter.species), tables.function(gibbs_coefficient(database, parameter)))
        for parameter in parameters
        if parameter.kind not in PAIR_KINDS
    ]
    _pack_products(tables, products)
    if database.etheta is not False:
        _pack_unsymmetrical_mixing(tables, [database.charge(name) for name in index])


def pack_activity_model(tables: Tables, database: Database, index: Mapping[str, int], scale: str) -> None:
    if scale != "none" and not database.is_pitzer:
        raise InputError(f'the {database.activity_model} model has its own single-ion scale, so scale must be "none"')
    tables.scalars.update(activity_model=PITZER, llnl_a=NONE, llnl_b=NONE)
    (_pack_pitzer if database.is_pitzer else pack_association)(tables, database, index, interactions(database, index))
    _pack_scale(tables, database, index, scale)
    a_phi = database.a_phi.function if database.a_phi else None
    tables.scalars["a_phi"] = BRADLEY_PITZER if a_phi is None else tables.function(a_phi)
