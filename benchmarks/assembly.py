"""Counts vector and scalar floating-point instructions in the compiled kernels, on x86."""

import re
import subprocess
import sys
import tempfile
from os import environ

HOT = ("set_activities", "set_conditional_constants", "solve_step", "solve_linear", "set_balances", "iterate")
_ARITHMETIC = re.compile(r"^\s+v?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d*)([ps])d\s", re.M)
_PRINT_ASSEMBLY = (
    "from fastpitzer.solve import solver; solver.load_kernels(); print(*solver.solve_cells.inspect_asm().values())"
)


def vector_shares() -> dict[str, float]:
    """By kernel, the share of its arithmetic that is packed. Cached code has no listing, so it is compiled afresh."""
    with tempfile.TemporaryDirectory() as cache:
        options = {"env": environ | {"NUMBA_CACHE_DIR": cache}, "stderr": subprocess.DEVNULL, "text": True}
        listing = subprocess.check_output([sys.executable, "-c", _PRINT_ASSEMBLY], **options)
    functions = re.findall(r"^(_ZN\w+):\n(.*?)^\.Lfunc_end", listing, re.M | re.S)
    shares = {}
    for name in HOT:
        kinds = [
            kind for symbol, body in functions if f"{len(name)}{name}" in symbol for kind in _ARITHMETIC.findall(body)
        ]
        if kinds:  # one that is inlined is counted with its caller
            shares[name] = kinds.count("p") / len(kinds)
    return shares
