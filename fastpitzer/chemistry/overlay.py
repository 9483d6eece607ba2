"""Laying one database over another, and completing the result."""

from dataclasses import replace
from typing import Any, TypeVar

from .. import limits
from ..errors import InputError, at, unknown
from .coefficients import check_charges, owner_of, parse_coefficient
from .database import CONVENTIONS, ION_ASSOCIATION, PITZER, Database
from .equation import check_balance
from .formula import PROTON
from .records import (
    ADDED_CONSTANT,
    SHAPE_OF,
    NamedExpression,
    Phase,
    Provenance,
    Reaction,
    Species,
    StandardState,
    default_shape,
)
from .sorption import binding_of, site_name
from .spelling import spelled_as
from .temperature import ZERO, TemperatureFunction, anchored
from .thermodynamics import log_k_of

Entry = TypeVar("Entry", Species, Phase)

_HYDROGEN_ION = StandardState(Provenance("zero by convention"), 0.0, 0.0, {})


def _refuse_conflict(base: Database, top: Database) -> None:
    if base.models and top.models and base.models != top.models:
        raise InputError(
            f"{top.name} cannot overlay {base.name}: it is for the {min(top.models)} model and that is for the "
            f"{min(base.models)} model. Constants and parameters hold only under the model that they were fitted with"
        )
    if None not in (base.etheta, top.etheta) and base.etheta != top.etheta and base.parameters and top.parameters:
        with_it, without = (base, top) if base.etheta else (top, base)
        raise InputError(
            f"{top.name} cannot overlay {base.name}: their conventions conflict. The parameters of {with_it.name} "
            f"were fitted with the E-theta terms of unsymmetrical mixing and those of {without.name} without them, "
            "so one set would give wrong activity coefficients"
        )


def _stated(entry: Species, *keys: str) -> dict[str, Any]:
    return {key: value for key in keys if (value := getattr(entry, key)) is not None}


def _over(old: Species | None, new: Species) -> Species:
    """Naming a species again keeps its reaction, and giving it another reaction keeps what it is made of."""
    if old is None:
        return new
    identity = "stated_charge", "composition"
    if new.reaction is not None:
        kept = _stated(old, *identity) | _stated(new, *identity)
        is_state = new.valence_master or old.auxiliary
        return replace(new, auxiliary=new.auxiliary or old.auxiliary, valence_master=is_state, **kept)
    volumes = ("volume", "millero_volume", "volume_is_borrowed") if new.has_volume else ()
    return replace(old, **_stated(new, "alkalinity", "weighed_as", "gamma", *identity, *volumes))


def overlay(base: Database, top: Database) -> Database:
    """Each entry of `top` replaces the one of the same name, or of the same kind and species."""
    _refuse_conflict(base, top)
    top = spelled_as(base, top)
    species = {**base.species, **{name: _over(base.species.get(name), entry) for name, entry in top.species.items()}}
    phases = {name: phase for name, phase in base.phases.items() if not top.find_phase(name)}
    for name, phase in top.phases.items():
        old = base.find_phase(name)
        is_same_label = old and phase.composition is None and phase.formula == old.formula
        phases[name] = replace(phase, composition=old.composition) if old and is_same_label else phase
    replaced = {*top.parameters, *(("log_k", name) for name in top.phases)}
    replaced |= {("log_k", name) for name, entry in [*top.species.items(), *top.sorbed.items()] if entry.reaction}
    kept = [entry for entry in base.covariances if not replaced & {owner_of(name) for name in entry.names}]
    conventions = {
        name: getattr(base, name) if getattr(top, name) is None else getattr(top, name)
        for name in (*CONVENTIONS, "a_phi", "b_dot")
    }
    return Database(
        name=f"{base.name} + {top.name}",
        title=top.title or base.title,
        species=species,
        phases=phases,
        sorbed={**base.sorbed, **top.sorbed},
        sorption_faults=(*base.sorption_faults, *top.sorption_faults),
        parameters={**base.parameters, **top.parameters},
        standard_states={**base.standard_states, **top.standard_states},
        elements={**base.elements, **top.elements},
        gas_pairs={**base.gas_pairs, **top.gas_pairs},
        rates={**base.rates, **top.rates},
        rate_parameters={**base.rate_parameters, **top.rate_parameters},
        covariances=(*kept, *top.covariances),
        named_expressions={**base.named_expressions, **top.named_expressions},
        masters={**base.masters, **top.masters},
        warnings=(*base.warnings, *top.warnings),
        unread=tuple(dict.fromkeys([*base.unread, *top.unread])),
        **conventions,
    )


class _NamedExpressions:
    def __init__(self, database: Database) -> None:
        unit = ZERO if database.named_expressions else anchored(1.0)
        self._given = {**database.named_expressions, ADDED_CONSTANT: NamedExpression(ZERO, unit)}
        self._flattened: dict[str, NamedExpression] = {}

    def _flat(self, name: str, depth: int = 0) -> NamedExpression:
        limits.require_at_most(depth, limits.NESTING, "the nesting of named expressions (is one circular?)")
        if name not in self._given:
            raise unknown("named expression", name, self._given)
        if name not in self._flattened:
            analytic, by_enthalpy = self._given[name].analytic, self._given[name].by_enthalpy
            for other, factor in self._given[name].nested:
                inner = self._flat(other, depth + 1)
                analytic, by_enthalpy = analytic + inner.analytic * factor, by_enthalpy + inner.by_enthalpy * factor
            self._flattened[name] = NamedExpression(analytic, by_enthalpy)
        return self._flattened[name]

    def sum(self, terms: tuple[tuple[str, float], ...]) -> TemperatureFunction:
        flattened = [(self._flat(name), factor) for name, factor in terms]
        return sum(((each.analytic or each.by_enthalpy) * factor for each, factor in flattened), ZERO)

    def warnings(self) -> list[str]:
        lost = ADDED_CONSTANT in self._flattened and len(self._given) > 1
        return ["-add_constant is dropped, as in PHREEQC 3.8.6, because there are named expressions"] * lost + [
            f"the named expression {name} sums analytic and log_k parts; the log_k parts are dropped, as in PHREEQC"
            for name, each in self._flattened.items()
            if each.analytic and each.by_enthalpy
        ]


