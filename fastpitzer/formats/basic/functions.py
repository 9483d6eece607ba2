"""What BASIC's words mean. PHREEQC has its own values for what is absent, and they are kept."""

import math
from collections.abc import Callable

import numpy as np

from ...chemistry.database import Database
from ...chemistry.formula import WATER, canonical, key_elements
from ...chemistry.sorption import EXCHANGER
from ...chemistry.temperature import LN10
from ...errors import InputError, at
from ...expressions.tree import Expression, apply, as_expression, compare, query, where
from ...units import ATMOSPHERE, ZERO_CELSIUS
from .logic import bitwise_not
from .rate_tables import TABLES
from .system_total import SYSTEM_TOTAL, require_summable

Value = Expression | str

SUBSTEP = "substep"  # the kind of query that TIME is
_NOTHING, _LOG_OF_NOTHING, _INDEX_OF_UNKNOWN = 1e-99, -99.99, -99.0
_LEAST = 1e-307  # that has a logarithm

# What only a transport code can know. Each is a parameter, named by the word in upper case.
HOST_WORDS = (
    "cell_no", "cell_pore_volume", "cell_porosity", "cell_saturation", "cell_volume", "dist", "kin_time", "porevolume",
    "rxn", "sim_no", "step_no", "transport_cell_no", "velocity_x", "velocity_y", "velocity_z", "time_at_start_of_step",
)  # fmt: skip
WORDS = {
    **{word: query("parameter", word.upper()) for word in HOST_WORDS},
    "m": query("amount"),
    "m0": query("initial_amount"),
    "time": query(SUBSTEP),
    "sim_time": query("time"),
    "total_time": query("time"),
    "tk": query("temperature"),
    "tc": query("temperature") - ZERO_CELSIUS,
    "pressure": query("pressure") / ATMOSPHERE,
    "mu": query("ionic_strength"),
    "soln_vol": query("solution_volume"),
    "rho": query("density") / 1000,
    "alk": query("alkalinity"),
    "osmotic": query("osmotic_coefficient"),
    "charge_balance": query("charge_balance") * query("water_mass"),
    "percent_error": query("charge_error"),
    "gas_p": query("gas_pressure") / ATMOSPHERE,
    "gas_vm": query("gas_molar_volume"),
}
# They take no brackets, so they would pass for variables that are not set.
OTHER_WORDS = {
    "aphi", "current_a", "debye_length", "description", "dh_a", "dh_av", "dh_b", "eol$", "eol_notab$", "eps_r",
    "iterations", "kappa", "no_newline$", "pot_v", "qbrn", "rho_0", "sc", "title", "viscos", "viscos_0",
}  # fmt: skip
OF_A_NUMBER: dict[str, Callable[[Expression], Expression]] = {
    "exp": lambda x: apply(np.exp, x),
    "log": lambda x: apply(np.log, x),
    "log10": lambda x: apply(np.log10, x),
    "sqrt": lambda x: apply(np.sqrt, x),
    "sqr": lambda x: x * x,
    "abs": lambda x: apply(np.absolute, x),
    "sgn": lambda x: compare(">", x, 0) - compare("<", x, 0),
    "not": bitwise_not,
}
_QUERIES = {"equi": "phase_amount", "s_s": "member_amount", "gas": "gas_amount", "kin": "kinetic_amount"}
_QUERIES |= {"equi_delta": "phase_change", "kin_delta": "kinetic_change"}
_QUERIES |= {"pr_phi": "fugacity_coefficient", "pr_p": "partial_pressure"}


def as_absent(name: str) -> str:
    """Put a name in quotes, so that no database finds it and the notes still show it."""
    return f'"{name}"'


def _logarithm(size: Expression) -> Expression:
    return where(compare(">", size, _LEAST), apply(np.log10, size), _LOG_OF_NOTHING)


