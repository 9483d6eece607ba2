"""What only an ion-association database has, read and written."""

from collections.abc import Sequence

from ...chemistry.records import BDot, Provenance, Species
from ...errors import InputError, at
from ...units import ZERO_CELSIUS
from .lines import Line, leading_numbers, match_option
from .reactions import GAMMA_FORMS

_COLUMNS = {
    **dict.fromkeys(["temperatures", "temperature", "temp"], "temperatures"),
    **dict.fromkeys(["adh", "debye_huckel_a", "dh_a"], "dh_a"),
    **dict.fromkeys(["bdh", "debye_huckel_b", "dh_b"], "dh_b"),
    **dict.fromkeys(["bdot", "b_dot"], "bdot"),
    **dict.fromkeys(["c_co2", "co2_coefs"], "co2_coefs"),
}


def read_b_dot(lines: Sequence[Line], provenance: Provenance) -> BDot:
    columns: dict[str, list[float]] = {name: [] for name in _COLUMNS.values()}
    current = None
    for line in lines:
        with at(line):
            option, rest = match_option(line.text, list(_COLUMNS))
            current = _COLUMNS[option] if option else current
            numbers, words = leading_numbers(rest)
            if current is None or words:
                raise InputError("expected an option such as -temperatures, or its numbers")
            columns[current] += numbers
    celsius, *others = map(tuple, columns.values())
    with at(lines[0]):
        return BDot(provenance, tuple(each + ZERO_CELSIUS for each in celsius), *others)


def write_b_dot(table: BDot | None) -> list[str]:
    if table is None:
        return []
    columns = [round(each - ZERO_CELSIUS, 9) for each in table.kelvin], table.a, table.b, table.b_dot, table.co2
    options = dict.fromkeys(_COLUMNS.values())
    return [f"-{option} {' '.join(map(repr, numbers))}" for option, numbers in zip(options, columns, strict=True)]


def gamma_lines(entry: Species) -> list[str]:
    if entry.gamma is None:
        return []
    form, ion_size, linear = entry.gamma
    option = next(option for option, own in GAMMA_FORMS.items() if own == form)
    return [f"    -{option}" + {"wateq": f" {ion_size!r} {linear!r}", "b-dot": f" {ion_size!r}"}.get(form, "")]
