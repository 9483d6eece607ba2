"""The blocks SOLUTION_SPECIES, PHASES and NAMED_EXPRESSIONS."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from ...chemistry.equation import net_terms, parse_equation
from ...chemistry.records import ADDED_CONSTANT, Gamma, NamedExpression, Phase, Provenance, Reaction, Species
from ...chemistry.temperature import LN10, ZERO, TemperatureFunction, analytic, anchored, van_t_hoff
from ...errors import InputError, at, shorten
from ...units import ATMOSPHERE
from .lines import Line, leading_numbers, match_option

GAS_CONSTANT = 8.31470  # PHREEQC's, not the CODATA value

# In PHREEQC's order: the first option that starts with an abbreviation wins.
_LOG_K = "log_k logk delta_h deltah analytical_expression a_e ae"
SPECIES_OPTIONS = (
    f"no_check check gamma mb mass_balance {_LOG_K} mole_balance llnl_gamma co2_llnl_gamma activity_water "
    "add_logk add_log_k add_constant dw erm_ddl millero vm viscosity"
).split()
PHASE_OPTIONS = f"no_check check {_LOG_K} add_logk add_log_k add_constant t_c p_c omega vm".split()
NAMED_OPTIONS = f"{_LOG_K} ln_alpha1000 add_logk add_log_k add_constant vm".split()
_SYNONYMS = {
    "logk": "log_k",
    "deltah": "delta_h",
    "a_e": "analytical_expression",
    "ae": "analytical_expression",
    "mb": "mole_balance",
    "mass_balance": "mole_balance",
    "add_log_k": "add_logk",
}
_MOST_NUMBERS = {"log_k": 1, "delta_h": 1, "add_constant": 1, "analytical_expression": 6, "ln_alpha1000": 6}
_MOST_NUMBERS |= {"vm": 10, "millero": 6, "t_c": 1, "p_c": 1, "omega": 1}
GAMMA_FORMS = {"davies": "davies", "gamma": "wateq", "llnl_gamma": "b-dot", "co2_llnl_gamma": "b-dot-co2"}
_VM = (0.0,) * 9 + (1.0,)  # the defaults of an aqueous -Vm


@dataclass
class Record:
    """One species, phase or named expression, as its lines are read."""

    line: Line
    equation: str = ""
    numbers: dict[str, list[float]] = field(default_factory=dict)
    named_terms: list[tuple[str, float]] = field(default_factory=list)
    checked: bool = True
    mole_balance: str = ""
    gamma: tuple[str, str] = ("", "")  # the last such option, and what follows it
    unread: list[str] = field(default_factory=list)

    def set(self, option: str, text: str) -> None:
        option = _SYNONYMS.get(option, option)
        if option in _MOST_NUMBERS:
            self._set_numbers(option, text)
        elif option == "add_logk":
            if not text:
                raise InputError("-add_logk needs the name of an expression")
            name = text.split()[0]
            self.named_terms.append((name.casefold(), (leading_numbers(text[len(name) :])[0] or [1.0])[0]))
        elif option in ("check", "no_check"):
            self.checked = option == "check"
        elif option == "mole_balance":
            self.mole_balance = "".join(text.split()[:1])
        else:
            self.gamma = (option, text) if option in GAMMA_FORMS else self.gamma
            self.unread.append(f"-{option}")

    def _set_numbers(self, option: str, text: str) -> None:
        if option == "delta_h":  # PHREEQC overlooks a unit that is joined to its number, which is harmless only for kJ
            text = re.sub(r"(?i)(?<=[\d.])kJ(/mol)?$", "", text)
        numbers, words = leading_numbers(text)
        if not numbers:
            raise InputError(f"-{option} needs a number, not '{shorten(text)}'")
        numbers = numbers[: _MOST_NUMBERS[option]]
        unit = words[0].lower() if words else ""
        if option == "delta_h" and unit[:1].isalpha():
            numbers[0] *= (1.0 if unit[0] == "k" else 1e-3) * (4.184 if "c" in unit else 1.0)
        elif option == "vm" and len(numbers) == 1:
            numbers[0] *= 1e3 if unit.startswith("dm3") else 1e6 if unit.startswith("m3") else 1.0
        elif option == "add_constant":
            self.named_terms.append((ADDED_CONSTANT, numbers[0]))
        elif option == "ln_alpha1000":
            option, numbers = "analytical_expression", [size / (1000.0 * LN10) for size in numbers]
        self.numbers[option] = numbers

    def _first(self, option: str) -> float:
        return self.numbers.get(option, [0.0])[0]

    def _by_enthalpy(self) -> TemperatureFunction:
        return van_t_hoff(self._first("log_k"), self._first("delta_h"), GAS_CONSTANT)

    def expression(self) -> NamedExpression:
        function = analytic(self.numbers.get("analytical_expression", ()))
        return NamedExpression(function, ZERO if function else self._by_enthalpy(), tuple(self.named_terms))

    def log_k(self) -> TemperatureFunction:
        own = self.expression()
        return own.analytic + own.by_enthalpy

    def _reaction(self, terms: dict[str, float], of_gas: bool = False) -> Reaction:
        # PHREEQC's gases are at 1 atm; ours at 1 bar.
        gases = sum(size for name, size in terms.items() if name.lower().endswith("(g)")) - of_gas
        log_k = self.log_k() + anchored(gases * math.log10(ATMOSPHERE)) if gases else self.log_k()
        return Reaction(terms, log_k, False, self.checked, tuple(self.named_terms))

    def associating_species(self, provenance: Provenance) -> Species:
        """With the options that only an ion-association model reads."""
        if "-activity_water" in self.unread:
            raise InputError("-activity_water, which is for isotopes, is not modelled")
        self.unread = [option for option in self.unread if option[1:] not in GAMMA_FORMS]
        option, text = self.gamma
        numbers = leading_numbers(text)[0][: {"gamma": 2, "llnl_gamma": 1}.get(option, 0)]
        return replace(self.species(provenance), gamma=Gamma(GAMMA_FORMS[option], *numbers) if option else None)

    def species(self, provenance: Provenance) -> Species:
        left, right = parse_equation(self.equation)
        name, terms = right[0][0], net_terms(left, right)
        if terms and name not in terms:
            raise InputError(f"{name}, the species defined, cancels out of its own equation")
        reaction = self._reaction(terms) if terms else None
        volume, millero = self.numbers.get("vm", [0.0]), self.numbers.get("millero", [0.0])
        if volume[0]:
            return Species(name, provenance, reaction, volume=(*volume, *_VM[len(volume) :]))
        return Species(name, provenance, reaction, millero_volume=(*millero, *[0.0] * 6)[:6] if millero[0] else ())

    def phase(self, provenance: Provenance) -> Phase:
        name = self.line.text.split()[0]
        ((formula, coefficient), *left), right = parse_equation(self.equation)
        if coefficient != 1:
            raise InputError(f"the equation of {name} must start with its formula, with a coefficient of 1")
        is_gas = "t_c" in self.numbers or "(g)" in name.lower() or formula.lower().endswith("(g)")
        reaction = self._reaction(net_terms(left, right), is_gas)
        critical = (self._first("t_c"), self._first("p_c") * ATMOSPHERE, self._first("omega"))
        return Phase(name, provenance, formula, reaction, self._first("vm"), is_gas, critical * all(critical[:2]))


def read_records(lines: Sequence[Line], options: Sequence[str]) -> Iterator[Record]:
    """A species starts at its equation, a named expression at its name, and a phase at a name and an equation."""
    record = None
    for line in lines:
        with at(line):
            option, rest = match_option(line.text, options)
            if option and record is None:
                raise InputError(f"-{option} stands before the entry that it belongs to")
            if option and record:
                record.set(option, rest)
                continue
            if options is PHASE_OPTIONS and record and not record.equation:
                if "=" not in rest:
                    raise InputError(f"expected the equation of {record.line.text.split()[0]}, not '{shorten(rest)}'")
                record.equation = rest
                continue
        if record:
            yield record
        record = Record(line, "" if options is PHASE_OPTIONS or options is NAMED_OPTIONS else line.text)
    if record:
        yield record