def _standard_state(database: Database, name: str) -> StandardState:
    if name == PROTON:
        return _HYDROGEN_ION
    if name not in database.standard_states:
        raise InputError(f"its log K is to come from standard states, but {name} has none")
    return database.standard_states[name]


def _complete_reaction(database: Database, reaction: Reaction, own: Phase | None, named: _NamedExpressions) -> Reaction:
    parts = [
        (database.species.get(name) or database.referenced_phase(name) or name, size)
        for name, size in reaction.terms.items()
    ]
    if reaction.checked:
        check_balance([*parts, *([(own, -1.0)] if own else [])])
    if reaction.named_terms:
        log_k = reaction.log_k + named.sum(reaction.named_terms)
        return replace(reaction, log_k=log_k, named_terms=())
    if reaction.from_standard_states:
        terms = [*reaction.terms.items(), *([(own.name, -1.0)] if own else [])]
        return replace(reaction, log_k=log_k_of((_standard_state(database, name), size) for name, size in terms))
    return reaction


def _complete_entry(database: Database, entry: Entry, named: _NamedExpressions) -> Entry:
    if entry.reaction is None:
        return entry
    with at(entry.name):
        reaction = _complete_reaction(database, entry.reaction, entry if isinstance(entry, Phase) else None, named)
    return entry if reaction is entry.reaction else replace(entry, reaction=reaction)


def _complete_sorbed(database: Database, entry: Species, named: _NamedExpressions) -> Species:
    completed = _complete_entry(database, entry, named)
    with at(entry.name):
        site_name(binding_of(database, entry.name).master.name)
    return completed


def _ignored_alphas(database: Database) -> list[str]:
    ignored = []
    for parameter in database.parameters.values():
        if parameter.kind in SHAPE_OF and parameter.function:
            given = database.parameter(SHAPE_OF[parameter.kind], *parameter.species)
            if given and given.function.value != database.shape(parameter):
                ignored.append(
                    f"{given} is ignored, as in PHREEQC, because its species are not in the order of {parameter}; "
                    f"the default of {default_shape(given.kind, database.charges_of(given)):g} applies"
                )
            elif database.shape(parameter) == 0:
                ignored.append(f"{parameter} has an alpha of 0: as in PHREEQC, it acts on water but not on ln gamma")
    return ignored


def _check_model(database: Database) -> None:
    if len(models := database.models | {database.activity_model or PITZER}) > 1:
        raise InputError(f"it mixes the activity models {' and '.join(sorted(models))}; state one as activity_model")
    for entry in [*database.species.values(), *database.sorbed.values()]:
        if entry.gamma and database.activity_model != ION_ASSOCIATION:
            raise InputError(f"{entry.name} has a gamma, which only the {ION_ASSOCIATION} model takes")
        if entry.gamma and entry.gamma.form.startswith("b-dot") and not database.b_dot:
            raise InputError(f"{entry.name} follows the B-dot model, but the database has no table for that")


def with_borrowed_volumes(database: Database, lender: Database) -> Database:
    """Each solute without a molar volume takes that of its namesake, if there is one."""
    species = dict(database.species)
    for name, entry in species.items():
        other = lender.species.get(lender.find_species(name) or "")
        if other and other.has_volume and not entry.has_volume:
            species[name] = replace(
                entry, volume=other.volume, millero_volume=other.millero_volume, volume_is_borrowed=True
            )
    if not any(entry.has_volume for entry in species.values()):
        raise InputError(f"{lender.name} has no molar volume for any solute of {database.name}")
    return replace(database, species=species, name=f"{database.name} (volumes from {lender.name})")


def complete(database: Database) -> Database:
    """Check that every name is defined and every reaction balances, and fill in the computed constants."""
    database = spelled_as(database, database)
    _check_model(database)
    for parameter in database.parameters.values():
        with at(parameter):
            charges = [database.species[database.species_name(name)].charge for name in parameter.species]
            if parameter.checked:
                check_charges(parameter.kind, charges)
    for covariance in database.covariances:
        for name in covariance.names:
            with at("covariance"):
                parse_coefficient(database, name)
    warnings = [*database.warnings, *_ignored_alphas(database)]
    scale = database.scale
    if scale == "macinnes" and not any(database.parameter(kind, "K+", "Cl-") for kind in ("beta0", "beta1", "c0")):
        warnings.append("the MacInnes scale is switched off, as in PHREEQC, because K+ Cl- has no parameters")
        scale = "none"
    named = _NamedExpressions(database)
    return replace(
        database,
        species={name: _complete_entry(database, entry, named) for name, entry in database.species.items()},
        phases={name: _complete_entry(database, entry, named) for name, entry in database.phases.items()},
        sorbed={name: _complete_sorbed(database, entry, named) for name, entry in database.sorbed.items()},
        scale=scale,
        warnings=tuple(dict.fromkeys(warnings + named.warnings())),
    )
