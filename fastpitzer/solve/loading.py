"""Sorbents that the solution loads: they first come to equilibrium with it as given, and then react with the rest."""

from dataclasses import replace

from ..chemistry.sorption import binding_of
from ..units import Numbers
from .problem import Output, Problem, Solution
from .selection import Selection


def is_settled_by_loading(selection: Selection) -> bool:
    """Nothing else reacts, so the loading is the whole answer."""
    sites = selection.sorbents.sites.values()
    return bool(sites) and all(site.is_equilibrated for site in sites) and not selection.exchanged_phases


def loading_problem(selection: Selection) -> Problem:
    """As in PHREEQC, no solid or gas has reacted yet. A gas stays only where the solution is defined by it."""
    problem, sorbents = selection.problem, selection.sorbents
    sites = (sorbents.sites[binding_of(selection.database, name).master.name] for name in sorbents.loaded)
    loads = tuple(load for load, site in zip(problem.loads, sites, strict=True) if site.is_equilibrated)
    defining = [problem.fixed_alkalinity or gas is selection.redox_gas for gas in selection.gases]
    return replace(
        problem,
        solids=(),
        gases=tuple(name for name, kept in zip(problem.gases, defining, strict=False) if kept),
        supplies=tuple(
            name for name, kept in zip(problem.supplies, defining[len(problem.gases) :], strict=True) if kept
        ),
        targets=(),
        mixtures=(),
        fixed_gas_volume=False,
        loads=loads,
        charged_surfaces=tuple(name for name in problem.charged_surfaces if name in {load.surface for load in loads}),
        only_loads=True,
        options=replace(problem.options, allow=None),
        output=Output(("sorbed_amount", "failure")),
    )


def as_loading(solution: Solution[Numbers], problem: Problem) -> Solution[Numbers]:
    return replace(
        solution,
        gases={name: solution.gases[name] for name in problem.gases},
        gas_pressures={name: solution.gas_pressures[name] for name in problem.supplies},
        loads={load: solution.loads[load] for load in problem.loads},
        areas={name: solution.areas[name] for name in problem.charged_surfaces},
    )
