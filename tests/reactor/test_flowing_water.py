"""A reactor that carries its water, against PHREEQC's ADVECTION and against PhreeqcRM."""

import contextlib
import warnings
from typing import NamedTuple

import numpy as np
import phreeqc
import phreeqcrm
import pytest
import xarray as xr

import fastpitzer as fp
from fastpitzer.chemistry.formula import key_elements
from tests.peers.phreeqc import CONCRETE, PITZER, load
from tests.reactor.test_reactor import CLOSED, OPEN, contents, inventory, mixed, over, state_of
from tests.support import edges

CELLS = 6


class Column(NamedTuple):
    solids: dict
    start: dict
    inflow: dict
    steps: int
    add_ons: tuple = ()

    @property
    def elements(self):
        return sorted({element for salt in [*self.start, *self.inflow] for element in key_elements(salt)})


CEMENT = {"Portlandite": 20, "Jennite": 5, "SO4-AFm": 1, "Calcite": 0.5}
CEMENT |= dict.fromkeys(["Brucite", "Gypsum", "Ettringite", "Cl-AFm", "Gibbsite", "SiO2(a)", "Halite"], 0)
COLUMNS = {
    "anhydrite": Column({"Gypsum": 0, "Anhydrite": 10}, {"NaCl": 1, "CaSO4": 0}, {"NaCl": 1}, 100),
    "potash": Column(
        {"Halite": 10, "Carnallite": 3, "Sylvite": 0}, {"NaCl": 6, "KCl": 0, "MgCl2": 0}, {"NaCl": 6.1}, 7
    ),
    "cement": Column(
        CEMENT, {"NaOH": 0.1, "KOH": 0.1, "CaCl2": 0}, {"NaCl": 3, "MgCl2": 0.08, "MgSO4": 0.02}, 1000, (CONCRETE,)
    ),
}
columns = pytest.mark.parametrize("column", COLUMNS.values(), ids=COLUMNS)


def shifted(amounts, inflow, share):
    return amounts + share * (np.vstack([inflow, amounts[:-1]]) - amounts)


def by_reactor(column, share):
    database = load(PITZER, *column.add_ons)
    start = dict.fromkeys(column.inflow, 0) | column.start
    reactor = fp.Reactor(database, start, phases=column.solids, water="carried", cells=CELLS)
    inflow, dissolved = reactor.dissolved_in(column.inflow), reactor.dissolved
    for _ in range(column.steps):
        dissolved = reactor.step(shifted(dissolved, inflow, share))
    assert not reactor.failed_steps.any()
    found = reactor.result(["element_total", "water_mass", "pH", "phase_amount"])
    return np.column_stack(
        [found.element_total.sel(element=column.elements), found.water_mass, found.pH, found.phase_amount]
    )


def set_up(column):
    """Solution 0 flows in, and solution 1 and the solids fill the cells."""
    text = "".join(f"INCLUDE$ {path}\nEND\n" for path in column.add_ons)
    for number, salts in (("0", column.inflow), (f"1-{CELLS}", column.start)):
        added = "".join(f"{salt} {amount}\n" for salt, amount in salts.items() if amount)
        text += f"SOLUTION 99\npH 7 charge\nREACTION 99\n{added}1 mol\nSAVE solution {number}\nEND\n"
    text += f"EQUILIBRIUM_PHASES 1-{CELLS}\n" + "".join(f"{name} 0 {n}\n" for name, n in column.solids.items())
    punched = [*(f'TOT("{name}")' for name in [*column.elements, "water"]), '-LA("H+")']
    punched += [f'EQUI("{name}")' for name in column.solids]
    text += "END\nSELECTED_OUTPUT\n-reset false\n-high_precision true\nUSER_PUNCH\n"
    return text + f"-headings {' '.join(f'c{k}' for k in range(len(punched)))}\n10 PUNCH {', '.join(punched)}\nEND\n"


def assert_same_profiles(ours, theirs):
    assert (np.ptp(theirs, axis=0) > 0.1).any()  # a front is inside the column
    assert (abs(ours - theirs) <= 1e-3 * abs(theirs).max(axis=0) + 1e-12).all()


@columns
@pytest.mark.slow
def test_profiles_are_those_of_advection(column, tmp_path):
    peer = phreeqc.Phreeqc()
    peer.LoadDatabase(str(PITZER))
    text = set_up(column) + f"RUN_CELLS\n-cells 1-{CELLS}\nEND\n"
    text += f"ADVECTION\n-cells {CELLS}\n-shifts {column.steps}\n-punch_frequency {column.steps}\nEND\n"
    with contextlib.chdir(tmp_path):
        assert not peer.RunString(text), peer.GetErrorString()
    theirs = np.column_stack([values[-CELLS:] for values in peer.GetSelectedOutput().values()])
    assert_same_profiles(by_reactor(column, 1.0), theirs)


