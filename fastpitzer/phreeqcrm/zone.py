"""Cells that hold the same reactants, as one reactor. Its amounts are PHREEQC's own mol, whatever their water."""

import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..chemistry.formula import ELECTRON, WATER, key_elements
from ..chemistry.totals import weights_in_total
from ..errors import ModelWarning, Unsupported
from ..phreeqc_input.dump import Cell, Node
from ..phreeqc_input.matter import CHARGE, OF_WATER, basis_species, matrix_of, matter_of, total
from ..phreeqc_input.reactants import Keywords, Reactants
from ..phreeqc_input.text import Model
from ..reactor.reactor import Reactor
from ..solve.variables import FAILED
from ..units import Floats, Numbers

_SHARED = ("formula", "electrostatics", "dissolve_only", "precipitate_only")  # by all the cells of a zone
_NO_AMOUNTS = (*_SHARED, "guggenheim")
_ROUNDING = 1e-13  # of total H and O, below which their difference says nothing about electrons


def shape_of(table: object, key: str = "") -> Hashable:
    """The same for cells that differ only in numbers."""
    if key in _SHARED:
        return repr(table)
    if isinstance(table, dict):
        return tuple((name, shape_of(each, name)) for name, each in table.items())
    return len(table) if isinstance(table, list) else None


def _stacked(tables: Sequence[Any], key: str = "") -> Any:
    first = tables[0]
    if key in _SHARED:
        return first
    if isinstance(first, dict):
        return {name: _stacked([table[name] for table in tables], name) for name in first}
    return list(np.array(tables).T) if isinstance(first, list) else np.array(tables)


def _amounts_in(table: Keywords) -> Keywords:
    return {
        key: _amounts_in(each) if isinstance(each, dict) else each
        for key, each in table.items()
        if key not in _NO_AMOUNTS
    }


def _find(amounts: Mapping[str, Floats], label: str) -> Numbers:
    """PHREEQC's names ignore case."""
    if label in amounts:
        return amounts[label]
    return next((each for name, each in amounts.items() if name.casefold() == label.casefold()), 0.0)


