"""What every benchmark shares: the clock, the workloads' files and the form of a result."""

import os
import platform
import re
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

PITZER_DAT = Path(str(files("phreeqc") / "databases" / "pitzer.dat"))
ROOT = Path(__file__).resolve().parent.parent
NEAR_FIELD = ROOT.parent / "shared" / "recipes" / "near-field.toml"  # with a database that is not ours to ship
AGREEMENT = 1e-4  # in ln gamma, ln molality, pH and water activity


class Comparison(NamedTuple):
    workload: str
    peer: str
    our_rate: float  # points per CPU second
    their_rate: float
    difference: float
    allowed: float = AGREEMENT

    @property
    def ratio(self) -> float:
        return self.our_rate / self.their_rate


class ProcessCost(NamedTuple):
    wall: float
    cpu: float
    peak_megabytes: float


def cpu_seconds(job: Callable[[], object], repeats: int = 3) -> float:
    """The least of a few runs, after one to warm up. It counts every thread of the process."""
    job()
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        job()
        seconds.append(time.process_time() - start)
    return min(seconds)


def process_cost(arguments: Sequence[object], **environment: str) -> ProcessCost:
    """Of a fresh Python process, from start to exit. It may cache its bytecode, as an installed package has."""
    environment["PYTHONDONTWRITEBYTECODE"] = ""
    start = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    process = subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=os.environ | environment
    )
    peak = 0.0
    # The peak in rusage would start from that of this process, so the child's own is polled.
    while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
        status = Path(f"/proc/{process.pid}/status")
        found = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
        peak = max(peak, int(found[1]) / 1024) if found else peak
        time.sleep(0.005)
    _, code, usage = ended
    process.returncode = os.waitstatus_to_exitcode(code)
    if code:
        raise RuntimeError(f"{' '.join(command)} failed")
    return ProcessCost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak)


def hardware() -> str:
    from llvmlite.binding import get_host_cpu_name

    return f"{os.cpu_count()} cores, {get_host_cpu_name()} ({platform.machine()}), Python {platform.python_version()}"


def markdown_table(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
