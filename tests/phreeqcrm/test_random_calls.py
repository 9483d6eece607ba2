"""Both classes get the same random sequence of calls, and every getter must then give the same."""

from inspect import signature

import numpy as np
import phreeqcrm
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from fastpitzer import phreeqcrm as ours
from tests.peers.phreeqc import DATABASES

CELLS, CHEMISTRY_CELLS = 6, 4
MAPPING = [0, 1, 2, 3, 1, -1]
# Oxygen in every water decides the pe. Solutions come before the reactants that are equilibrated with them.
INPUT = """KNOBS; -convergence_tolerance 1e-12
SOLUTION 1; units mol/kgw; pH 7; Na 0.1; Cl 0.1; Ca 0.002; C(4) 0.005; S(6) 1e-3; Sr 1e-9; {oxygen}
SOLUTION 2; units mol/kgw; temp 35; pH 6; Mg 0.05; Cl 0.1; S(6) 0.01; K 0.02; C(4) 1e-3; {oxygen}
END
EQUILIBRIUM_PHASES 1; Calcite 0 0.01; Dolomite 0.3 0
EXCHANGE 1; X 0.05; -equilibrate 1
SURFACE 1; Hfo_w 1e-3 600 1; -equilibrate 1
GAS_PHASE 1; -fixed_volume; CO2(g) 0.1; Ntg(g) 0.9
GAS_PHASE 2; -fixed_pressure; CO2(g) 0.2; Ntg(g) 0.8
SOLID_SOLUTIONS 1; Mixed; -comp Celestite 0.01; -comp Barite 0.001
RATES; Gypsum; 10 SAVE PARM(1) * M * (1 - SR("Gypsum")) * TIME
KINETICS 1; Gypsum; -m 0.03; -parms 1e-4; -tol 1e-10
END
SELECTED_OUTPUT 1; -reset false; -pH; -temperature; -ionic_strength; -water; -time; -solution; -totals Ca Sr
-equilibrium_phases Calcite; -saturation_indices Gypsum; -kinetic_reactants Gypsum; -solid_solutions Celestite
SELECTED_OUTPUT 5; -reset false; -gases CO2(g)
USER_PUNCH 5; -headings density calcium time sorbed count
10 PUT(GET(1, CELL_NO) + 1, 1, CELL_NO)
20 PUNCH RHO, SYS("Ca"), TOTAL_TIME, MOL("CaX2"), GET(1, CELL_NO)
END
"""
ROCKS = [  # the numbers of the phases, exchange, surface, gas phase, solid solutions and kinetics of each cell
    [[1, 1, -1, -1, -1, 1]] * 4,
    [[1, 1, 1, -1, -1, -1], [1, -1, -1, 1, -1, 1], [-1, -1, -1, 1, 1, -1], [1, 1, 1, -1, -1, -1]],
    [[-1, -1, -1, 2, 1, 1], [-1, -1, -1, 2, 1, 1], [-1] * 6, [1, -1, 1, 1, -1, -1]],
]
CHANGES = [
    "EQUILIBRIUM_PHASES_MODIFY {cell}; -component Calcite; -moles {amount}",
    "EQUILIBRIUM_PHASES_MODIFY {cell}; -component Calcite; -si {amount}",
    "KINETICS_MODIFY {cell}; -component Gypsum; -m {amount}; -d_params 2e-4",
    "GAS_PHASE_MODIFY {cell}; -component CO2(g); -moles {amount}",
    "SOLID_SOLUTIONS_MODIFY {cell}; -solid_solution Mixed; -component Celestite; -moles {amount}",
    "EXCHANGE_MODIFY {cell}; -component X; -totals; Na 0.03; Ca 0.01; K 0; Mg 0; Sr 0; Ba 0",
    "SOLUTION_MODIFY {cell}; -temp 40; -totals; Sr 1e-7",
    "EQUILIBRIUM_PHASES {cell}; Calcite 0 {amount}; Anhydrite 0 0",
]
_WITH_DIFFERENCES = ("GetSelectedOutput", "get_value")  # of amounts, which keep the rounding of those


def getters(cls):
    """Find the getters that take no argument. Those that end in SWIG are the inner halves of others."""
    names = [name for name in dir(cls) if name.lower().startswith("get") and not name.endswith("SWIG")]
    return [name for name in names if list(signature(getattr(cls, name)).parameters) == ["self"]]


GETTERS = [name for name in getters(phreeqcrm.PhreeqcRM) if name not in ("GetErrorString",)]


def by_cell(*choices):
    return st.lists(st.sampled_from(choices), min_size=CELLS, max_size=CELLS)


