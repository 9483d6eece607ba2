"""Imports a simulation, and compares the recipe with PHREEQC."""

import os
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..chemistry.database import Database
from ..errors import InputError, at
from ..phreeqc_input import optional_module
from ..phreeqc_input.text import Block, Model, read_blocks, read_model
from ..recipes.plan import Plan
from ..recipes.recipe import read_recipe
from ..solve.problem import Output
from ..solve.selecting.selection import Selection
from ..solve.variables import FAILED, VARIABLES
from .recipe import Draft
from .simulation import REACTANTS, Simulation, participants, split_simulations

AGREEMENT = 1e-3
_TRACE = 1e-9  # mol/kg, below which PHREEQC's own tolerances decide
_AMOUNTS = {"phase_amount": 'EQUI("{0}") + S_S("{0}")', "gas_amount": 'GAS("{0}")', "kinetic_amount": 'KIN("{0}")'}


class Imported(NamedTuple):
    content: dict[str, object]  # of the recipe, without its database
    database: Path
    overlay: str
    difference: float
    where: str
    notes: list[str]


def _find_database(given: str | None, blocks: list[Block], directory: Path) -> Path:
    """As given; or beside the input; or among those of the package phreeqc."""
    name = given or next((" ".join(block.words) for block in blocks if block.keyword == "database"), "")
    if not name:
        raise InputError("it names no DATABASE; give one with -d")
    own, shipped = Path(name.replace("\\", "/")), Path(str(files(optional_module("phreeqc")) / "databases"))
    for path in (own, directory / own, shipped / own.name):
        if os.path.isfile(path):
            return path.absolute()
    raise InputError(f"the database '{name}' does not exist")


def _plan(draft: Draft, database: Database) -> Plan:
    """With every variable that is compared."""
    recipe, keys = read_recipe(draft.content), draft.content["solution"].keys()
    components = Selection(database, recipe.solution.problem(recipe.options, Output())).components
    applies = {
        "kinetic_amount": "kinetics" in keys,
        "gas_amount": "gas_phase" in keys,
        "phase_amount": bool(keys & {"phases", "solid_solutions"}),
        "element_total": any(database.species[name].key_atoms for name in components),
    }
    variables = ("pH", "water_mass", "effective_ionic_strength", *filter(applies.get, applies))
    return Plan(recipe, database, Output(variables))


def _compare(draft: Draft, simulation: Simulation, model: Model) -> tuple[float, str]:
    """In pH, and in each dissolved total and amount, relative to its largest value along the steps."""
    plan = _plan(draft, model.database)
    found = plan.solve_region((slice(None),) * len(plan.axes))[0]
    if (failed := np.ravel(found["status"]) & FAILED).any():
        return np.inf, f"step {draft.steps.taken[failed.argmax()] + 1}, which fastpitzer cannot solve"
    ours = {
        '-LA("H+")': found["pH"],
        "MU": found["effective_ionic_strength"],
        'TOT("water")': found["water_mass"] * draft.water,
    }
    for variable in found.keys() & {*_AMOUNTS, "element_total"}:
        labels = plan.labels[str(VARIABLES[variable].dimension)]
        for label, values in zip(labels, np.moveaxis(found[variable], -1, 0), strict=True):
            is_scaled = variable in _AMOUNTS and (variable != "kinetic_amount" or draft.kinetic_scale[label])
            ours[_AMOUNTS.get(variable, 'TOT("{0}")').format(label)] = values * (draft.water if is_scaled else 1)
    theirs = simulation.by_phreeqc(list(ours))[draft.steps.taken]
    scale = abs(theirs).max(axis=0) + _TRACE / AGREEMENT * (100 if "kinetic_amount" in found else 1)
    differences = abs(np.column_stack([np.ravel(each) for each in ours.values()]) - theirs) / [1, *scale[1:]]
    step, column = np.unravel_index(differences.argmax(), differences.shape)
    quantity = ["pH", *list(ours)[1:]][column].partition(" +")[0]
    return float(differences.max()), f"{quantity} in step {draft.steps.taken[step] + 1}"


def import_simulation(path: Path, database: str | None, number: int | None) -> Imported:
    """By default the first simulation with a reaction, or else the first with a solution."""
    blocks = read_blocks(path)
    simulations, notes = split_simulations(blocks), []
    with at(path):
        source = _find_database(database, blocks, path.parent)
        if number is None:
            ranks = [bool(own) + bool(own.keys() & set(REACTANTS)) for own in map(participants, simulations)]
            number = int(np.argmax(ranks or [0])) + 1
            notes += [f"simulation {number} of {len(simulations)} is imported; --simulation takes another"] * (
                len(simulations) > 1
            )
        if not 1 <= number <= len(simulations):
            raise InputError(f"it has {len(simulations)} simulations, and no number {number}")
        with at(f"simulation {number}"):
            simulation = Simulation(source, simulations[:number])
            model = read_model(source, [block for own in simulations[:number] for block in own])
            draft = Draft(simulation, model)
            difference, where = _compare(draft, simulation, model)
    content: dict[str, object] = {"title": f"Simulation {number} of {path.name}", **draft.content}
    return Imported(content, source, model.overlay, difference, where, notes + simulation.notes)
