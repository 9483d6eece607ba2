"""The analytic derivatives of the activity model, against central differences."""

import copy

import numba
import numpy as np
import pytest

from fastpitzer.solve.problem import Options, Output, Solution
from fastpitzer.solve.system import System
from fastpitzer_kernels.activity.conditions import set_conditions
from fastpitzer_kernels.data.model import MODEL, PRESSURE, TEMPERATURE
from fastpitzer_kernels.data.workspace import COLUMN, WORK, Workspace
from fastpitzer_kernels.equilibrium.coupling import set_reaction_slopes, set_slopes
from fastpitzer_kernels.equilibrium.phases.watching import watch_all
from fastpitzer_kernels.equilibrium.reactions import evaluate
from fastpitzer_kernels.vector.bundles import opener
from fastpitzer_kernels.vector.simd import no_lanes
from tests.kernels.test_activity import random_model
from tests.peers.phreeqc import PITZER, load

NUDGE = 1e-5
open_model, open_work = opener(MODEL), opener(WORK)


@numba.njit
def _evaluate(model_slots, work_slots):
    model, work = open_model(model_slots), open_work(work_slots)
    set_conditions(model, work)
    watch_all(model, work)
    work.is_exact[0] = 1.0
    evaluate(model, work)
    n_major = set_slopes(model, work, ~no_lanes())
    for index in range(model.n_iterated):  # into the matrix, which has room
        set_reaction_slopes(model, work, index, n_major)
        for k in range(n_major):
            work.matrix[k * model.n_iterated + index] = work.slope[k]
    return n_major


def evaluated(model, molality, kelvin, bar):
    """A function that reads rows of the workspace. Every species is solved for, and must be major."""
    model = copy.copy(model)
    model.n_unknown = len(model.components)
    workspace = Workspace(model)
    slots, scratch, _keep_alive = workspace.allocate(*np.zeros((3, 0), COLUMN), np.zeros(0, np.int64))
    first = workspace.first_row
    scratch[first["given"] + TEMPERATURE], scratch[first["given"] + PRESSURE] = kelvin, bar
    scratch[first["molality"] :][: len(molality)] = molality[:, None]
    model_slots = MODEL.slots(model)
    assert _evaluate(model_slots.ctypes.data, slots.ctypes.data) == len(molality)
    return lambda name, *shape: scratch[first[name] :][: np.prod(shape, dtype=int), 0].reshape(shape)


def assert_slopes(model, molality, kelvin, bar, names):
    """`names` pairs each quantity with its slopes and its number of rows."""
    nudges = NUDGE * np.eye(len(molality))
    ends = [[evaluated(model, molality * np.exp(sign * each), kelvin, bar) for sign in (1, -1)] for each in nudges]
    for value, slope, rows in names:
        expected = np.array([up(value, rows) - down(value, rows) for up, down in ends]) / (2 * NUDGE)
        found = evaluated(model, molality, kelvin, bar)(slope, len(molality), rows)
        np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-8 * max(1, abs(expected).max()))


@pytest.mark.parametrize("seed", range(12))
def test_every_kind_of_parameter(seed):
    database, names, _ = random_model(seed)
    system = System(database, Solution(add=names).problem(Options(speciate=False), Output()))
    random = np.random.default_rng(seed)
    molality = 10 ** random.uniform(-3.3, random.uniform(-3, 0), len(names))
    wanted = [("ln_gamma", "gamma_slope", len(names)), ("ln_water_activity", "water_slope", 1)]
    assert_slopes(system.solver.model, molality, 298.15, 1.0, wanted)


@pytest.mark.parametrize("scale", ["macinnes", "nbs"])
@pytest.mark.parametrize(("kelvin", "bar"), [(298.15, 1.0), (400.0, 800.0)])
def test_conditional_constants_with_volumes_and_a_single_ion_scale(kelvin, bar, scale):
    salts = dict.fromkeys(["NaCl", "MgSO4", "CaCl2", "KHCO3", "B(OH)3"], 1.0)
    model = System(load(PITZER), Solution({"pH": 7.0}, add=salts).problem(Options(scale=scale), Output())).solver.model
    molality = 10 ** np.random.default_rng(0).uniform(-3, 0, len(model.species))
    wanted = [("conditional", "matrix", model.n_iterated), ("ln_water_activity", "water_slope", 1)]
    assert_slopes(model, molality, kelvin, bar, wanted)
