"""Tables with one measurement a row, turned into one sample a row."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...errors import InputError, NeedsOptions, shorten, unknown
from .columns import ReadingOptions
from .headers import is_unit, with_unit
from .numbers import Repeated, has_no_value, looks_numeric
from .shapes import PARAMETER, UNIT, Known, Reshaped, Row, letters

# The headings that have each role unless --long names others. They include both layouts of the Water Quality Portal.
_ROLES = {
    "parameter": PARAMETER.pattern,
    "value": "(result|measured?)+(value)?|value|concentration|conc|amount|(mess)?wert|val(eu|o)r|resulta(t|do)|waarde",
    "unit": UNIT.pattern,
    "qualifier": "(result|value|measure)*(qualifier|remark|flag|sign|operator|detectioncondition)(code|text)?",
    "limit": "detection(quantitation)?limit(measure)*(value|a)?",
    "limit_unit": "detection(quantitation)?limit(measure)*unit(code|a)",
    "fraction": "(result)?(sample)?fraction(text)?|activitymedia(name)?",
    "expressed_as": "(result)?methodspeciation(name)?",
    "sample": "",
}
_MAY_BE_SEVERAL = ("qualifier", "fraction", "sample")
_OF_A_SAMPLE = re.compile(r"sampl|site|well|station|location|bore|activity|name|dat(e|um)|time|depth|stelle|id$")
_OF_A_RESULT = re.compile(r"analy|result|method|prep|limit|^lab(?!el)(?!.*(sample|id$))|change|comment")
_NOT_DETECTED = re.compile(r"(u|nd|bdl)$|not.?detected|.*below", re.I)
_FRACTIONS = {"dissolved": re.compile("filtered|dissolved", re.I), "total": re.compile("unfiltered|total|recov", re.I)}

Roles = dict[str, list[int]]


class LongHeader(NamedTuple):
    place: int
    roles: Roles


def _roles_in(headings: Sequence[str], named: Sequence[tuple[str, str]]) -> Roles:
    roles = {}
    for role, pattern in _ROLES.items():
        found = [headings.index(heading) for own, heading in named if own == role]
        found = found or [k for k, each in enumerate(headings) if pattern and re.fullmatch(pattern, letters(each))]
        roles[role] = found if role in _MAY_BE_SEVERAL else found[:1]
    return roles


def _by_content(headings: Sequence[str], columns: list[list[str]], roles: Roles, is_known: Known) -> bool:
    """Whatever the headings, solutes that recur down one column show a long table. Fills in the roles that it can."""
    for k, cells in enumerate(columns):
        names = [cell for cell in cells if cell and not looks_numeric(cell) and is_known(cell)]
        if 2 <= len(set(names)) < len(names) and not any(map(is_known, filter(None, headings))):
            units = [j for j, each in enumerate(columns) if 2 * sum(map(is_unit, each)) > len(each)]
            roles.update(parameter=[k], unit=roles["unit"] or units[:1])
            numeric = [j for j in range(k + 1, len(columns)) if 2 * sum(map(looks_numeric, columns[j])) > len(cells)]
            if not roles["value"] and len(numeric) > 1:
                options = ("long", f"parameter={headings[k]}"), ("long", f"value={headings[numeric[0]]}")
                raise NeedsOptions(
                    "it has one measurement a row; name their column with --long value=HEADING", *options
                )
            roles["value"] = roles["value"] or numeric
            return bool(roles["value"])
    return False


def long_header(head: Sequence[Row], is_known: Known, named: Sequence[tuple[str, str]]) -> LongHeader | None:
    """None unless this table has one measurement a row."""
    for role in (role for role, _ in named if role not in _ROLES):
        raise unknown("role for --long", role, _ROLES)
    widest = max((sum(map(bool, cells)) for _, cells in head), default=0)
    for place, (_, cells) in enumerate(head):
        if not {heading for _, heading in named} <= set(cells):
            continue
        roles = _roles_in(cells, named)
        columns = [[row[k] for _, row in head[place + 1 :] if len(row) > k] for k in range(len(cells))]
        if roles["parameter"] and roles["value"]:
            below = columns[roles["parameter"][0]]
            is_one_sample = len(set(below)) == len(below) and roles["parameter"] == [0] and len(cells) == 2
            is_long = named or roles["unit"] or (any(map(is_known, below)) and not is_one_sample)
            return LongHeader(place, roles) if is_long else None
        if sum(map(bool, cells)) == widest:  # no header comes after a full row
            return LongHeader(place, roles) if _by_content(cells, columns, roles, is_known) else None
    return None


def _naming_columns(headings: Sequence[str], others: list[int], rows: Sequence[Row]) -> list[int]:
    """Those that tell the samples apart. One that differs in every row numbers the results."""
    words = {k: letters(headings[k]) for k in others}
    candidates = [k for k in others if not _OF_A_RESULT.search(words[k])]
    candidates = [k for k in candidates if _OF_A_SAMPLE.search(words[k])] or candidates
    return [k for k in candidates if len({cells[k] for _, cells in rows}) < len(rows)] or candidates


def _measurement(cells: list[str], roles: Roles) -> tuple[str, str]:
    """Its heading in the wide table, and its cell."""
    found = {role: [cells[k] for k in columns if cells[k]] for role, columns in roles.items()}
    parameter, value, unit, limit, limit_unit, formula = (
        "".join(found[role]) for role in ("parameter", "value", "unit", "limit", "limit_unit", "expressed_as")
    )
    signs = [
        each[0] if each[0] in "<>" else "<"
        for each in found["qualifier"]
        if each[0] in "<>" or _NOT_DETECTED.match(each)
    ]
    if signs and has_no_value(value):
        value, unit = (signs[0] + limit, limit_unit or unit) if limit else ("n.d.", unit)
    elif signs and value[0] not in "<>":
        value = signs[0] + value
    for fraction in (each for each in found["fraction"] if each.lower() not in ("water", "none")):
        parameter += ", " + next((word for word, pattern in _FRACTIONS.items() if pattern.match(fraction)), fraction)
    unit = "" if unit.lower() == "none" else unit + f" {formula}" * (formula.startswith("as ") and " as " not in unit)
    return with_unit(parameter, unit), value


def from_long(all_rows: Iterable[Row], header: LongHeader, fields_can_shift: bool, options: ReadingOptions) -> Reshaped:
    rows, (place, roles) = list(all_rows), header
    above, (header_line, headings), rows = rows[:place], rows[place], rows[place + 1 :]
    for line, cells in rows:
        if fields_can_shift and any(cells[len(headings) :]):
            raise InputError(f"line {line} has more fields than the header; is there a decimal comma?")
        cells += [""] * (len(headings) - len(cells))
    taken = {k for role, columns in roles.items() if role != "sample" for k in columns}
    others = [k for k in range(len(headings)) if k not in taken]
    naming = roles["sample"] or _naming_columns(headings, others, rows)
    firsts: dict[tuple[str, ...], Row] = {}
    measured: dict[tuple[str, ...], dict[str, str]] = {}
    varying: set[int] = set()
    for line, cells in rows:
        sample = tuple(cells[k] for k in naming)
        first = firsts.setdefault(sample, (line, cells))[1]
        varying |= {k for k in others if cells[k] != first[k]}
        heading, value = _measurement(cells, roles)
        earlier = measured.setdefault(sample, {}).get(heading) or value
        is_settled = value in ("", earlier) or options.repeated == "first"
        measured[sample][heading] = earlier if is_settled else Repeated(f"{earlier} and {value}")
    kept = [k for k in others if k not in varying]
    # What is dissolved comes first, since a later column counts only where it is empty.
    parameters = sorted({name: None for each in measured.values() for name in each}, key=lambda name: ", total" in name)
    table = [(header_line, [*(headings[k] for k in kept), *parameters])]
    for sample, (line, cells) in firsts.items():
        table.append((line, [*(cells[k] for k in kept), *(measured[sample].get(each, "") for each in parameters)]))
    telling = [headings[k] for k in naming if len({cells[k] for _, cells in firsts.values()}) > 1]
    note = f"it has one measurement a row, in '{headings[roles['value'][0]]}', and is read as {len(firsts):,} sample(s)"
    note += f" by {', '.join(telling)}" * bool(telling)
    left_out = shorten(", ".join(headings[k] for k in sorted(varying)), 200)
    note += f"; these columns vary within one, and are left out: {left_out}" * bool(varying)
    return Reshaped(table, above, "line", note)
