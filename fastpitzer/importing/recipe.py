"""The content of the recipe for one simulation."""

import re
from collections.abc import Iterator

import numpy as np

from ..chemistry.formula import ELECTRON, PROTON, key_elements
from ..errors import Unsupported
from ..phreeqc_input.dump import Cell, Node
from ..phreeqc_input.matter import CHARGE, Matter, in_solution, total
from ..phreeqc_input.quantities import FIXED_PRESSURE, GAS_VOLUME, has_head_space, reactant_tables
from ..phreeqc_input.reactants import read_reactants
from ..phreeqc_input.text import Model
from ..units import ATMOSPHERE, Floats
from .simulation import Simulation
from .solutes import Solutes, by_oxidation_state
from .steps import LEAST_BAR, PROGRESS, Keywords, Steps, rounded

_INTENSIVE = ("saturation", "gas_pressures", "guggenheim", "formula", "parameters")


class Draft:
    """`content` is the recipe, and `water` the kg that PHREEQC has in each step for the recipe's one."""

    def __init__(self, simulation: Simulation, model: Model) -> None:
        self._simulation, self._database = simulation, model.database
        cell, held = self._without_holders(simulation.cell)
        self._reactants = reactants = read_reactants(cell, model.database)
        if reactants.rules.alternatives:
            name, formula = reactants.rules.alternatives[0]
            raise Unsupported(f"EQUILIBRIUM_PHASES: {name} with the alternative reactant {formula}")
        self._keywords: Keywords = reactant_tables(reactants.numbers, reactants.rules, model.database).keywords
        self.steps = steps = Steps(simulation.cell, simulation.is_incremental, has_head_space(reactants.numbers))
        self.kinetic_scale: dict[str, bool] = {}
        solution = self._conditions()
        if simulation.reacts:
            reaction = steps.series.get(PROGRESS, np.zeros(steps.count))
            solutes = Solutes(simulation, model.database, model.solves_redox, reactants.remainder, reaction)
            if lacking := {
                each for name, moles in solutes.added.items() if moles.min() < 0 for each in key_elements(name)
            }:
                extra = total([(reactants.remainder, 1), *self._dissolved(lacking)])
                solutes = Solutes(simulation, model.database, model.solves_redox, extra, reaction)
            self.water = solutes.water
            add = {name: self._per_kg(moles) for name, moles in solutes.added.items()}
            add |= {name: self._per_kg(moles, True) for name, moles in solutes.reagents.items()}
            solution |= self._redox(model) | held | {"add": add} | self._scaled(self._with_kinetics(self._keywords))
        else:  # PHREEQC leaves the oxidation states of an initial solution as they are given
            self.water = np.array([cell["solution"].number("-mass_water")])
            add = {name: self._per_kg(moles) for name, moles in by_oxidation_state(simulation, model.database).items()}
            solution |= {"pH": cell["solution"].number("-pH"), "add": add}
        self._follow_temperature(solution)
        water = "conserved" if simulation.reacts else "fixed"
        self.content: Keywords = {"axes": steps.axes, "solution": solution, "model": {"water": water}}

    def _held_by(self, phase: Node) -> Keywords:
        """A made-up phase with an alternative reactant may hold the pH by an acid or a base, or the pe by O2 or H2."""
        reaction, formula = self._database.phase(phase.name).reaction, phase.word("-add_formula")
        elements, value = list(key_elements(formula or "H")), -phase.number("-si_org") - reaction.log_k.value
        if formula and not elements and reaction.terms == {ELECTRON: 1}:
            return {"pe": value}
        if len(elements) != 1 or reaction.terms != {PROTON: 1}:
            return {}
        if abs(sum(in_solution(own)[CHARGE] * share for own, share in self._simulation.solutions)) > 1e-9:
            raise Unsupported(f"EQUILIBRIUM_PHASES: {phase.name} in a solution whose charges do not balance")
        return {"pH": value, "balance": elements[0]}

    def _without_holders(self, cell: Cell) -> tuple[Cell, Keywords]:
        if (assemblage := cell.get("equilibrium_phases")) is None:
            return cell, {}
        parts = [(each, self._held_by(each)) for each in assemblage.all("-component")]
        rest = Node(assemblage.key, assemblage.words, [each for each, held in parts if not held])
        return cell | {"equilibrium_phases": rest}, {key: value for _, held in parts for key, value in held.items()}

    def _dissolved(self, elements: set[str]) -> Iterator[tuple[Matter, float]]:
        """A REACTION may remove more than the solution has. What holds the rest then starts in the solution."""
        keywords = self._keywords
        restricted = {*keywords.get("dissolve_only", ()), *keywords.get("precipitate_only", ())}
        for amounts in (keywords.get("phases", {}), keywords.get("gas_phase", {}).get("gases", {})):
            for name in [name for name in amounts if name not in restricted]:
                if elements & (atoms := self._database.phase(name).atoms).keys():
                    yield dict(atoms), amounts[name]
                    amounts[name] = 0.0

    def _mean(self, key: str) -> float:
        solutions = self._simulation.solutions
        weights = [share * each.number("-mass_water") for each, share in solutions]
        return float(np.average([each.number(key) for each, _ in solutions], weights=weights))

    def _conditions(self) -> Keywords:
        steps, numbers, bar = self.steps, self._reactants.numbers, None
        if FIXED_PRESSURE in numbers:
            bar = numbers[FIXED_PRESSURE] * ATMOSPHERE
        elif GAS_VOLUME not in numbers:
            bar = max(self._mean("-pressure") * ATMOSPHERE, LEAST_BAR)
        conditions: Keywords = {"temperature": f"{rounded(self._mean('-temp'))} degC"}
        conditions |= {} if bar is None else {"pressure": f"{rounded(bar / ATMOSPHERE)} atm"}
        for name in sorted(steps.series.keys() & {*conditions, "time"}):
            conditions[name] = steps.expression(steps.series[name])
        conditions = {name: value for name, value in conditions.items() if name != steps.name}
        changing = [name for name in conditions.keys() & steps.series.keys() if np.ptp(steps.series[name])]
        if steps.name == "time" and changing and self._simulation.is_incremental:
            conditions |= {name: steps.history(steps.series[name]) for name in changing}
        elif steps.name == "time" and changing:  # each step starts afresh, so these must not be taken for histories
            conditions["time"] = "1 * time"
        return conditions

    def _redox(self, model: Model) -> Keywords:
        """Without -redox, a Pitzer model holds the pe."""
        if model.solves_redox:
            return {"pe": "solve"}
        entries = self._database.species.values()
        has_couples = any(each.reaction and ELECTRON in each.reaction.terms for each in entries)
        return {"pe": self._mean("-pe")} if has_couples else {}

    def _per_kg(self, moles: Floats | float, scales_with_axis: bool = False) -> float | str:
        if np.ptp(self.water) <= 1e-13 * self.water[0]:
            return self.steps.expression(moles / self.water[0], scales_with_axis)
        amount = self.steps.expression(moles, scales_with_axis)
        return (
            f"{amount if isinstance(amount, float) else f'({amount})'} / ({self.steps.expression(self.water)})"
            if amount
            else 0.0
        )

    def _with_kinetics(self, keywords: Keywords) -> Keywords:
        """A program gives mol for the whole system. Unless it scales with the water, its reactant keeps those mol."""
        for name, table in keywords.get("kinetics", {}).items():
            table["parameters"] = list(table.get("parameters", {}).values())
            rate = self._database.rates.get(name.casefold())
            is_one_kg = abs(self.water - 1).max() < 1e-4
            self.kinetic_scale[name] = is_one_kg or bool(rate and re.search("water|soln_vol", rate.basic, re.I))
            if not self.kinetic_scale[name]:
                table["formula"] = {part: rounded(n / self.water[0]) for part, n in table["formula"].items()}
            if table["formula"] == {name: 1}:
                del table["formula"]
        return keywords

    def _scaled(self, table: Keywords, path: tuple[str, ...] = ()) -> Keywords:
        """Per kg of water."""
        if path[:1] == ("kinetics",) and len(path) == 2 and not self.kinetic_scale[path[1]]:
            return table
        scaled: Keywords = {}
        for key, value in table.items():
            is_kept = key in _INTENSIVE or not isinstance(value, dict | float)
            scaled[key] = (
                value
                if is_kept
                else self._scaled(value, (*path, key))
                if isinstance(value, dict)
                else self._per_kg(value)
            )
        return scaled

    def _follow_temperature(self, solution: Keywords) -> None:
        """Where the temperature changes, PHREEQC holds Guggenheim's energies, and not his dimensionless parameters."""
        assemblage, kelvin = self._simulation.cell.get("solid_solutions"), self.steps.series.get("temperature")
        for each in assemblage.all("-solid_solution") if assemblage else ():
            table = solution.get("solid_solutions", {}).get(each.name, {})
            if "guggenheim" in table and kelvin is not None:
                sizes = [rounded(size * each.number("-tk")) for size in table["guggenheim"]]
                table["guggenheim"] = [f"{size} / ({self.steps.expression(kelvin)})" for size in sizes]
