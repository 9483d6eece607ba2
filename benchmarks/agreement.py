"""The largest differences from PHREEQC on the tests' seeded random cases: python benchmarks/agreement.py"""

import sys

import numpy as np
from measuring import ROOT, markdown_table

sys.path.append(str(ROOT))

from tests.peers.phreeqc import differences, solve_both  # noqa: E402
from tests.support.cases import FAMILIES  # noqa: E402

COLUMNS = ["ln_gamma", "ln_molality", "pH", "water_activity", "saturation_index"]


def main() -> None:
    rows = []
    for family in FAMILIES:
        paths, arguments = family(np.random.default_rng(0), 500)
        ours, theirs = solve_both(paths, arguments)
        found = differences(ours, theirs)
        label = [family.__name__.replace("_", " "), " + ".join(path.name for path in paths), ours.status.size]
        rows.append([*label, *(f"{found[name]:.0e}" for name in COLUMNS)])
    print(markdown_table(["Cases", "Database", "Compared", *COLUMNS], rows))


if __name__ == "__main__":
    main()
