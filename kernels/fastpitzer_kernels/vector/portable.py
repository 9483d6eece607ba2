"""An entry point as LLVM's own code, from which an object for any processor can be made."""

from collections.abc import Sequence
from typing import Any

import numba


def bitcode(entry: Any, arguments: Sequence[object]) -> tuple[str, bytes]:
    """As `machine_code`. It compiles nothing again that this process has compiled."""
    signature = tuple(map(numba.typeof, arguments))
    entry.compile(signature)
    compiled = entry.overloads[signature]
    return compiled.fndesc.mangled_name, compiled.library.serialize_using_bitcode()[2]
