"""Calls, recipes, reactors and fits describe a system in the same words."""

import inspect
import subprocess
import sys

import pytest

import fastpitzer as fp
from tests.peers import reactants
from tests.peers.phreeqc import load
from tests.support.paths import ROOT

SYSTEM = {
    "phases": {"Gypsum": 0.1},
    "solid_solutions": {"sulfates": {"phases": {"Barite": 1e-3, "Celestite": 1e-3}}},
    "gas_phase": {"gases": {"CO2(g)": 0.01}, "volume": "500 mL"},
    "exchangers": {"NaX": 0.05},
}


def test_each_front_end_takes_every_reactant_and_gives_the_same_numbers(write):
    path = str(reactants.database_file())
    called = fp.speciate(load(path), {"NaCl": [0.5, 1, 2]}, **SYSTEM)
    recipe = {"database": path, "axes": {"m": [0.5, 1, 2]}, "solution": {"add": {"NaCl": "m"}, **SYSTEM}}
    assert fp.tabulate(recipe).pH.values == pytest.approx(called.pH.values, abs=1e-9)
    assert fp.Reactor(load(path), {"NaCl": [0.5, 1, 2]}, **SYSTEM).result().pH.values == pytest.approx(called.pH.values)
    barium = called.total.sel(component="Ba+2").values
    rows = "NaCl [mol/kg],Ba\n" + "".join(f"{m},{total}\n" for m, total in zip([0.5, 1, 2], barium, strict=True))
    data = {"file": str(write("a.csv", rows)), "measured": "Ba", "quantity": "total(Ba+2)", **SYSTEM}
    fitted = fp.fit({"database": path, "vary": ["log_k Barite"], "start": {"log_k Barite": -9.5}, "data": [data]})
    assert fitted.values["log_k Barite"] == pytest.approx(load(path).phase("Barite").reaction.log_k.value, abs=1e-6)


@pytest.mark.parametrize("function", [fp.speciate, fp.Reactor])
def test_the_keywords_are_shown_and_a_misspelt_one_is_refused(function):
    assert {"phases", "gas_pressures", "surfaces", "pH", "variables"} <= inspect.signature(function).parameters.keys()
    with pytest.raises(TypeError, match="unexpected keyword argument 'phase'; did you mean 'phases'"):
        function("brine", phase=["Halite"])


def test_a_type_checker_knows_the_keywords(write):
    pytest.importorskip("mypy")
    calls = ['fp.speciate("brine", {"NaCl": [1, 2]}, "25 degC", phases={"Halite": "excess"}, pH=7)']
    calls += ['fp.Reactor("brine", phase=["Halite"])', 'fp.speciate("brine", balance=1)']
    script = write("script.py", "\n".join(["import fastpitzer as fp", *calls]))
    found = subprocess.run([sys.executable, "-m", "mypy", script], cwd=ROOT, stdout=-1, text=True).stdout
    assert [line.split(":")[1] for line in found.splitlines() if ": error" in line] == ["3", "4"], found
