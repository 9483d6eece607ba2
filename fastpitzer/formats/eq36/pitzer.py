"""The Pitzer blocks of a data0 file, in the old layout and in the new."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from ...chemistry.coefficients import check_charges
from ...chemistry.records import SHAPE_OF, SPECIES_COUNT, Parameter, ParameterKey, Provenance, Range, parameter_key
from ...chemistry.temperature import (
    LN_T,
    ONE,
    OVER_T,
    REFERENCE,
    T_SQUARED,
    Interval,
    T,
    TemperatureFunction,
    Term,
    anchored,
    plain_sum,
    six_term,
)
from ...errors import InputError, at, shorten, unknown
from ...units import ZERO_CELSIUS
from .blocks import COMBINATIONS, PAIRS, TRIPLETS, Block, Line, Section, number
from .grids import Switches

Form = Callable[[Sequence[float]], TemperatureFunction]
Functions = dict[str, TemperatureFunction]
Fields = dict[str, tuple[int, int]]

_TEQUIL = [ONE, T, OVER_T, LN_T, Term(-1, pole=263.0), T_SQUARED, Term(-1, pole=680.0), Term(-1, pole=227.0)]
_TEQUIL_SIGNS = (1, 1, 1, 1, 1, 1, -1, 1)  # the seventh is 1/(680 - T)
_LABELS = {"beta(0)": "beta0", "beta(1)": "beta1", "beta(2)": "beta2", "alpha(1)": "alpha1", "alpha(2)": "alpha2"}
_LABELS |= {kind: kind for kind in ("cphi", "theta", "lambda", "psi", "zeta", "mu")}
# In the old layout, what each line holds, with the columns of each number. A line without any is for a source.
_WIDE, _NARROW = ((13, 23), (36, 46)), ((13, 21), (34, 42))
_OLD_PAIR: list[Fields] = [
    {"beta0": (13, 22), "beta1": (33, 42), "beta2": (53, 62)},
    {"alpha1": (34, 39), "alpha2": (55, 60)},
    {"cphi": (13, 22)},
    {},
    *(dict(zip((f"{kind}'", f"{kind}''"), _WIDE, strict=True)) for kind in ("beta0", "beta1", "beta2", "cphi")),
    {},
]
_OLD_TRIPLET: list[Fields] = [
    dict(zip(("theta", "psi"), _NARROW, strict=True)),
    {},
    *(dict(zip((f"{kind}'", f"{kind}''"), _WIDE, strict=True)) for kind in ("theta", "psi")),
    {},
]
_ONLY_AT_25 = re.compile(r"\b25 ?C values?( only)?\)")
_VALID_TO = re.compile(r"\bvalid (?:up )?to (\d{2,3}) ?(?:deg\.? ?)?C\b")


def _taylor(sizes: Sequence[float]) -> TemperatureFunction:
    value, slope, curvature = [*sizes, 0.0, 0.0][:3]
    return anchored(value, [(T, slope), (Term(2, pole=REFERENCE), curvature / 2)])


def _tequil(sizes: Sequence[float]) -> TemperatureFunction:
    return plain_sum([(term, sign * size) for term, sign, size in zip(_TEQUIL, _TEQUIL_SIGNS, sizes, strict=False)])


def _temperature_form(switches: Switches) -> tuple[Form, int]:
    """With the most terms that it takes."""
    word = switches.word("PITZER TEMP FUNCTION")
    if re.search("TEQUIL|8TERM", word):
        return _tequil, 8
    return (six_term, 5) if re.search("NEW|LIVERMORE|LLNL|5TERM", word) else (_taylor, 3)


def _numbers_in(line: Line, fields: Fields) -> list[float]:
    """Those after the signs of equality, or else those in EQPT's columns, where a blank is zero."""
    words = re.findall(r"=\s*([-+.\d][^\s=]*)", line.text)
    with at(line):
        if len(words) >= len(fields):
            return list(map(number, words[: len(fields)]))
        return [number(line.text[slice(*columns)].strip() or "0") for columns in fields.values()]


