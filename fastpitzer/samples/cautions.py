"""What a user should know about a file's analyses as a whole. Each matter gets one line, however many rows it has."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from ..chemistry.database import Database
from ..chemistry.formula import canonical
from ..errors import shorten
from ..solve.solver import Arrays
from ..solve.variables import FAILED
from .molalities import Solutions
from .table.reading import Flags, SamplesFile

_LARGE_CHARGE_ERROR = 10.0  # percent
_BASES_DIFFER = 0.01  # kg of solutes per kg, at which the two readings of mg/kg differ by as much
_CARBONATE_READINGS_DIFFER = 0.05  # in the alkalinity, which is 0.02 in the saturation index of calcite


class Cautions:
    """With `doubts_carbonate`, the user has not said what HCO3 and CO3 hold."""

    def __init__(
        self, database: Database, samples: SamplesFile, defaults: Mapping[str, float], doubts_carbonate: bool
    ) -> None:
        self._database, self._samples = database, samples
        self._defaults, self._doubts_carbonate = defaults, doubts_carbonate
        self._rows: Counter[str] = Counter()  # by message
        self._lacking_shares: list[np.ndarray] = []

    def add(self, solutions: Solutions, results: Arrays) -> None:
        batch, solved = solutions.batch, (results["status"] & FAILED) == 0

        def count(rows: Flags | bool, message: str) -> None:
            self._rows[message] += int(np.count_nonzero(rows & solved))

        error = results["charge_error"]
        remedy = "--balance auto adjusts an ion"
        if solutions.options.balance:
            charges = np.array(list(solutions.charges(solutions.molalities).values()))
            error = 100 * charges.sum(axis=0) / np.maximum(np.abs(charges).sum(axis=0), 1e-300)
            remedy = "that was before balancing"
        count(np.abs(error) > _LARGE_CHARGE_ERROR, f"a charge error beyond {_LARGE_CHARGE_ERROR:g}%; {remedy}")
        count(
            solutions.mass(lambda each: each.unsure_of_basis) > _BASES_DIFFER,
            "masses per kg that are read per kg of water, and would be over 1% more per kg of solution, as ppm is; "
            "give --units mg/kgs for that reading, or mg/kgw for this",
        )
        for name, taken in {"temperature": "25 °C", "pressure": "1 atm"}.items():
            taken = f"--{name}" if name in self._defaults else taken
            count(batch.gaps.get(name, False), f"no {name}, so {taken} is taken")
        if "density" in batch.gaps:
            count(solutions.needs_volumes, "no density, so it is computed from the database's volumes")
        unused = "alkalinity" if solutions.carbon_comes_first else "carbon"
        count(
            solutions.overdetermined,
            f"a pH, an alkalinity and carbon, which is one too many, so the {unused} is not used (--carbonate chooses)",
        )
        given = {canonical(name): molality for name, molality in solutions.molalities.items()}
        if self._doubts_carbonate and given.keys() & {"HCO3-", "CO3-2"}:
            titrated = given.get("HCO3-", 0.0) + 2 * given.get("CO3-2", 0.0)
            differs = np.abs(results["alkalinity"] - titrated) > _CARBONATE_READINGS_DIFFER * titrated
            count(
                differs & (titrated > 0) & solutions.has_acid,
                "HCO3 or CO3 read as total carbon where that matters, even to a verdict on calcite. Laboratories "
                "mostly titrate them: give --carbonate alkalinity, or --carbonate total to confirm",
            )
        if self._samples.lacking:
            lacking = sum(values for each, values in batch.values.items() if each.kind == "lacking")
            known = sum(np.abs(charge) for charge in solutions.charges(solutions.as_written).values())
            self._lacking_shares.append((lacking / np.maximum(lacking + known, 1e-300))[solved].astype(np.float32))

    def _about_lacking(self) -> list[str]:
        names = dict.fromkeys(each.key for each in self._samples.lacking.values())
        if not names:
            return []
        shares = np.concatenate([[], *self._lacking_shares])
        text = f"{self._database.name} lacks {shorten(', '.join(names), 300)}, so their columns are not used"
        if len(shares):
            text += (
                f"; they carry {np.median(shares):.1%} of the charge in the median row, and {shares.max():.1%} at most"
            )
        return [text]

    @property
    def warnings(self) -> list[str]:
        counted = [
            f"{rows:,} {'row has' if rows == 1 else 'rows have'} {text}" for text, rows in self._rows.items() if rows
        ]
        return [*self._about_lacking(), *counted]
