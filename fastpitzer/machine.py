"""What this machine offers: cores and memory, within any limits that a container or a job sets."""

import math
import os
import sys
from contextlib import suppress
from pathlib import Path

from .errors import InputError

_SURELY_FITS = 2**28  # bytes; asking costs an import that is slow


def _quota_of_cores() -> float:
    """That of this process's control group, in either version."""
    root = Path("/sys/fs/cgroup")
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join((root / name).read_text() for name in names).split())
            return quota / period if quota > 0 else math.inf
    return math.inf


def default_workers() -> int:
    """Dask would say the same, but importing it takes a twentieth of a large run."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(cores, _quota_of_cores()))


def format_bytes(size: float) -> str:
    power = min((len(f"{max(size, 1):.0f}") - 1) // 3, 6)
    return f"{size / 1000**power:.3g} {['B', 'kB', 'MB', 'GB', 'TB', 'PB', 'EB'][power]}"


def _memory() -> int:
    from distributed.system import memory_limit

    if sys.platform == "win32":
        return memory_limit()
    import resource

    addressable = resource.getrlimit(resource.RLIMIT_AS)[0]
    return min(memory_limit(), addressable) if addressable > 0 else memory_limit()


def require_memory(size: int, what: str, remedy: str) -> None:
    if size > _SURELY_FITS and size > (memory := _memory()):
        raise InputError(
            f"{what} would need {format_bytes(size)} of memory, and there is {format_bytes(memory)}; {remedy}"
        )