def _old_functions(block: Block, skip: int, layout: Sequence[Fields]) -> Functions:
    """As in EQPT, the place of a number says what it is, and its label is free."""
    lines = block.lines[skip:]
    if len(lines) < len(layout) == len(lines) + len(block.blanks):
        lines = sorted([*lines, *block.blanks], key=lambda line: line.number)
    if len(lines) != len(layout):  # the sources are then taken to be missing, or to be longer
        lines = [line for line in lines if not line.text.lstrip().lower().startswith("source")]
        layout = list(filter(None, layout))
    if len(lines) < len(layout) or sum("=" in line.text for line in lines[len(layout) :]) > 2:
        raise InputError(f"it has {len(lines)} lines of numbers, and needs {len(layout)}; is a line of dashes missing?")
    found: dict[str, float] = {}
    for line, fields in zip(lines, layout, strict=False):
        found.update(zip(fields, _numbers_in(line, fields), strict=True))
    return {
        kind: _taylor([found.get(kind + primes, 0.0) for primes in ("", "'", "''")])
        for kind in found
        if "'" not in kind
    }


class PitzerReader:
    """`charges` holds every aqueous species of the file."""

    def __init__(
        self, switches: Switches, charges: Mapping[str, float], limits: Interval, cite: Callable[[Block], str]
    ) -> None:
        self._switches, self._charges, self._limits, self._cite = switches, charges, limits, cite
        self._form, self._most_terms = _temperature_form(switches)
        self._seen: dict[ParameterKey, TemperatureFunction] = {}
        self.parameters: dict[ParameterKey, Parameter] = {}
        self.warnings: list[str] = []
        self.etheta = True

    def _species(self, block: Block) -> tuple[str, ...]:
        text = block.lines[0].text
        names = text.split()
        if not self._charges.keys() >= set(names):
            names = [name for start in (0, 26, 52) if (name := text[start : start + 24].strip())]
        for name in (name for name in names if name not in self._charges):
            raise unknown("aqueous species", name, self._charges)
        return tuple(names)

    def _provenance(self, block: Block) -> Provenance:
        """The file's limits, unless a comment narrows them."""
        (low, high), comments = self._limits, " ".join(block.comments)
        if _ONLY_AT_25.search(comments):
            low = high = REFERENCE
        elif valid := _VALID_TO.search(comments):
            high = max(low, min(high, float(valid[1]) + ZERO_CELSIUS))
        return Provenance(self._cite(block), Range(temperature=(low, high)))

    def _add(self, block: Block, kind: str, species: tuple[str, ...], function: TemperatureFunction) -> None:
        """The first of two counts. A zero beta0 is kept, since it shows that the pair was considered."""
        parameter = Parameter(kind, species, function, self._provenance(block))
        if len(species) != SPECIES_COUNT[kind]:
            raise InputError(f"{kind} takes {SPECIES_COUNT[kind]} species")
        if function or kind == "beta0":
            check_charges(kind, [self._charges[name] for name in species])
        if parameter.key not in self._seen and (function or kind == "beta0"):
            self.parameters[parameter.key] = parameter
        if self._seen.setdefault(parameter.key, function) != function:
            self.warnings.append(f"{block.lines[0]}: {parameter} is given again with another value; the first counts")

    def _add_pair(self, block: Block, species: tuple[str, ...], functions: Functions) -> None:
        is_univalent = any(abs(self._charges[name]) == 1 for name in species)
        alphas = {"alpha1": 2.0, "alpha2": 0.0} if is_univalent else {"alpha1": 1.4, "alpha2": 12.0}
        alphas |= {kind: functions.pop(kind).value for kind in list(alphas) if kind in functions}
        for kind, function in functions.items():
            if kind not in SHAPE_OF or alphas[SHAPE_OF[kind]]:  # an alpha of zero removes its term
                self._add(block, kind, species, function)
            if kind in SHAPE_OF and (beta := self.parameters.get(parameter_key(kind, species))):
                alpha = replace(beta, kind=SHAPE_OF[kind], function=anchored(alphas[SHAPE_OF[kind]]))
                self.parameters.setdefault(alpha.key, alpha)

    def _new_functions(self, block: Block) -> Functions:
        sizes: dict[str, list[float]] = {}
        for line in block.lines[1:]:
            key, equals, value = ("".join(part.split()[:1]) for part in line.text.lower().partition("="))
            latest = next(reversed(sizes.values()), None)
            with at(line):
                if (kind := _LABELS.get(key.rstrip(": "))) and kind not in sizes:
                    sizes[kind] = [number(value)] if equals or kind.startswith("alpha") else []
                elif latest is not None and key == f"a{len(latest) + 1}":
                    latest.append(number(value))
                else:
                    raise InputError(f"expected a parameter's label or its next coefficient, not '{shorten(key)}'")
        stated = self._switches.count(r"NO\. OF PITZER TEMP FUNC TERMS", max(map(len, sizes.values()), default=1) or 1)
        for kind, own in sizes.items():
            if len(own) != (1 if kind.startswith("alpha") else stated) or len(own) > self._most_terms:
                raise InputError(f"{kind} has {len(own)} coefficients, which is not what the switches in the title say")
        return {kind: (_taylor if kind.startswith("alpha") else self._form)(own) for kind, own in sizes.items()}

    def _read_new(self, block: Block) -> None:
        species, functions = self._species(block), self._new_functions(block)
        if "beta0" in functions:
            self._add_pair(block, species, functions)
            return
        for kind, function in functions.items():
            self._add(block, kind, species * SPECIES_COUNT[kind] if len(species) == 1 else species, function)

    def _read_old_pair(self, block: Block) -> None:
        """Its second line repeats the charges."""
        species, functions = self._species(block), _old_functions(block, 2, _OLD_PAIR)
        if all(self._charges[name] for name in species):
            self._add_pair(block, species, functions)
            return
        self._add(block, "lambda", species, functions.pop("beta0"))
        if len(set(species)) == 1:
            self._add(block, "mu", species[:1] * 3, functions.pop("cphi"))
        for kind in (kind for kind, function in functions.items() if function and not kind.startswith("alpha")):
            raise InputError(f"{kind} needs a cation and an anion")

    def _read_old_triplet(self, block: Block) -> None:
        species, functions = self._species(block), _old_functions(block, 1, _OLD_TRIPLET)
        charges = [self._charges[name] for name in species]
        neutrals = charges.count(0)
        self._add(block, "mu" if neutrals > 1 else "zeta" if neutrals else "psi", species, functions["psi"])
        like = tuple(
            name for name, z in zip(species, charges, strict=True) if sum(z * other > 0 for other in charges) > 1
        )
        if like or functions["theta"]:
            self._add(block, "theta", like, functions["theta"])

    def read(self, sections: Mapping[str, Section]) -> None:
        if PAIRS in sections and TRIPLETS not in sections:
            raise InputError("the heading 'mixture term parameters' is missing")
        if TRIPLETS in sections:
            flag = re.search(
                r"E-theta flag *= *(on|off)\b", " ".join(each.text for each in sections[TRIPLETS].heading.lines), re.I
            )
            if flag is None:
                raise InputError(f"{sections[TRIPLETS].heading.lines[0]}: 'E-theta flag = on' or 'off' must follow")
            self.etheta = flag[1].lower() == "on"
        readers = {PAIRS: self._read_old_pair, TRIPLETS: self._read_old_triplet, COMBINATIONS: self._read_new}
        for name in (name for name in readers if name in sections):
            for block in sections[name].blocks:
                with at(f"{block.lines[0]} ({shorten(' '.join(block.lines[0].text.split()))})"):
                    readers[name](block)
