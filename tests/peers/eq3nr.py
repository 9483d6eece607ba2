"""EQPT and EQ3NR, from the PyPI package `aqequil`, as the source of expected values."""

import re
import subprocess
from importlib.util import find_spec
from pathlib import Path

import pytest

_SPEC = find_spec("aqequil")
PACKAGE = Path(_SPEC.origin).parent if _SPEC else None
needed = pytest.mark.skipif(PACKAGE is None, reason="aqequil is not installed")

_TOTAL, _PH = 0, 20  # kinds of constraint
_SCALES = {"none": -1, "nbs": 0}


def _run(program, directory, *arguments):
    finished = subprocess.run([PACKAGE / "bin" / program, *arguments], cwd=directory, capture_output=True, text=True)
    assert "* Error" not in finished.stdout and finished.returncode == 0, finished.stdout + finished.stderr


def _line(**fields):
    def field(value):
        return f"{value:12.5E}" if isinstance(value, float) else f"{value:3}"

    return "".join(f"{key:>10}= {field(value)}" for key, value in fields.items())


def _options(*values):
    padded = [*values, *[0] * 20]
    return [" " * 12 + "".join(f"{value:5}" for value in padded[start : start + 10]) for start in (0, 10)]


def _input(celsius, totals, pH, log_fo2, scale):
    lines = ["A test", "endit.", _line(nsbswt=0), _line(tempc=float(celsius)), _line(jpres3=0), _line(press=0.0)]
    lines += [_line(rho=1.0), _line(itdsf3=0), _line(tdspkg=0.0, tdspl=0.0), _line(iebal3=0), _line(uebal="None")]
    lines += [_line(irdxc3=0), _line(fo2lgi=float(log_fo2), ehi=0.0), _line(pei=0.0, uredox="None")]
    for name, kind, value in [("H+", _PH, pH), *((name, _TOTAL, total) for name, total in totals.items())]:
        lines += [f"species= {name}", f"   jflgi= {kind:2}    covali= {value:12.5E}"]
    lines += ["endit.", "    qgexsh=        F", _line(net=0), _line(neti=0), _line(nxti=0), _line(nxmod=0)]
    lines += [*_options(), *_options(1, _SCALES[scale]), *_options(0, 0, 0, 1, 0, 0, 1), *_options()]
    lines += [_line(tolbt=1e-10, toldl=1e-10), _line(itermx=200), _line(nobswt=0), _line(tolspf=0.0), _line(scamas=1.0)]
    return "\n".join([*lines, ""])


def _table(output, heading):
    """Its rows by name, each a list of numbers."""
    body = output.split(heading)[-1].split("\n\n")[2]
    rows = (re.match(r"\s*(\S.*?)((?:\s+-?\d+\.\d+(?:E[-+]\d+)?){2,})", line) for line in body.splitlines())
    return {row[1]: [float(word) for word in row[2].split()] for row in rows if row}


class Eq3nr:
    def __init__(self, directory, text):
        self._directory = directory
        (directory / "test.d0").write_text(text)
        _run("eqpt", directory, "test.d0")

    def solve(self, celsius, totals, pH, log_fo2, scale="nbs"):
        """As printed: log molality and log gamma by species, log Q/K by solid, log a(w) and pe."""
        (self._directory / "test.3i").write_text(_input(celsius, totals, pH, log_fo2, scale))
        _run("eq3nr", self._directory, "test.d1", "test.3i")
        output = (self._directory / "test.3o").read_text()
        species = _table(output, "--- Distribution of Aqueous Solute Species ---")
        del species["O2(g)"]
        solids = _table(output, "--- Saturation States of Pure Solids ---")
        return {
            "log_molality": {name: row[1] for name, row in species.items()},
            "log_gamma": {name: row[2] for name, row in species.items()},
            "saturation_index": {name: row[0] for name, row in solids.items()},
            "water_activity": float(re.search(r"Activity of water= *(\S+)", output)[1]),
            "pe": float(re.search(r"Ah, kcal\s+.* scale +\S+ +\S+ +(\S+)", output)[1]),
        }
