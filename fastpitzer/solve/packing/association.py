"""The tables of the ion-association and SIT models."""

from collections.abc import Mapping, Sequence

from fastpitzer_kernels.data import model as kernel

from ...chemistry.database import SIT, Database
from ...chemistry.pieces import linear_between
from ...chemistry.records import Gamma, Parameter
from ...chemistry.temperature import LN10, ONE, OVER_T, T, anchored, plain_sum
from .tables import Tables

_DAVIES, _SIT_SIZE = 0.3, 1.5
_OF_NEUTRAL_SPECIES = Gamma("wateq", linear=0.1)  # PHREEQC's default


def gamma_form(tables: Tables, database: Database, gamma: Gamma | None, charge: float) -> int:
    """The row for a species of this charge."""
    form, ion_size, linear = gamma or (Gamma("davies") if charge else _OF_NEUTRAL_SPECIES)
    table = database.b_dot
    fields: dict[str, float] = {}
    if database.activity_model == SIT:
        fields = {"size": _SIT_SIZE}
    elif form == "davies":
        fields = {"size": 1.0, "davies": _DAVIES}
    elif form == "wateq":
        fields = {"ion_size": ion_size, "linear": tables.function(anchored(LN10 * linear))}
    elif table and form == "b-dot-co2":
        c0, c1, c2, c3, c4 = table.co2
        fields["linear"] = tables.function(plain_sum([(ONE, c0), (T, c1), (OVER_T, c2)]))
        fields["saturating"] = tables.function(plain_sum([(ONE, -c3), (T, -c4)]))
    elif table and charge:
        b_dot = tables.function(linear_between(table.kelvin, table.b_dot) * LN10)
        fields = {"is_llnl": True, "ion_size": ion_size, "linear": b_dot}
    return tables.share("gamma_forms", square=charge**2, **fields)


def pack_association(
    tables: Tables, database: Database, index: Mapping[str, int], epsilons: Sequence[Parameter]
) -> None:
    tables.add("gamma_forms")  # ideal, for the components that have no molality
    for name, i in index.items():
        entry = database.species[name]
        tables.change("species", i, gamma_form=gamma_form(tables, database, entry.gamma, entry.charge))
    for parameter in epsilons:
        a, b = (index[name] for name in parameter.species)
        weight = 1.0 if any(database.charges_of(parameter)) else 0.5
        tables.add("epsilons", a=a, b=b, parameter=tables.function(parameter.function * LN10), osmotic=weight)
    tables.scalars["activity_model"] = kernel.SIT if database.activity_model == SIT else kernel.ION_ASSOCIATION
    if table := database.b_dot:
        tables.scalars["llnl_a"] = tables.function(linear_between(table.kelvin, table.a) * LN10)
        tables.scalars["llnl_b"] = tables.function(linear_between(table.kelvin, table.b))
