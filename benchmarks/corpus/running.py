"""This module runs a job in a subprocess, with a time limit and in a scratch directory."""

import os
import pickle
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from .records import DATABASE_FILE, INPUT_FILE, JOB_FILE, RECORD_FILE, Job, Record

_ROOT = Path(__file__).resolve().parents[2]
_THREAD_COUNTS = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"


@dataclass(frozen=True)
class Runner:
    """A runner holds the files of one model, and the seconds that each run of it may take."""

    input: bytes
    database: bytes
    time_limit: float

    def write(self, job: Job, folder: Path) -> None:
        """Write all that the module `driving` needs to run the job in this folder."""
        folder.mkdir(parents=True, exist_ok=True)
        (folder / INPUT_FILE).write_bytes(self.input)
        (folder / DATABASE_FILE).write_bytes(self.database)
        (folder / JOB_FILE).write_bytes(pickle.dumps(job))

    def run(self, job: Job) -> Record:
        """Return the record of the job. A crash or a lack of time is recorded as its error."""
        command = [sys.executable, "-m", f"{__package__}.driving"]
        with tempfile.TemporaryDirectory() as scratch:
            self.write(job, Path(scratch))
            try:
                done = subprocess.run(
                    command, cwd=scratch, env=_environment(), capture_output=True, timeout=self.time_limit
                )
            except subprocess.TimeoutExpired:
                return Record(error="Timeout", message=f"The run took over {self.time_limit:g} s.")
            result = Path(scratch, RECORD_FILE)
            if not result.exists():
                last_words = done.stderr.decode(errors="replace")[-300:]
                return Record(error="Crash", message=f"The process ended with {done.returncode}. {last_words}")
            return pickle.loads(result.read_bytes())


def _environment() -> dict[str, str]:
    """Ask for one thread and no fallback. A fastpitzer on PYTHONPATH comes before that of this checkout."""
    given = [os.path.abspath(path) for path in os.environ.get("PYTHONPATH", "").split(os.pathsep) if path]
    paths = os.pathsep.join([*given, str(_ROOT), str(_ROOT / "kernels")])
    inherited = {name: value for name, value in os.environ.items() if name != "FASTPITZER_FALLBACK"}
    return inherited | dict.fromkeys(_THREAD_COUNTS, "1") | {"PYTHONPATH": paths}
