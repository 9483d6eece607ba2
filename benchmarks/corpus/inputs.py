"""This module turns a user's files into the input that a host gives to PhreeqcRM.

The text is the user's own, with four changes:

- The files that INCLUDE$ names are put in its place.
- TRANSPORT, ADVECTION and USER_GRAPH are left out, since the host does the transport and set-up should be quick.
- DATABASE is left out, since it names a path on the author's machine.
- Solutions, exchangers and copies after the first TRANSPORT or ADVECTION are left out. They belong to later stages of
  the experiment, and would overwrite the initial state.
"""

import posixpath
import re
from collections.abc import Iterator

from .getting import Store
from .models import Model, Source

_TRANSPORT = {"transport", "advection"}
_LEFT_OUT = _TRANSPORT | {"user_graph", "database"}
_LATER_STAGES = {"solution", "exchange", "copy"}
_KEYWORD = re.compile(
    r"""\s*(end|title|database|transport|advection|use|save|copy|delete|dump|run_cells|mix|knobs|print|rates|phases
    |pitzer|sit|selected_output|user_(?:graph|print|punch)|calculate_values|named_expressions|incremental_reactions
    |(?:solution|exchange|surface)(?:_species|_master_species|_spread|_raw|_modify)?|reaction(?:_temperature|_pressure)?
    |(?:equilibrium_phases|pure_phases|pure|gas_phase|solid_solutions|kinetics)(?:_raw|_modify)?)(?=[\s;\#]|$)""",
    re.IGNORECASE | re.VERBOSE,
)
_INCLUDE = re.compile(r"\s*include\$\s+([^#]+)", re.IGNORECASE)


def host_input(model: Model, store: Store) -> bytes:
    """Return the model's inputs as one file. Bytes outside ASCII stay as they are."""
    kept, keyword, transported = [], "", False
    for path in model.inputs:
        for line in [*_lines(store, model.source, path), "END"]:
            if match := _KEYWORD.match(line):
                keyword = match[1].lower()
                transported |= keyword in _TRANSPORT
            if keyword not in _LEFT_OUT and not (transported and keyword in _LATER_STAGES):
                kept.append(line)
    return "\n".join([*kept, ""]).encode("latin-1")


def _lines(store: Store, source: Source, path: str) -> Iterator[str]:
    for raw in store.read(source, path).splitlines():
        line = raw.decode("latin-1")
        if match := _INCLUDE.match(line):
            yield from _lines(store, source, posixpath.join(posixpath.dirname(path), match[1].strip()))
        else:
            yield line
