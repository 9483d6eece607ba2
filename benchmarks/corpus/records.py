"""A job and its record are what passes to and from the process that runs a model."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .models import Model

INPUT_FILE, DATABASE_FILE, JOB_FILE, RECORD_FILE = "input.pqi", "database.dat", "job.pickle", "record.pickle"
REAL, STAND_IN = "phreeqcrm", "fastpitzer.phreeqcrm"


@dataclass(frozen=True)
class Job:
    """A job runs one model with the class PhreeqcRM of the module `engine`.

    A `tightening` under 1 multiplies the tolerances of the kinetics, and also tightens that of equilibrium.
    A `perturbation` is the relative size of the errors that are put into the concentrations before each step.
    """

    model: Model
    engine: str
    cells: int
    steps: int
    tightening: float = 1.0
    perturbation: float = 0.0


@dataclass
class Record:
    """A record holds what a host saw. The lists begin with the step of 0 s.

    `concentrations` and `selected` give, for each component or column, a list of steps with a value for each cell.
    `error` is the name of the exception that ended the run, and `message` is its text.
    """

    concentrations: dict[str, list[NDArray[np.float64]]] = field(default_factory=dict)
    selected: dict[str, list[NDArray[np.float64]]] = field(default_factory=dict)
    codes: list[int] = field(default_factory=list)
    cpu_seconds: list[float] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str = ""
    message: str = ""

    @property
    def failure(self) -> str:
        """This says why the run is incomplete, and is empty if it is complete."""
        if self.error:
            return f"{self.error}: {self.message}"
        if self.codes[-1] < 0:
            return f"RunCells returned {self.codes[-1]} in step {len(self.codes) - 1}. {self.message}"
        return ""
