"""What this machine offers: cores and memory, within any limits that a container or a job sets."""

import sys

from .errors import InputError

_SURELY_FITS = 2**28  # bytes; asking costs an import that is slow


def default_workers() -> int:
    from dask.system import CPU_COUNT

    return int(CPU_COUNT)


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
