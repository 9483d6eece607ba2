"""The rows of a batch as solutions, in mol/kg of water."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..chemistry.conventions import carbonate_of
from ..chemistry.database import Database
from ..chemistry.formula import PROTON, beside_water
from ..chemistry.salts import basis_species_of
from ..chemistry.temperature import REFERENCE
from ..errors import InputError
from ..solve.problem import Options, Solution
from ..units import ATMOSPHERE, EQUIVALENT_WEIGHTS, Floats
from .sizes import Group, Size, Sizer
from .table.headers import BASES, Meaning
from .table.reading import USUAL_UNITS, Batch, Flags
from .table.vocabulary import ALKALINITY

AUTO = "auto"
HIGHEST_MOLALITY = 100.0
_HIGHEST_BARE_SUM = 40.0  # mol/kg; saturated brines hold under 20


@dataclass
class Solutions:
    """`defaults` stand in for conditions that have no column or an empty cell."""

    database: Database
    batch: Batch
    defaults: Mapping[str, float]
    options: Options
    carbon_comes_first: bool = False  # beside a pH and an alkalinity
    conditions: dict[str, Floats] = field(init=False)

    def __post_init__(self) -> None:
        batch = self.batch
        self._count = len(batch.lines)
        self.conditions = {key: np.full(self._count, value) for key, value in self.defaults.items() if key != "density"}
        self.conditions.setdefault("temperature", np.full(self._count, REFERENCE))
        for meaning, values in batch.values.items():
            if meaning.kind == "condition":
                fallback = self.conditions.get(meaning.key, ATMOSPHERE if meaning.key == "pressure" else np.nan)
                self.conditions[meaning.key] = np.where(batch.gaps.get(meaning.key, False), fallback, values)
        self._amounts = {each: values for each, values in batch.values.items() if each.kind == "solute"}
        self.needs_volumes = np.zeros(self._count, bool)
        self._check_amounts()
        self._acid = next((name for name in ("pH", "pmH") if name in self.conditions), "")
        self.has_acid = ~np.isnan(self.conditions[self._acid]) if self._acid else np.zeros(self._count, bool)
        self._choose_carbon()

    def _check_amounts(self) -> None:
        for meaning, values in self._amounts.items():
            if meaning.key != ALKALINITY or meaning.part:
                self.batch.reject(values < 0, f"the amount of {meaning.part or meaning.key} is negative")
        bare = [values for meaning, values in self._amounts.items() if not meaning.has_unit]
        self.cannot_be_molal = sum(bare, np.zeros(self._count)) > _HIGHEST_BARE_SUM
        self.batch.reject(
            self.cannot_be_molal, "amounts without a unit are too large for mol/kg; give --units", USUAL_UNITS
        )

    def _choose_carbon(self) -> None:
        """An alkalinity's own column comes before its parts. With a pH, either it or the carbon is one too many."""
        zero = np.zeros(self._count)
        amounts, carbonate = self._amounts, carbonate_of(self.database)
        whole = sum((c for each, c in amounts.items() if each.key == ALKALINITY and not each.part), zero) != 0
        amounts |= {
            each: np.where(whole, 0.0, c) for each, c in amounts.items() if each.key == ALKALINITY and each.part
        }
        alkaline = [each for each in amounts if each.key == ALKALINITY]
        self._carbon = {
            each.key for each in amounts if alkaline and each.key != ALKALINITY and _is_carbon(self.database, each.key)
        }
        has_alkalinity = sum((amounts[each] for each in alkaline), zero) != 0
        self._has_carbon = sum((c for each, c in amounts.items() if each.key in self._carbon), zero) > 0
        self.overdetermined = has_alkalinity & self._has_carbon & self.has_acid
        for each in amounts:
            if each in alkaline if self.carbon_comes_first else each.key in self._carbon:
                amounts[each] = np.where(self.overdetermined, 0.0, amounts[each])
        self.has_alkalinity = has_alkalinity & ~(self.overdetermined & self.carbon_comes_first)
        self._bicarbonate = ("HCO3-" if "HCO3-" in self.database.species else carbonate) if alkaline else None

    def _molar_mass(self, key: str) -> float:
        """In kg/mol."""
        return (EQUIVALENT_WEIGHTS["HCO3"] if key == ALKALINITY else self.database.molar_mass(key)) / 1000

    def mass(self, chosen: Callable[[Meaning], bool]) -> Floats:
        """The kg of some of the solutes, per kg or litre as they are given."""
        parts = (c * self._molar_mass(each.key) for each, c in self._amounts.items() if chosen(each))
        return sum(parts, np.zeros(self._count))

    def _molalities(self, size: Size) -> dict[str, Floats]:
        add: dict[str, Floats] = {}
        for each, amount in self._amounts.items():
            factor = size.litres if each.per == "litre" else size.kilograms
            molality = amount if each.per == "water" else amount * factor
            add[each.key] = add[each.key] + molality if each.key in add else molality
        return add

    def charges(self, add: Mapping[str, Floats]) -> dict[str, Floats]:
        """In eq/kg, of each solute as it is given, and of the acid or base that the pH shows."""
        charges = {
            key: amount * (-1 if key == ALKALINITY else self.database.charge(key)) for key, amount in add.items()
        }
        if self._acid:
            pH = np.clip(np.nan_to_num(self.conditions[self._acid], nan=7.0), -2, 16)
            charges[PROTON] = np.where(self.has_alkalinity, 0.0, 10.0**-pH - 10.0 ** (pH - 14))
        return charges

    def _balancing_ions(self, add: Mapping[str, Floats]) -> dict[str, Flags]:
        """Automatically, the main ion of the side that is short, so that none is ever used up."""
        if self.options.balance != AUTO:
            return {self.options.balance or "": np.ones(self._count, bool)}
        charges = self.charges(add)
        ions = [key for key in add if key != ALKALINITY and self.database.charge(key)]
        ions = [ion for ion in ions if beside_water(self.database.atoms(ion)).keys() - {"C"}]
        if not ions:
            raise InputError("--balance auto needs a column of an ion other than carbonate")
        helps = np.nan_to_num(-np.sign(sum(charges.values())) * np.array([charges[ion] for ion in ions]))
        chosen = np.where(helps.max(axis=0) > 0, helps.argmax(axis=0), helps.argmin(axis=0))
        return {ion: chosen == k for k, ion in enumerate(ions)}

    def _group(self, rows: Flags, molalities: Mapping[str, Floats], ion: str) -> Group:
        first = int(np.argmax(rows))
        conditions = {key: values[rows] for key, values in self.conditions.items()}
        # A NaN temperature fails the row even if it has no solutes.
        conditions["temperature"] = np.where(self.batch.rejected[rows], np.nan, conditions["temperature"])
        add = {key: amount[rows] for key, amount in molalities.items()}
        alkalinity = add.pop(ALKALINITY, None)
        if self._bicarbonate and alkalinity is not None:
            if self.has_alkalinity[first] and self.has_acid[first]:
                add = {key: amount for key, amount in add.items() if key not in self._carbon}
            else:  # every group then has the same species
                alone = np.where(self._has_carbon[rows], 0.0, alkalinity / -self.database.charge(self._bicarbonate))
                add[self._bicarbonate] = add.get(self._bicarbonate, 0.0) + alone
            if self.has_alkalinity[first]:
                conditions[ALKALINITY] = alkalinity
        if self._acid and not self.has_acid[first]:
            del conditions[self._acid]
        if ion and not self.has_acid[first]:
            own = _as_ion(self.database, ion)
            excess = sum(self.charges(molalities).values(), np.zeros(self._count))[rows]
            add[own] = add.get(own, 0.0) - excess / self.database.charge(own)
        balance = ion if ion and self.has_acid[first] else None
        return Group(rows, Solution(conditions, add=add), replace(self.options, balance=balance), ion)

    def groups(self) -> list[Group]:
        """Rows that cannot be used are rejected, and NaN."""
        with np.errstate(all="ignore"):
            size = Size(*np.ones((2, self._count)))
            kinds = 2 * self.has_acid + self.has_alkalinity
            self.as_written = self._molalities(size)
            ions = self._balancing_ions(self.as_written)
            patterns = [(rows & (kinds == kind), ion) for ion, rows in ions.items() for kind in range(4)]

            def groups_at(size: Size) -> list[Group]:
                molalities = self._molalities(size)
                return [self._group(rows, molalities, ion) for rows, ion in patterns if rows.any()]

            if any(each.per != "water" for each in self._amounts):
                masses = [self._mass_per(basis) for basis in BASES]
                sizer = Sizer(self.database, self.batch, masses[0], masses[1], masses[2], groups_at)
                density = self._density()
                self.needs_volumes = np.isnan(density) & (sizer.per_litre != 0)
                size = sizer.size(density, self.has_alkalinity | bool(self.options.balance))
            self.molalities = self._molalities(size)
            for name, molality in self.molalities.items():
                too_high = molality > HIGHEST_MOLALITY
                self.batch.reject(too_high, f"{name} is above {HIGHEST_MOLALITY:g} mol/kg; is its unit right?")
            return groups_at(size)

    def _mass_per(self, basis: str) -> Floats:
        return self.mass(lambda each: each.per == basis)

    def _density(self) -> Floats:
        columns = [values for each, values in self.batch.values.items() if each.kind == "density"]
        density = columns[0] if columns else np.full(self._count, np.nan)
        return np.where(np.isnan(density), self.defaults.get("density", np.nan), density)


def _is_carbon(database: Database, key: str) -> bool:
    """Inorganic carbon, and not a ligand such as Acetate-."""
    is_ligand = key in database.species and not database.species[key].is_named_by_formula
    return not is_ligand and beside_water(database.atoms(key)).keys() == {"C"}


def _as_ion(database: Database, name: str) -> str:
    ion = basis_species_of(database, name) or database.species_name(name)
    if not database.charge(ion):
        raise InputError(f"{name} cannot balance the charge, because it has none")
    return ion
