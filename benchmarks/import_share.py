"""How many batch simulations import and agree: python benchmarks/import_share.py FILE...

A file without a DATABASE gets phreeqc.dat. Simulations without a solution, or of transport alone, do not count, and
neither do those on which PHREEQC itself fails. Of a long file the first six count.
"""

import re
import sys
import warnings
from collections import Counter
from pathlib import Path

from fastpitzer.errors import InputError
from fastpitzer.importing.api import AGREEMENT, import_simulation
from fastpitzer.importing.simulation import participants, split_simulations
from fastpitzer.phreeqc_input.text import read_blocks

_MOST = 6
_NOT_COUNTED = re.compile("no batch reaction|no solution to|no calculation|PHREEQC fails|PHREEQC cannot|does not exist")


def outcomes(path: Path) -> list[str]:
    try:
        blocks = read_blocks(path)
    except InputError:  # it includes a file that it writes itself
        return []
    database, found = None if any(block.keyword == "database" for block in blocks) else "phreeqc.dat", []
    for number, own in enumerate(split_simulations(blocks), start=1):
        if len(found) == _MOST or any(block.keyword in ("transport", "advection") for block in own):
            break
        try:
            if participants(own):
                imported = import_simulation(path, database, number)
                found.append("agrees" if imported.difference <= AGREEMENT else "differs")
                if found[-1] != "agrees":
                    print(f"{path.name} {number}: {imported.difference:.1e} for {imported.where}", flush=True)
        except InputError as error:
            if not _NOT_COUNTED.search(str(error)):
                found.append(str(error).partition(f"simulation {number}: ")[2][:70])
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    counts = Counter(outcome for name in sys.argv[1:] for outcome in outcomes(Path(name)))
    for outcome, count in counts.most_common():
        print(f"{count:4} {outcome}")
    print(f"{counts['agrees']} of {counts.total()} import and agree")
