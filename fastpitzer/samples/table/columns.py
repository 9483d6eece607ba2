"""What each column of a samples file holds, by its heading and the user's options."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from ...errors import InputError, NeedsOptions, Option, shorten, unknown
from .headers import Meaning, amount_unit, is_unit, split_header
from .numbers import BELOW_DETECTION, EMPTY, MARKS

Interpreter = Callable[[str], Meaning | None]  # None passes a column through

_LOWER_CASE_ELEMENTS = set("bfksuv")
_MOST_ERRORS = 5
_CHOICES = {"decimal": MARKS, "empty": EMPTY, "below_detection": BELOW_DETECTION, "repeated": ("flag", "first")}


@dataclass(frozen=True)
class ReadingOptions:
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    empty: str = "flag"
    below_detection: str = "flag"
    ignore: tuple[str, ...] = ()
    units: str | None = None  # of solutes whose heading has none
    columns: tuple[tuple[str, str], ...] = ()  # each heading with the one to read in its place
    long: tuple[tuple[str, str], ...] = ()  # of a long table, each role with the heading that has it
    repeated: str = "flag"

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise unknown(f"choice of {name}", getattr(self, name), choices)
        if self.units is not None and amount_unit(self.units) is None:
            raise InputError(f"unknown units '{shorten(self.units)}'; use mg/L, ppm, meq/L, mmol/kg or the like")


def as_pairs(given: Mapping[str, str] | Sequence[str] | str, option: str = "column") -> tuple[tuple[str, str], ...]:
    """From a mapping, or from text of the form HEADING=MEANING, or for a long table ROLE=HEADING."""
    if isinstance(given, Mapping):
        return tuple(given.items())
    split, form = (str.rpartition, "HEADING=MEANING") if option == "column" else (str.partition, "ROLE=HEADING")
    parts = [split(text, "=") for text in ([given] if isinstance(given, str) else given)]
    for before, sign, after in parts:
        if not sign:
            raise InputError(f"--{option} takes {form}, not '{shorten(before + after)}'")
    return tuple((heading.strip(), meaning.strip()) for heading, _, meaning in parts)


def _names(header: str) -> set[str]:
    return {header, split_header(header)[0]}


class ColumnReader:
    def __init__(self, interpret: Interpreter, options: ReadingOptions) -> None:
        self._interpret, self._options = interpret, options
        self._lower_case = False
        self._known: dict[str, bool] = {}

    def _assigned(self, header: str) -> str | None:
        return next((new for old, new in self._options.columns if old in _names(header)), None)

    def is_candidate(self, header: str) -> bool:
        return bool(header) and _names(header).isdisjoint(self._options.ignore) and self._assigned(header) != ""

    def _respelled(self, header: str) -> str:
        """A meaning without a unit keeps the heading's, and a unit alone keeps its name."""
        new = self._assigned(header)
        if new is None:
            return header.upper() if self._lower_case and header in _LOWER_CASE_ELEMENTS else header
        name, unit = split_header(header)
        if is_unit(new) and new not in ("K", "C", "F"):
            return f"{name} [{new.strip('[]() ')}]"
        return f"{new} [{unit}]" if unit and is_unit(unit) and split_header(new)[1] is None else new

    def meaning(self, header: str, units: str | None = None) -> Meaning | None:
        """`units` stands in for --units."""
        text, units = self._respelled(header), units or self._options.units
        meaning = self._interpret(text)
        if meaning is None or not meaning.is_amount or units is None:
            return meaning
        if not meaning.has_unit:
            return self._interpret(f"{text} [{units}]")
        stated = amount_unit(units)
        if meaning.unsure_of_basis and stated and stated.per != "litre" and not stated.unsure_of_basis:
            reading = f"{meaning.reading} of {stated.per}"
            return replace(meaning, per=stated.per, unsure_of_basis=False, reading=reading)
        return meaning

    def is_bare(self, header: str) -> bool:
        meaning = self._interpret(self._respelled(header))
        return meaning is not None and not meaning.has_unit

    def is_known(self, header: str) -> bool:
        if header not in self._known:
            try:
                meaning = self.meaning(header)
                self._known[header] = meaning is not None and meaning.kind != "lacking"
            except InputError:
                self._known[header] = True
        return self._known[header]

    def remedy(self, header: str, error: InputError) -> Option:
        """A fault that suggests a meaning is met by that, and any other by leaving the column out."""
        if isinstance(error, NeedsOptions) and not self._assigned(header):
            return "column", f"{header}={error.options[0][1]}"
        return "ignore", header

    def read(self, headers: Sequence[str], is_long: bool, is_reshaped: bool) -> tuple[dict[int, Meaning], list[str]]:
        """The meanings by position, and notes. Every heading that is in the way is named at once."""
        names = {name for header in headers for name in _names(header)}
        for name in set(self._options.ignore) - names:
            raise unknown("column to ignore", name, headers)
        for name in {old for old, _ in self._options.columns} - names:
            raise unknown("column", name, headers)
        self._lower_case = any(header in ("na", "ca", "mg", "cl") for header in headers)
        meanings, errors = {}, {}
        for position, header in enumerate(headers):
            try:
                meaning = self.meaning(header) if self.is_candidate(header) else None
                if self._assigned(header) and (meaning is None or meaning.kind == "lacking"):
                    raise InputError(f"'{self._assigned(header)}' is no solute or condition that can be used here")
            except InputError as error:
                # A long table also holds loads and shares of the same solutes. Those are named as unused.
                if not is_long or isinstance(error, NeedsOptions) or self._assigned(header):
                    errors[self.remedy(header, error)] = f"column '{shorten(header)}': {error}"
                continue
            if meaning:
                meanings[position] = replace(meaning, fills_gaps=True) if self._assigned(header) else meaning
        if errors:
            causes = "; ".join(list(errors.values())[:_MOST_ERRORS])
            raise NeedsOptions(f"{causes}. Give --column 'HEADING=MEANING', or --ignore HEADING", *errors)
        return self._settle_repeats(headers, meanings, is_reshaped)

    def _settle_repeats(
        self, headers: Sequence[str], meanings: dict[int, Meaning], is_reshaped: bool
    ) -> tuple[dict[int, Meaning], list[str]]:
        """In the order in which they are consulted for a row's value."""
        kept: dict[int, Meaning] = {}
        first_of: dict[tuple[str, ...], int] = {}
        errors, repeats, left_out = [], [], []
        for position, meaning in sorted(meanings.items(), key=lambda item: (item[1].is_total, item[1].fills_gaps)):
            first = first_of.setdefault(meaning.quantity, position)
            header, earlier = headers[position], headers[first]
            if first != position and meaning.kind != "lacking":
                if meaning.is_total and not meanings[first].is_total:
                    left_out.append(f"'{header}' is not used, because '{earlier}' gives {meaning.key}")
                    continue
                may_repeat = is_reshaped or meaning.fills_gaps or meaning.kind == "density"
                if (header == earlier or not may_repeat) and self._options.repeated != "first":
                    errors.append(f"column '{header}': {meaning.key} is already in the column '{earlier}'")
                repeats.append(f"'{header}' counts only where '{earlier}' is empty")
            kept[position] = meaning
        if errors:
            causes = "; ".join(errors[:_MOST_ERRORS])
            raise NeedsOptions(f"{causes}; --ignore one, or give --repeated first", ("repeated", "first"))
        return kept, ["; ".join(left_out + repeats)] * bool(left_out + repeats)
