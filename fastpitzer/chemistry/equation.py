"""Chemical equations, read as PHREEQC reads them: blanks mean nothing."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

from ..errors import InputError, shorten
from ..text import plain
from .formula import WATER, canonical, charge_of, elements_of, unbracketed
from .records import Phase, Species

Terms = list[tuple[str, float]]

_NAME = re.compile(r"((?:[A-Za-z(]|\[[^\]]*\])(?:[^-+\[]|\[[^\]]*\])*)")
_COEFFICIENT = re.compile(r"([-+]?)(\d+\.?\d*|\.\d+)?", re.A)
_LONGEST = 5000


def _parse_side(text: str) -> Terms:
    # Between two names stand the first one's charge and, from the last sign on, the next coefficient.
    pieces = _NAME.split(text)
    terms = []
    coefficient = pieces[0]
    for index in range(1, len(pieces), 2):
        following = pieces[index + 1]
        cut = len(following) if index + 2 == len(pieces) else max(following.rfind("+"), following.rfind("-"), 0)
        match = _COEFFICIENT.fullmatch(coefficient)
        if match is None or not re.fullmatch(r"\+*|-*|[-+](\d+\.?\d*|\.\d+)", following[:cut], re.A):
            raise InputError(f"cannot read the term '{shorten(coefficient + pieces[index] + following[:cut])}'")
        value = float(match[1] + (match[2] or "1"))
        if not abs(value) < 1e6:
            raise InputError(f"the coefficient of {pieces[index]} is too large")
        terms.append((canonical(pieces[index] + following[:cut]), value))
        coefficient = following[cut:]
    if not terms:
        raise InputError("a side of the equation is empty")
    return terms


def parse_equation(text: str) -> tuple[Terms, Terms]:
    """The (name, coefficient) pairs on the left and on the right."""
    sides = unbracketed("".join(plain(text).split())).split("=")
    if len(sides) != 2 or len(text) > _LONGEST:
        raise InputError(f"'{shorten(text.strip())}' is not an equation with one '='")
    return _parse_side(sides[0]), _parse_side(sides[1])


def net_terms(left: Terms, right: Terms) -> dict[str, float]:
    """Coefficients by name, products positive."""
    net: defaultdict[str, float] = defaultdict(float)
    for sign, side in ((-1.0, left), (1.0, right)):
        for name, coefficient in side:
            net[name] += sign * coefficient
    return {name: coefficient for name, coefficient in net.items() if abs(coefficient) > 1e-12}


def check_balance(terms: Iterable[tuple[str | Species | Phase, float]], tolerance: float = 1e-7) -> None:
    """Text is a formula."""
    excess: defaultdict[str, float] = defaultdict(float)
    for each, coefficient in terms:
        charge, atoms = (charge_of(each), elements_of(each)) if isinstance(each, str) else (each.charge, each.atoms)
        excess["charge"] += coefficient * charge
        for element, count in atoms.items():
            excess[element] += coefficient * count
    wrong = [f"{what} by {amount:+.6g}" for what, amount in excess.items() if not abs(amount) < tolerance]
    if wrong:
        raise InputError("the reaction does not balance: the products differ in " + ", ".join(wrong))


def decimal(value: float) -> str:
    return f"{value:.14f}".rstrip("0").rstrip(".")


def _format_side(terms: Terms) -> str:
    return " + ".join(name if value == 1 else f"{decimal(value)} {name}" for name, value in terms)


def format_equation(terms: Mapping[str, float], solid: str | None = None) -> str:
    left = [(name, -value) for name, value in terms.items() if value < 0]
    right = [(name, value) for name, value in terms.items() if value > 0]
    if not right or not (left or solid):  # only a reaction that is not checked can lack a side
        left, right = [*left, (WATER, 1.0)], [*right, (WATER, 1.0)]
    return f"{_format_side([(solid, 1.0), *left] if solid else left)} = {_format_side(right)}"
