"""The reactor's Basic Model Interface."""

import subprocess
import sys

import numpy as np
import pytest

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
