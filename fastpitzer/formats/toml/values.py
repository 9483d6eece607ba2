"""Temperature functions and ranges as they are written in TOML databases."""

import math

from ...chemistry.formula import canonical
from ...chemistry.pieces import Piece, joined, pieces_of
from ...chemistry.records import Range
from ...chemistry.temperature import (
    ONE,
    TemperatureFunction,
    Term,
    analytic,
    anchored,
    from_heat_terms,
    parse_term,
    plain_sum,
    six_term,
    van_t_hoff,
)
from ...errors import InputError, at, unknown
from ...schema import as_table, number
from ...units import UNITS, quantity

_LISTS = {"six_term": six_term, "analytic": analytic}
_RANGE_KEYS = ("temperature", "pressure", "ionic_strength", "pH", "molality", "molality_of")


def read_terms(table: object) -> dict[Term, float]:
    """A plain sum, from a number or a table of coefficients by term."""
    if not isinstance(table, dict):
        return {ONE: number(table)}
    terms: dict[Term, float] = {}
    for text, size in table.items():
        term, factor = (ONE, 1.0) if text == "constant" else parse_term(text)
        terms[term] = terms.get(term, 0.0) + factor * number(size)
    return terms


def _read_piece(table: object, is_log_k: bool, may_lack_data: bool) -> Piece:
    rest = dict(as_table(table))
    until = _read_bounds("temperature", rest.pop("until"))[0] if "until" in rest else math.inf
    if "no_data" not in rest:
        return Piece(_read_smooth(rest, is_log_k), until)
    if rest != {"no_data": True} or not may_lack_data:
        raise InputError("no_data = true takes the place of a function, and only in the constant of a reaction")
    return Piece(None, until)


def read_function(value: object, is_log_k: bool = False, may_lack_data: bool = False) -> TemperatureFunction:
    if isinstance(value, list) and value and all(isinstance(each, dict) for each in value):
        return joined([_read_piece(each, is_log_k, may_lack_data) for each in value])
    return _read_smooth(value, is_log_k)


def _read_smooth(value: object, is_log_k: bool) -> TemperatureFunction:
    if not isinstance(value, dict):
        return anchored(number(value))
    for key, build in _LISTS.items():
        if key in value:
            if len(value) > 1 or not isinstance(value[key], list) or not 1 <= len(value[key]) <= 6:
                raise InputError(f"{key} stands alone, with a list of one to six numbers")
            return build([number(size) for size in value[key]])
    if ("value" in value) == ("constant" in value):
        raise InputError("a temperature function needs either 'value' (at 25 °C) or 'constant', and not both")
    if "constant" in value:
        return plain_sum(list(read_terms(value).items()))
    rest = dict(value)
    at_reference = number(rest.pop("value"))
    if is_log_k:
        base = van_t_hoff(at_reference, number(rest.pop("enthalpy", 0)))
    else:
        base = from_heat_terms(at_reference, number(rest.pop("L", 0)), number(rest.pop("J", 0)))
    return base + anchored(0.0, read_terms(rest).items())


def _write_piece(piece: Piece) -> dict[str, object]:
    table: dict[str, object] = {} if piece.until == math.inf else {"until": piece.until}
    if piece.function is None:
        return table | {"no_data": True}
    return table | {"value": piece.function.value, **{str(term): size for term, size in piece.function.terms.items()}}


def write_function(function: TemperatureFunction) -> object:
    """A list, if it is in pieces."""
    pieces = list(map(_write_piece, pieces_of(function)))
    return pieces if len(pieces) > 1 else pieces[0] if function.terms else function.value


def _read_bounds(name: str, value: object) -> tuple[float, float]:
    ends = value if isinstance(value, list) else [value, value]
    if len(ends) != 2:
        raise InputError("expected [lowest, highest]")
    ends = [end if isinstance(end, str) and name in UNITS else number(end) for end in ends]
    low, high = (float(quantity(name, end)) for end in ends)
    if low > high:
        raise InputError("the lowest value comes first")
    return low, high


def read_range(table: dict[str, object], default: Range) -> Range:
    """Keys that the table leaves out keep the default's bounds."""
    fields = dict(vars(default))
    for name, value in table.items():
        if name not in _RANGE_KEYS:
            raise unknown("key in range", name, _RANGE_KEYS)
        with at(f"range.{name}"):
            if name != "molality_of":
                fields[name] = _read_bounds(name, value)
            elif isinstance(value, dict):
                fields[name] = tuple((canonical(species), number(weight)) for species, weight in value.items())
            else:
                raise InputError("expected a table of weights by species")
    return Range(**fields)


def write_range(stated: Range) -> dict[str, object]:
    table: dict[str, object] = {name: list(bounds) for name, bounds in stated.stated().items()}
    return table | ({"molality_of": dict(stated.molality_of)} if stated.molality_of else {})
