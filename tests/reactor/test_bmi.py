"""The reactor's Basic Model Interface."""

import contextlib
import inspect
import subprocess
import sys

import numpy as np
import pytest
from bmipy import Bmi

import fastpitzer as fp

RECIPE = """
database = "brine"
[axes]
x = { start = 1, stop = 3, num = 5 }
[solution]
add = { NaCl = "x" }
phases = { Gypsum = 0.1 }
[output]
variables = ["phase_amount"]
"""


@pytest.mark.slow
def test_bmi_tester_accepts_it(write, tmp_path):
    write("model/column.toml", RECIPE)
    command = [
        sys.executable,
        "-m",
        "bmi_tester",
        "fastpitzer.reactor.bmi:ReactorBmi",
        "--config-file=column.toml",
        "--root-dir=.",
    ]
    finished = subprocess.run(command, cwd=tmp_path / "model", capture_output=True, text=True)
    assert finished.returncode == 0 and " passed" in finished.stdout, finished.stdout + finished.stderr


@pytest.mark.parametrize("saved", [False, True])
def test_an_update_is_a_step(write, tmp_path, saved):
    reactor, model = fp.Reactor.from_recipe(write("a.toml", RECIPE)), fp.ReactorBmi()
    reactor.save(tmp_path / "a.nc")
    model.initialize(str(tmp_path / ("a.nc" if saved else "a.toml")))
    gypsum = model.get_value_ptr("phase_amount(Gypsum)")
    for name in reactor.components:
        model.get_value_ptr(f"dissolved({name})")[:] *= 0.5
    model.set_value_at_indices("temperature", np.array([1]), np.array([320.0]))
    model.update()
    after = reactor.step(0.5 * reactor.dissolved, [298.15, 320, 298.15, 298.15, 298.15])
    np.testing.assert_array_equal(
        model.get_value("dissolved(Ca+2)", np.empty(5)), after[:, reactor.components.index("Ca+2")]
    )
    np.testing.assert_array_equal(gypsum, reactor.result().phase_amount[:, 0])
    assert model.get_current_time() == 1
    with pytest.raises(fp.InputError, match="unknown input variable"):
        model.set_value("pH", np.zeros(5))


def started(reactor, **options):
    model = fp.ReactorBmi(**options)
    model.initialize(reactor)
    return model


def value(model, name):
    return model.get_value(name, np.empty(model.get_grid_size(0))).tolist()


@pytest.mark.parametrize("raises", [True, False])
def test_a_failed_cell_raises_unless_told_not_to_and_keeps_its_own_values(raises):
    model = started(fp.Reactor("brine", {"NaCl": [1, 2]}, water="carried"), raise_on_failure=raises)
    model.set_value("temperature", np.array([300.0, 900.0]))
    model.set_value("dissolved(Na+)", np.array([1.0, 2.5]))
    with pytest.raises(fp.CellError, match="first being cell 1") if raises else contextlib.nullcontext():
        model.update()
    assert value(model, "temperature") == [300, 298.15] and value(model, "dissolved(Na+)") == pytest.approx([1, 2])
    model.update()
    assert value(model, "failed_steps") == [0, 1] and value(model, "lost(Na+)") == pytest.approx([0, 0.5])
    assert value(model, "status") == [0, 0] and value(model, "dissolved(H2O)") == pytest.approx([55.5] * 2, abs=0.01)


def test_values_follow_a_reactor_that_its_owner_steps():
    reactor = fp.Reactor("brine", {"NaCl": [1, 2]})
    model = started(reactor)
    reactor.step(2 * reactor.dissolved)
    assert value(model, "dissolved(Na+)") == value(model, "molality(Na+)") == pytest.approx([2, 4])


def test_the_clock_survives_a_restart_and_never_goes_back(tmp_path):
    model = started(fp.Reactor("brine", {"NaCl": 1}))
    model.update_until(0.1)
    model.update_until(86400.3)
    model.reactor.save(tmp_path / "a.nc")
    later = started(str(tmp_path / "a.nc"))
    assert later.get_current_time() == 86400.3
    with pytest.raises(fp.InputError, match="cannot go back"):
        later.update_until(5)


def test_an_unknown_grid_is_refused():
    model = started(fp.Reactor("brine", {"NaCl": 1}))
    for name in (name for name in dir(model) if name.startswith("get_grid_")):
        arguments = [np.zeros(1)] * (len(inspect.signature(getattr(Bmi, name)).parameters) - 2)
        with pytest.raises(fp.InputError, match="no grid 1"):
            getattr(model, name)(1, *arguments)
