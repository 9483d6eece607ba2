"""A solution and a REACTION as what a recipe adds to its water."""

from collections.abc import Mapping

import numpy as np

from ..chemistry.database import Database
from ..chemistry.formula import PROTON, WATER, key_elements
from ..chemistry.salts import dissolve, dissolve_with_electrons
from ..errors import InputError, Unsupported
from ..phreeqc_input.matter import CHARGE, OF_WATER, Matter, basis_species, in_solution, matter_of, total
from ..units import Floats
from .simulation import Simulation

_NOISE = 3e-11  # mol per kg of water, in the dump's total H and O
_ROUNDING = 3e-13  # of the dump's other numbers
_TRACE = 1e-22  # mol; PHREEQC gives every oxidation state some


def by_oxidation_state(simulation: Simulation, database: Database) -> dict[str, float]:
    """In mol of the master species of each."""
    masters: list[tuple[Mapping[str, float], float]] = []
    for solution, share in simulation.solutions:
        for label, moles in solution.table("-totals").items():
            master = basis_species(database, label)
            masters += [({master: moles / database.atoms(master)[label.partition("(")[0]]}, share)] * (moles > _TRACE)
    return total(masters)


def _is_plain(database: Database, formula: str, solves_redox: bool) -> bool:
    """A recipe takes it as PHREEQC does."""
    if matter_of(formula)[CHARGE] or formula == WATER:
        return False
    try:
        return bool(dissolve(database, formula))
    except InputError:
        return solves_redox and dissolve_with_electrons(database, formula) is not None


class Solutes:
    """By step, in mol: `added` by name, the `reagents` of the REACTION that keep their names, and `water` in kg."""

    def __init__(
        self, simulation: Simulation, database: Database, solves_redox: bool, extra: Matter, reaction: Floats
    ) -> None:
        self._database, ones = database, np.ones_like(reaction)
        self.reagents: dict[str, Floats] = {}
        others: Matter = {}
        for name, size in (
            simulation.cell["reaction"].table("-reactant_list").items() if "reaction" in simulation.cell else ()
        ):
            phase = database.find_phase(name)
            formula = phase.formula if phase else name
            if (size * reaction >= 0).all() and _is_plain(database, formula, solves_redox):
                self.reagents[formula] = self.reagents.get(formula, 0) + size * reaction
            else:
                others = total([(others, 1), (matter_of(formula) | {CHARGE: 0.0}, size)])
        start = total([*((in_solution(each), share) for each, share in simulation.solutions), (extra, 1)])
        self._left = {name: start.get(name, 0.0) + others.get(name, 0.0) * reaction for name in {**start, **others}}
        self.added: dict[str, Floats] = {}
        removes = any((others[name] * reaction < 0).any() for name in others.keys() - set(OF_WATER))
        for name, moles in () if removes else by_oxidation_state(simulation, database).items():
            if solves_redox or key_elements(name):
                self._add(name, moles * ones)
        for element in [name for name in self._left if name not in OF_WATER]:
            master, left = basis_species(database, element), self._left[element]
            if abs(left).max() > 1e-11 * abs(start.get(element, 0.0)) + 10 * _TRACE:
                left = np.where(abs(left) < _ROUNDING * abs(left).max(), 0.0, left)
                self._add(master, left / database.atoms(master)[element])
        if solves_redox:
            self._add_either_sign("H2", "O2", (self._left["H"] - 2 * self._left["O"] - self._left[CHARGE]) / 2, 0.5)
        self._add_either_sign(PROTON, "OH-", self._left[CHARGE], 1.0)
        for name in self.reagents.keys() & self.added.keys():
            self.added[name] = self.added[name] + self.reagents.pop(name)
        self.water = self._left["O"] * database.water_molar_mass / 1000

    def _add(self, name: str, moles: Floats) -> None:
        self.added[name] = self.added.get(name, 0.0) + moles
        for key, count in matter_of(name).items():
            self._left[key] = self._left.get(key, 0.0) - count * moles

    def _add_either_sign(self, name: str, opposite: str, moles: Floats, opposite_per_mole: float) -> None:
        """The opposite is the same in every step, so that each stays in proportion to the axis."""
        solutes = sum(abs(each).max() for each in self.added.values())
        noise = _ROUNDING * solutes if name == PROTON else _NOISE * self._left["O"].max() / 55.5
        moles = moles - moles[0] * (abs(moles[0]) < noise)
        moles = np.where(abs(moles) < noise, 0.0, moles)
        if not np.ptp(moles) > noise:
            moles = np.full_like(moles, moles[0])
        if (deficit := max(-moles.min(), 0.0)) > 0:
            self._add(self._spelled(opposite), np.full_like(moles, opposite_per_mole * deficit))
        if (moles + deficit).any():
            self._add(self._spelled(name), moles + deficit)

    def _spelled(self, name: str) -> str:
        if not (found := self._database.find_species(name)):
            raise Unsupported(f"a database without {name}")
        return found