@columns
@pytest.mark.slow
def test_profiles_are_those_of_phreeqcrm(column, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    peer = phreeqcrm.PhreeqcRM(CELLS, 1)
    peer.SetUnitsSolution(2)
    peer.UseSolutionDensityVolume(False)
    peer.SetPorosity(np.ones(CELLS))
    peer.LoadDatabase(str(PITZER))
    assert not peer.RunString(True, True, True, set_up(column))
    peer.RunString(True, False, False, "DELETE\n-all\nEND\n")
    peer.FindComponents()
    peer.InitialPhreeqc2Module(np.repeat([1, 1, -1, -1, -1, -1, -1], CELLS).astype(np.int32))

    def in_one_kg(solution):
        """The peer fills a litre with each solution, where a cell here starts with a kg of water."""
        amounts = np.array(peer.InitialPhreeqc2Concentrations([solution]))
        return amounts * 55.5062 / amounts[0]

    peer.SetConcentrations(np.repeat(in_one_kg(1), CELLS))
    for _ in range(column.steps):
        assert not peer.RunCells()
        amounts = np.reshape(peer.GetConcentrations(), (-1, CELLS)).T
        peer.SetConcentrations(shifted(amounts, in_one_kg(0), 0.7).T.ravel())
    peer.SetSelectedOutputOn(True)
    assert not peer.RunCells()
    assert_same_profiles(by_reactor(column, 0.7), np.reshape(peer.GetSelectedOutput(), (-1, CELLS)).T)


@over(CLOSED)
def test_every_reactant_conserves_the_water_that_arrives(family):
    database, arguments = edges.case_of(family, 30, 3)
    reactor = fp.Reactor(database, **arguments, water="carried")
    before, old = contents(database, state_of(reactor)), reactor.dissolved
    moved = mixed(old) * np.linspace(0.7, 1.5, 30)[:, None]
    reactor.step(moved)
    sound = reactor.status & 3 == 0
    assert reactor.components[-1] == "H2O" and sound.mean() > 0.9
    expected, scale = inventory([*before, *zip(reactor.components, (moved - old).T, strict=True)])
    for element, moles in inventory(contents(database, state_of(reactor)))[0].items():
        assert (abs(moles - expected[element]) <= 1e-10 * scale[element] + 1e-25)[sound].all(), element


@over(CLOSED + OPEN)
def test_a_saved_run_with_water_continues_to_the_same_digits(family, tmp_path):
    database, arguments = edges.case_of(family, 10, 3)
    reactor = fp.Reactor(database, **arguments, water="carried")
    reactor.step(mixed(reactor.dissolved))
    reactor.save(tmp_path / "a.nc")
    moved = 1.1 * mixed(reactor.dissolved)
    np.testing.assert_array_equal(fp.Reactor.load(tmp_path / "a.nc").step(moved), reactor.step(moved))


@pytest.mark.parametrize("size", [1e-6, 1e-3, 0.3, 40, 1e4])
def test_a_cell_of_any_size_has_the_same_brine(size):
    solids, salts = ["Halite", "Gypsum", "Carnallite", "Kieserite"], {"NaCl": 7, "MgCl2": 4, "KCl": 1, "CaSO4": 0.3}
    expected = fp.speciate("brine", salts, phases=solids)
    reactor = fp.Reactor("brine", dict.fromkeys(salts, 0), phases=solids, water="carried")
    reactor.step(size * reactor.dissolved_in(salts)[None])
    np.testing.assert_allclose(reactor.result().molality[0], expected.molality, rtol=1e-6, atol=1e-12)
    np.testing.assert_allclose(reactor.result().phase_amount[0], size * expected.phase_amount, rtol=1e-6)


@pytest.mark.parametrize("water", [None, "carried"])
def test_a_brine_that_its_solids_define_flows_in_just_saturated(water):
    excess = dict.fromkeys(["Halite", "Sylvite", "Carnallite"], "excess")
    reactor = fp.Reactor("brine", {"NaCl": 1, "KCl": 0, "MgCl2": 0}, phases=list(excess), water=water)
    reactor.step(reactor.dissolved_in({}, phases=excess)[None])
    found, brine = reactor.result(), fp.speciate("brine", {}, phases=excess)
    assert brine.water_mass > 1.5 and found.water_mass == pytest.approx(1) and found.phase_amount.max() < 1e-6
    np.testing.assert_allclose(found.total[0], brine.total, atol=1e-6)


@pytest.mark.parametrize(
    ("water", "anhydrite", "count"), [(None, 1, 1), (None, 0.1, 0), ("carried", 1, 0), ("fixed", 1, 0)]
)
def test_water_that_stays_and_has_changed_gets_one_warning(water, anhydrite, count):
    with warnings.catch_warnings(record=True, action="always") as seen:
        reactor = fp.Reactor("brine", {"NaCl": 1}, phases={"Anhydrite": anhydrite, "Gypsum": 0}, water=water)
        for _ in range(3):
            reactor.step(0.9 * reactor.dissolved)
    assert ['water="carried"' in str(each.message) for each in seen] == [True] * count


def test_speciate_takes_carried_water_for_conserved():
    arguments = {"database": "brine", "composition": {"NaOH": 3, "HCl": 3}}
    xr.testing.assert_identical(fp.speciate(**arguments, water="carried"), fp.speciate(**arguments, water="conserved"))
