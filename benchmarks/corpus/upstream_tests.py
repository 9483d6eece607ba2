"""Run PhreeqcRM's own Python tests on the real classes and on ours: python -m benchmarks.corpus.upstream_tests

The exit code is 1 if a test passes on the real classes and fails on ours, unless it fails on a private attribute or on
something that the stand-in refuses by name.
"""

import argparse
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

from .getting import Store, add_store_options
from .models import read_models

_FILES = (
    *(f"swig/python/test_{name}.py" for name in ("basic", "get_value", "init", "irf", "set_value")),
    *(f"swig/python/{name}" for name in ("conftest.py", "constants.py", "AdvectBMI_py.yaml")),
    *("database/phreeqc.dat", "Tests/advect.pqi"),
)
_RUN_PYTEST = "import sys, pytest; pytest.main(sys.argv[1:])"
_INSTALL = "import fastpitzer.phreeqcrm; fastpitzer.phreeqcrm.install(); "
_EXCUSED = re.compile(r"AttributeError: _|Unsupported: ")


def _failures(folder: Path, prologue: str) -> dict[str, str]:
    """Run the tests in a folder, and return the message of each by its name. That of a test which passes is empty."""
    command = [sys.executable, "-c", prologue + _RUN_PYTEST, "--junit-xml=report.xml", "-p", "no:cacheprovider"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return {
        f"{case.get('classname')}.{case.get('name')}": " ".join(each.get("message", each.tag) for each in case)
        for case in ElementTree.parse(folder / "report.xml").iter("testcase")
    }


def main() -> int:
    """Print each test that fails only on our classes, and return the exit code."""
    parser = argparse.ArgumentParser("python -m benchmarks.corpus.upstream_tests", description=__doc__)
    add_store_options(parser)
    options = parser.parse_args()
    store = Store(options.cache, options.mirror)
    source = next(model.source for model in read_models() if model.name.startswith("phreeqcrm/"))
    with tempfile.TemporaryDirectory() as name:
        for path in _FILES:
            (Path(name) / Path(path).name).write_bytes(store.read(source, path))
        real, ours = _failures(Path(name), ""), _failures(Path(name), _INSTALL)
    passing = [test for test, message in real.items() if not message]
    failing = {test: ours.get(test, "it did not run") for test in passing if ours.get(test) != ""}
    for test, message in failing.items():
        print(f"{test}: {message.splitlines()[0]}")
    print(f"Of {len(real)} tests, {len(passing)} pass on the real classes, and {len(passing) - len(failing)} on ours.")
    return int(not passing or not all(map(_EXCUSED.search, failing.values())))


if __name__ == "__main__":
    sys.exit(main())