class Functions:
    """Those that take a name."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self.by_word: dict[str, Callable[[str], Value]] = {
            "act": self._activity,
            "mol": lambda name: apply(np.maximum, self._of_species("molality", name), _NOTHING),
            "la": lambda name: _logarithm(self._of_species("activity", name)),
            "lm": self._log_molality,
            "lg": lambda name: self._of_species("ln_gamma", name) / LN10,
            "gamma": self._activity_coefficient,
            "si": self._reported_index,
            "sr": self._ratio,
            "lk_phase": self._log_k,
            "sys": self._system_total,
            "tot": self._total,
            "totmole": self._moles,
            "totmol": self._moles,
            "totmoles": self._moles,
            "gfw": lambda formula: as_expression(database.molar_mass(formula) if formula else 0),
            "phase_formula": self._formula,
            "phase_formula$": self._formula,
            **{word: self._querying(kind) for word, kind in _QUERIES.items()},
            **{f"rate_{table}": self._tabulated(table) for table in TABLES},
        }

    @staticmethod
    def _querying(kind: str) -> Callable[[str], Value]:
        return lambda name: query(kind, name)

    def _of_species(self, kind: str, name: str) -> Expression:
        """Ask about a species. PHREEQC knows one spelling of each, so to it "Fe+++" is absent where there is Fe+3."""
        is_found = name == canonical(name) or name in self._database.species or name in self._database.sorbed
        return query(kind, name if is_found else as_absent(name))

    def _activity(self, name: str) -> Expression:
        return apply(np.maximum, self._of_species("activity", name), _NOTHING)

    def _activity_coefficient(self, name: str) -> Expression:
        is_present = 1.0 if name == WATER else compare(">", self._of_species("molality", name), 0)
        return where(is_present, apply(np.exp, self._of_species("ln_gamma", name)), 0)

    def _log_atmosphere(self, name: str) -> float:
        """Return log10 of the bar in an atm for a gas, since PHREEQC's gases are in atm, and 0 for any other phase."""
        phase = self._database.find_phase(name)
        return math.log10(ATMOSPHERE) if phase and phase.is_gas else 0.0

    def _index(self, name: str) -> Expression:
        return query("saturation_index", name) - self._log_atmosphere(name)

    def _reported_index(self, name: str) -> Expression:
        absent = _LOG_OF_NOTHING if self._database.find_phase(name) else _INDEX_OF_UNKNOWN
        return where(compare(">", self._index(name), -1e300), self._index(name), absent)

    def _log_k(self, name: str) -> Expression:
        if self._database.find_phase(name) is None:
            raise InputError(f'LK_PHASE("{name}"): the database has no such phase')
        return query("log_k", name) + self._log_atmosphere(name)

    def _ratio(self, name: str) -> Expression:
        return apply(np.exp, self._index(name) * LN10)

    @staticmethod
    def _system_total(label: str) -> Expression:
        require_summable(label)
        return query(SYSTEM_TOTAL, label)

    def _total(self, name: str) -> Expression:
        others = {"water": query("water_mass"), "charge": query("charge_balance"), "alkalinity": as_expression(0)}
        if sites := self._species_with_site(name):
            return sum((query("molality", species) * count for species, count in sites.items()), as_expression(0))
        return others.get(name.lower(), query("element_total", name))

    def _species_with_site(self, site: str) -> dict[str, float]:
        """Count a sorption site in each species that has it. The result is empty for a name that is no site."""
        if any(site.casefold() == master.casefold() for master in self._database.masters):
            return {}
        return {
            name: count
            for name, entry in self._database.sorbed.items()
            for element, count in key_elements(name).items()
            if element.casefold() == site.casefold() and entry.sorbent != EXCHANGER
        }

    def _log_molality(self, name: str) -> Expression:
        """Answer LM, which for a sorbed species is the logarithm of its mol."""
        molality = self._of_species("molality", name)
        return _logarithm(molality * query("water_mass") if name in self._database.sorbed else molality)

    def _moles(self, name: str) -> Expression:
        per_kg = as_expression(self._database.water_molality)
        return query("water_mass") * (per_kg if name.lower() == "water" else self._total(name))

    def _formula(self, name: str) -> str:
        phase = self._database.find_phase(name)
        return phase.formula if phase else ""

    def _tabulated(self, table: str) -> Callable[[str], Value]:
        def activity(name: str) -> Expression:
            return self._activity(name) if self._database.find_species(name) else as_expression(_NOTHING)

        def rate(mineral: str) -> Expression:
            with at(f'RATE_{table.upper()}("{mineral}")'):
                if (table, mineral.casefold()) not in self._database.rate_parameters:
                    raise InputError(f"the database has no such row in RATE_PARAMETERS_{table.upper()}")
                return TABLES[table](self._database.rate_parameters[table, mineral.casefold()], activity, self._ratio)

        return rate
