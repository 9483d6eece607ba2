"""Collects the rows of the kernels' tables."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from fastpitzer_kernels.data.model import MODEL, Model

from ...chemistry.temperature import ROUNDING, ZERO, Interval, TemperatureFunction, Term


def bounds_of(interval: Interval) -> dict[str, float]:
    return {"above": interval[0] + ROUNDING, "until": interval[1] + ROUNDING}


class Tables:
    def __init__(self) -> None:
        self.scalars: dict[str, float] = {}
        self._rows: defaultdict[str, list[Mapping[str, float]]] = defaultdict(list)
        self._shared: dict[tuple[object, ...], int] = {}
        self.function(ZERO)

    def count(self, table: str) -> int:
        return len(self._rows[table])

    def rows(self, table: str) -> list[Mapping[str, float]]:
        return self._rows[table]

    def add(self, table: str, **fields: float) -> int:
        """Append a row, and return its index. Fields left out are zero."""
        self._rows[table].append(fields)
        return self.count(table) - 1

    def change(self, table: str, index: int, **fields: float) -> None:
        self._rows[table][index] = {**self._rows[table][index], **fields}

    def extend(self, table: str, rows: Iterable[Mapping[str, float]]) -> dict[str, int]:
        """Append rows, and return their span."""
        start = self.count(table)
        self._rows[table] += rows
        return {"start": start, "stop": self.count(table)}

    def share(self, table: str, **fields: float) -> int:
        """The index of a row with these fields, appended only if there is none."""
        key = (table, *fields.items())
        if key not in self._shared:
            self._shared[key] = self.add(table, **fields)
        return self._shared[key]

    def sparse(self, terms: Iterable[tuple[int, float]]) -> tuple[int, int]:
        """Store a sparse sum, and return where it starts and stops in `terms`."""
        start = self.count("terms")
        for index, coefficient in terms:
            if abs(coefficient) > 0:
                self.add("terms", index=index, coefficient=coefficient)
        return start, self.count("terms")

    def _basis(self, term: Term) -> int:
        fields = {"power": term.power, "log_power": term.log_power, "pole": term.pole, "reference": term.offset}
        return self.share("bases", **fields, **bounds_of(term.within))

    def function(self, function: TemperatureFunction) -> int:
        key = ("function", function.value, *function.terms.items())
        if key not in self._shared:
            start, stop = self.sparse([(self._basis(term), size) for term, size in function.terms.items()])
            self._shared[key] = self.add("functions", constant=function.value, start=start, stop=stop)
        return self._shared[key]

    def finish(self) -> Model:
        arrays = {
            table: np.array([tuple(row.get(name, 0) for name in dtype.names or ()) for row in self._rows[table]], dtype)
            for table, dtype in MODEL.tables.items()
        }
        model = Model()
        vars(model).update(arrays, **self.scalars)
        return model