class Zone:
    """`names` are what the host counts: H, O, the charge and the elements."""

    def __init__(
        self,
        cells: list[int],
        dumped: list[Cell],
        found: list[Reactants],
        model: Model,
        names: list[str],
        workers: int | None,
    ) -> None:
        self.numbers, self._dumped, self.database = np.array(cells), dumped, model.database
        is_span = cells[-1] - cells[0] == len(cells) - 1
        self.cells = slice(cells[0], cells[-1] + 1) if is_span else self.numbers  # a slice copies nothing
        self.keywords: Keywords = _stacked([each.keywords for each in found])
        for name in self.keywords.get("kinetics", ()):
            if (rate := model.database.rates.get(name.casefold())) and "sim_time" in rate.basic.lower():
                raise Unsupported(f"SIM_TIME in the rate {name}, which the real library starts anew in each step")
        self.has_own_pressure = found[0].bar is None
        solutes = {basis_species(model.database, name): 0.0 for name in names if name not in OF_WATER}
        self._given_pe = np.array([cell["solution"].number("-pe") for cell in dumped])
        pe: Any = "solve" if model.solves_redox else None
        if not model.solves_redox and any(each.valence_master for each in model.database.species.values()):
            pe = self._given_pe  # PHREEQC then holds it
        self._first_kelvin = np.array([each.kelvin for each in found])
        with warnings.catch_warnings(action="ignore", category=ModelWarning):  # about a start that is replaced at once
            self.reactor = Reactor(
                model.database, solutes, self._first_kelvin, pe=pe, water="carried", workers=workers, **self.keywords
            )
        self.reactor.set_amounts(**_amounts_in(self.keywords))
        self._set_matrices(names)
        self._known: dict[str, Floats] = {}
        self._weights: dict[str, Floats] = {}
        self.held = self._before = self.reactor.amounts
        self._is_new = np.ones(len(cells), bool)
        self._remainder = np.array([[each.remainder.get(name, 0.0) for name in names] for each in found])

    def _set_matrices(self, names: list[str]) -> None:
        components = self.reactor.components
        for element in {element for each in components for element in key_elements(each)} - set(names):
            raise Unsupported(f"{element} is in a reactant but is no component; call FindComponents again")
        self._to_host = matrix_of(components, names)
        self._electron = components.index(ELECTRON) if ELECTRON in components else None
        used = [k for k, name in enumerate(names) if name != "H" or self._electron is not None]  # else H follows
        self._from_host = np.zeros(self._to_host.T.shape)
        self._from_host[used] = np.linalg.inv(self._to_host[:, used]).round(12)
        self._water = components.index(WATER)

    def step(self, moles: Floats, kelvin: Floats, bar: Floats, seconds: float, active: NDArray[np.bool_]) -> Floats:
        """Of this zone's cells, by cell and name."""
        if (
            any("guggenheim" in each for each in self.keywords.get("solid_solutions", {}).values())
            and abs(kelvin - self._first_kelvin).max() > 1e-6
        ):
            raise Unsupported("a change of temperature with a solid solution that is not ideal")
        dissolved = (moles + self._remainder * self._is_new[:, None] if self._is_new.any() else moles) @ self._from_host
        if self._electron is not None:
            electrons = dissolved[:, self._electron]
            electrons[abs(electrons) < _ROUNDING * dissolved[:, self._water]] = 0.0
        pressure = None if self.has_own_pressure else bar
        reacted = self.reactor.step(
            dissolved, kelvin, pressure, seconds=seconds, active=None if active.all() else active
        )
        self._known, solved = {}, active & (self.reactor.status & FAILED == 0)
        self._is_new = self._is_new & ~solved
        self._before, self.held = self.held, self.reactor.amounts
        return reacted @ self._to_host if solved.all() else np.where(solved[:, None], reacted @ self._to_host, moles)

    def amount(self, variable: str, label: str) -> Numbers:
        return _find(self.held.get(variable, {}), label)

    def change(self, variable: str, label: str) -> Numbers:
        return self.amount(variable, label) - _find(self._before.get(variable, {}), label)

    def values(self, variable: str) -> Floats:
        """With a B-dot database, PHREEQC takes a kg of water for a litre of solution."""
        if self.database.b_dot and variable in ("density", "solution_volume"):
            litres, values = self.values("water_mass"), self.reactor.values
            return values("density") * values("solution_volume") / litres if variable == "density" else litres
        if variable not in self._known:
            self._known[variable] = self.reactor.values(variable)
        return self._known[variable]

    def by_label(self, variable: str) -> Mapping[str, Floats]:
        return dict(zip(self.reactor.labels(variable), self.values(variable).T, strict=True))

    def total(self, label: str) -> Floats:
        """An element's comes from the components, which are far fewer than the species."""
        variable = "molality" if "(" in label or label.upper() in OF_WATER else "total"
        if label not in self._weights:
            species = self.reactor.labels(variable)
            weights = weights_in_total(self.database, species, label)
            self._weights[label] = np.array([weights.get(name, 0.0) for name in species])
        return self.values(variable) @ self._weights[label]

    def pe(self) -> Floats:
        """Where nothing decides it, it stays as it was given."""
        found = self._given_pe if self._electron is None else self.values("pe")
        return np.where(np.isnan(found), self._given_pe, found)

    def saved(self) -> Callable[[], None]:
        """A function that brings the present state back."""
        checkpoint, own = self.reactor.checkpoint(), (self._is_new, self._before, self.held)

        def restore() -> None:
            self.reactor.roll_back(checkpoint)
            self._known, (self._is_new, self._before, self.held) = {}, own

        return restore

    def as_dump(self, chosen: NDArray[np.bool_]) -> str:
        """The reactants of these cells as they are now, for PHREEQC to read."""
        sorbed, lines = self.held.get("sorbed_amount", {}), list[str]()
        for k in np.flatnonzero(chosen):
            for keyword, node in self._dumped[k].items():
                if keyword in ("exchange", "surface") and not self._is_new[k]:
                    _set_sorbed(node, {name: each[k] for name, each in sorbed.items()}, self.database.masters)
                elif keyword in _HELD:
                    variable, key = _HELD[keyword]
                    for each in [
                        part for own in [node, *node.all("-solid_solution")] for part in own.all("-component")
                    ]:
                        each.set(key, np.asarray(self.amount(variable, each.name))[k])
                lines += node.lines() if keyword in (*_HELD, "exchange", "surface") else ()
        return "\n".join([*lines, ""])


_HELD = {
    "equilibrium_phases": ("phase_amount", "-moles"),
    "solid_solutions": ("phase_amount", "-moles"),
    "gas_phase": ("gas_amount", "-moles"),
    "kinetics": ("kinetic_amount", "-m"),
}


def _set_sorbed(sorbent: Node, amounts: Mapping[str, float], elements: Mapping[str, str]) -> None:
    charges: dict[str, float] = {}
    for site in sorbent.all("-component"):
        own = key_elements(site.name).keys() - elements.keys()
        held = total((matter_of(name), moles) for name, moles in amounts.items() if own <= key_elements(name).keys())
        charge, layer = held.pop(CHARGE, 0.0), site.word("-charge_name")
        site.set("-totals", held)
        site.set("-charge_balance", charge)
        charges[layer] = charges.get(layer, 0.0) + charge
    for each in sorbent.all("-charge_component"):
        each.set("-charge_balance", charges[each.name])