def assert_alike(found, expected, name):
    """Judge each row of cells by its own largest value, and logarithms absolutely."""
    assert type(found) is type(expected), name
    if name in ("GetDensity", "GetSaturation"):  # they give a return code and a tuple
        found, expected = (np.add(values, code) for code, values in (found, expected))
    if not isinstance(expected, np.ndarray):
        assert found == expected, f"{name}: {set(found) ^ set(expected) if isinstance(found, tuple) else found}"
        return
    assert found.shape == expected.shape, name
    if expected.dtype != float or expected.size % CELLS:
        assert found.tolist() == expected.tolist(), f"{name}: {set(found.flat) ^ set(expected.flat)}"
        return
    found, expected = found.reshape(-1, CELLS), expected.reshape(-1, CELLS)
    peaks = np.max(abs(expected), axis=1, where=abs(expected) < 1e29, initial=0.0, keepdims=True)
    allowed = 5e-3 if "Log10" in name else 2e-3 * peaks + (1e-11 if name in _WITH_DIFFERENCES else 1e-13)
    is_alike = np.isclose(found, expected, rtol=0, atol=allowed, equal_nan=True)
    rows = np.flatnonzero(~is_alike.all(axis=1))
    assert not len(rows), f"{name}, rows {rows}: {found[rows[0]]} for {expected[rows[0]]}"


class Pair(RuleBasedStateMachine):
    is_set_up, has_stale_copy, saturation = False, False, np.ones(CELLS)

    def new(self, module, threads):
        return module.PhreeqcRM(CELLS, threads)

    def call(self, name, *arguments):
        expected, found = (getattr(rm, name)(*arguments) for rm in (self.real, self.stand_in))
        assert_alike(found, expected, name)
        return expected

    @initialize(
        database=st.sampled_from(["phreeqc.dat", "pitzer.dat"]),
        rocks=st.sampled_from(ROCKS),
        has_water=st.booleans(),
        threads=st.integers(1, 2),
    )
    def set_up(self, database, rocks, has_water, threads):
        self.real, self.stand_in = self.new(phreeqcrm, threads), self.new(ours, threads)
        self.call("SetScreenOn", False)
        self.call("SetErrorOn", False)
        self.call("SetRebalanceFraction", 0.0)  # else the time that each thread takes decides which cells it has
        self.call("SetComponentH2O", has_water)
        self.call("SetSpeciesSaveOn", True)
        self.call("SetSelectedOutputOn", True)
        self.call("SetPorosity", [0.3] * CELLS)
        self.call("CreateMapping", MAPPING)
        self.call("LoadDatabase", str(DATABASES / database))
        oxygen = "O(0) 4e-4" if database == "phreeqc.dat" else ""
        assert self.call("RunString", True, True, False, INPUT.format(oxygen=oxygen)) == 0
        self.call("RunString", True, False, False, "DELETE; -all")
        self.call("FindComponents")
        numbers = np.array([[1, *rocks[max(cell, 0)]] for cell in MAPPING])
        assert self.call("InitialPhreeqc2Module", numbers.T.ravel().tolist()) == 0
        self.step(0.0)
        self.is_set_up = True

    def mixed(self, getter, inflow, share):
        """Return the real library's concentrations after a share of each cell's water has come from upstream."""
        held = getattr(self.real, getter)().reshape(-1, CELLS)
        upstream = np.column_stack([getattr(self.real, inflow)([2]), held[:, :-1]])
        return held + share * (upstream - held)

    @rule(seconds=st.sampled_from([0.0, 10.0, 1000.0]))
    def step(self, seconds):
        self.call("SetTime", self.real.GetTime() + seconds)
        self.call("SetTimeStep", seconds)
        assert self.call("RunCells") == 0

    @rule(share=st.sampled_from([0.1, 0.6]), one_by_one=st.booleans(), seconds=st.sampled_from([None, 100.0]))
    def transport(self, share, one_by_one, seconds):
        rows = self.mixed("GetConcentrations", "InitialPhreeqc2Concentrations", share)
        if one_by_one:
            for k, row in enumerate(rows):
                self.call("SetIthConcentration", k, row)
        else:
            self.call("SetConcentrations", rows.ravel())
        if seconds or one_by_one:
            self.step(seconds or 0.0)

    @precondition(lambda self: self.real.GetSpeciesSaveOn() and self.real.GetSpeciesConcentrations()[:4].all())
    @rule()
    def transport_species(self):
        rows = self.mixed("GetSpeciesConcentrations", "InitialPhreeqc2SpeciesConcentrations", 0.3)
        self.call("SpeciesConcentrations2Module", rows.ravel())

    @rule(
        setting=st.one_of(
            st.tuples(st.just("SetTemperature"), by_cell(10.0, 25.0, 60.0)),
            st.tuples(st.just("SetPressure"), by_cell(1.0, 2.0)),
            st.tuples(st.just("SetSaturationUser"), by_cell(1.0, 0.7, 0.0)),
            st.tuples(st.just("SetPorosity"), by_cell(0.3, 0.25)),
            st.tuples(st.just("SetRepresentativeVolume"), by_cell(1.0, 1.2)),
            st.tuples(st.just("SetDensityUser"), by_cell(1.0, 1.02)),
            st.tuples(st.just("SetUnitsSolution"), st.integers(1, 3)),
            st.tuples(st.just("SetCurrentSelectedOutputUserNumber"), st.sampled_from([1, 5])),
            st.tuples(st.sampled_from(["UseSolutionDensityVolume", "SetSelectedOutputOn"]), st.booleans()),
        )
    )
    def set(self, setting):
        self.call(*setting)
        if setting[0] == "SetSaturationUser":
            self.saturation = np.array(setting[1])

    @rule(name=st.sampled_from(["StateSave", "StateApply", "StateDelete"]), number=st.integers(1, 2))
    def state(self, name, number):
        self.call(name, number)

    @rule(
        text=st.sampled_from(CHANGES), cell=st.integers(0, CHEMISTRY_CELLS - 1), amount=st.sampled_from([0.002, 0.05])
    )
    def change(self, text, cell, amount):
        self.call("RunString", True, False, False, text.format(cell=cell, amount=amount))
        self.has_stale_copy |= "_MODIFY" not in text and self.real.GetThreadCount() > 1

    @rule(factor=st.sampled_from([0.5, 1.5]))
    def move_gases(self, factor):
        moles = self.real.GetGasCompMoles()
        self.call("SetGasCompMoles", np.where((moles > 0) & (moles < 1e29), factor * moles, moles))

    @rule(litres=by_cell(-1.0, 0.8))
    def set_gas_volumes(self, litres):
        has_gas = self.real.GetGasPhaseVolume() > 0
        self.call("SetGasPhaseVolume", np.where(has_gas, litres, -1.0))

    # Each thread of the real library keeps what RunString defines, and the first one's copy would replace the cell's.
    @precondition(lambda self: not self.has_stale_copy)
    @rule(numbers=by_cell(-1, 2))
    def renew_solutions(self, numbers):
        is_wet = self.saturation[MAPPING] > 0  # a dry cell would get no water at all, and fail when it is next wet
        self.call("InitialSolutions2Module", np.where(is_wet, numbers, -1).tolist())

    @rule(name=st.sampled_from(["FindComponents", "GetSelectedOutput", "GetViscosity"]) | st.sampled_from(GETTERS))
    def read(self, name):
        self.call(name)

    @rule()
    def read_everything(self):
        for name in GETTERS:
            self.call(name)
        for name in ("GetIthConcentration", "GetIthSpeciesConcentration"):
            self.call(name, 4)

    def teardown(self):
        if self.is_set_up:
            self.read_everything()


