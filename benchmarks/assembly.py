"""Counts vector and scalar floating-point instructions in the compiled kernels, on x86."""

import re

from fastpitzer_kernels.equilibrium.driver import solve_cells

HOT = ("set_activities", "set_conditional_constants", "factor_system", "factor", "set_balances", "iterate")
_ARITHMETIC = re.compile(r"^\s+v?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d*)([ps])d\s", re.M)


def vector_shares() -> dict[str, float]:
    """By kernel, the share of its arithmetic that is packed. Cached code has no listing, so it is compiled afresh."""
    solve_cells.compile("(int64, int64, int64)")
    (listing,) = solve_cells.inspect_asm().values()
    functions = re.findall(r"^(_ZN\w+):\n(.*?)^\.Lfunc_end", listing, re.M | re.S)
    shares = {}
    for name in HOT:
        kinds = [
            kind for symbol, body in functions if f"{len(name)}{name}" in symbol for kind in _ARITHMETIC.findall(body)
        ]
        if kinds:  # one that is inlined is counted with its caller
            shares[name] = kinds.count("p") / len(kinds)
    return shares
