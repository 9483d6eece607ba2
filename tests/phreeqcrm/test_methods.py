"""The table of methods is complete, the classes follow it, and the manual shows it."""

import re
from pathlib import Path

import phreeqcrm
import pytest

from fastpitzer import phreeqcrm as ours
from fastpitzer.errors import InputError, Unsupported
from fastpitzer.phreeqcrm.methods import OF_BMI, OF_PHREEQCRM, Treatment
from tests.phreeqcrm.small import start, step

WATER = "SOLUTION 1; Na 1; Cl 1\nEND\n"


def public_methods(cls):
    return {name for name in dir(cls) if not name.startswith("_") and callable(getattr(cls, name))}


def test_the_table_has_each_public_method_of_the_real_classes():
    assert OF_PHREEQCRM.keys() == public_methods(phreeqcrm.PhreeqcRM)
    assert (OF_PHREEQCRM | OF_BMI).keys() == public_methods(phreeqcrm.BMIPhreeqcRM)


@pytest.mark.parametrize("name", ["PhreeqcRM", "BMIPhreeqcRM"])
def test_our_classes_have_the_same_methods(name):
    expected = public_methods(getattr(phreeqcrm, name)) | {"check_next_step", "slow_paths"}
    assert public_methods(getattr(ours, name)) == expected


def test_the_manual_shows_the_table():
    page = (Path(__file__).parents[2] / "docs" / "phreeqcrm-methods.md").read_text()
    rows = [line.split(" | ") for line in page.splitlines() if line.startswith("| ")][2:]
    shown = {name: row[0].removeprefix("| ") for row in rows for name in re.findall(r"`(\w+)`", " ".join(row[1:]))}
    assert shown == {name: treatment.value for name, treatment in (OF_PHREEQCRM | OF_BMI).items()}


@pytest.mark.parametrize("name", [name for name, own in (OF_PHREEQCRM | OF_BMI).items() if own is Treatment.REFUSED])
def test_a_refused_method_is_named(name):
    with pytest.raises(Unsupported, match=name):
        getattr(ours.BMIPhreeqcRM(), name)()


def test_a_method_of_a_later_real_library_is_refused(monkeypatch):
    monkeypatch.setattr(phreeqcrm.PhreeqcRM, "SetSomethingNew", lambda self: 0, raising=False)
    with pytest.raises(Unsupported, match="SetSomethingNew"):
        ours.PhreeqcRM(1, 1).SetSomethingNew()


@pytest.mark.parametrize(
    "call",
    [
        lambda bmi: bmi.update(),
        lambda bmi: bmi.update_until(10.0),
        lambda bmi: bmi.get_value_ptr("Concentrations"),
        lambda bmi: bmi.set_value("Temperature", [25.0]),
    ],
)
def test_a_call_before_initialize_raises_the_real_error(call):
    with pytest.raises(RuntimeError, match="initialize"):
        call(ours.BMIPhreeqcRM())


def test_time_passes_without_a_model():
    bmi = ours.BMIPhreeqcRM()
    bmi.initialize()
    bmi.update_until(10.0)
    assert bmi.get_current_time() == 10.0


def test_a_step_undoes_what_was_written_through_the_pointer_of_the_porosity():
    def porosity(module):
        bmi = start(module, WATER, is_bmi=True)
        bmi.get_value_ptr("Porosity")[:] = 0.1
        bmi.update()
        return bmi.get_value_ptr("Porosity").tolist()

    assert porosity(ours) == porosity(phreeqcrm)


def test_what_would_crash_the_real_library_is_an_error():
    rm = start(ours, WATER)
    step(rm)
    with pytest.raises(InputError, match="flat array of 15 numbers"):
        rm.SetConcentrations([1.0])
    rm.SetIthConcentration(0, [1.0, 1.0, 1.0])
    with pytest.raises(InputError, match="row 1 is missing"):
        rm.RunCells()