class PairWithModelInterface(Pair):
    def new(self, module, threads):
        bmi = module.BMIPhreeqcRM(CELLS, threads)
        bmi.initialize()
        bmi.add_output_vars("Gases", "false")  # in a cell without gas, the real library gives those of some other cell
        return bmi

    @rule(seconds=st.sampled_from([0.0, 100.0]))
    def update(self, seconds):
        self.call("update_until", self.real.get_current_time() + seconds)

    @rule(name=st.sampled_from(["Temperature", "Concentrations"]))
    def set_value(self, name):
        mixed = self.mixed("GetConcentrations", "InitialPhreeqc2Concentrations", 0.3).ravel()
        self.call("set_value", name, mixed if name == "Concentrations" else np.full(CELLS, 30.0))

    @rule()
    def read_variables(self):
        for name in self.call("get_pointable_var_names"):
            expected, found = (np.array(rm.get_value_ptr(name)) for rm in (self.real, self.stand_in))
            if name.endswith("Calculated"):  # the real library leaves the cell outside the mapping uninitialized
                expected[-1] = found[-1]
            assert_alike(found, expected, name)
        for name in self.call("get_output_var_names"):
            size, kind = self.call("get_var_nbytes", name), self.call("get_var_type", name)
            if kind == "float64" and name.startswith(("solution_ph", "equilibrium_phases_", "kinetic_", "Selected")):
                expected, found = (rm.get_value(name, np.empty(size // 8)) for rm in (self.real, self.stand_in))
                expected[CELLS - 1 :: CELLS] = found[CELLS - 1 :: CELLS]  # likewise
                assert_alike(found, expected, "get_value")


pytestmark = pytest.mark.slow
TestPhreeqcRM, TestBMIPhreeqcRM = Pair.TestCase, PairWithModelInterface.TestCase
TestPhreeqcRM.settings = TestBMIPhreeqcRM.settings = settings(max_examples=15, stateful_step_count=25)
