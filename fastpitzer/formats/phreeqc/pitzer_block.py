"""The blocks PITZER and SIT."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ...chemistry.formula import canonical, charge_of
from ...chemistry.records import SPECIES_COUNT, DebyeHuckel, Parameter, ParameterKey, Provenance
from ...chemistry.temperature import anchored, six_term
from ...errors import InputError, at, shorten
from .lines import Line, boolean, leading_numbers, match_option

_OPTIONS = [
    "b0", "b1", "b2", "c0", "theta", "lamda", "zeta", "psi", "macinnes", "macinnis", "mac", "redox", "pe",
    "alphas", "mu", "eta", "etheta", "use_etheta", "lambda", "aphi", "epsilon", "epsilon1",
]  # fmt: skip
KINDS = {"b0": "beta0", "b1": "beta1", "b2": "beta2", "c0": "cphi", "lamda": "lambda"} | {
    kind: kind for kind in ("theta", "lambda", "zeta", "psi", "mu", "eta", "epsilon")
}


@dataclass
class PitzerBlocks:
    """What the PITZER or SIT blocks of one file say. A switch is None until a line sets it."""

    provenance: Provenance
    warnings: list[str]
    parameters: dict[ParameterKey, Parameter] = field(default_factory=dict)
    lines: dict[ParameterKey, Line] = field(default_factory=dict)
    macinnes: bool | None = None
    etheta: bool | None = None
    a_phi: DebyeHuckel | None = None

    def read(self, lines: Sequence[Line]) -> None:
        current = None
        for line in lines:
            with at(line):
                option, rest = match_option(line.text, _OPTIONS)
                if option == "epsilon1":
                    raise InputError("-epsilon1, a coefficient that depends on the ionic strength, is not modelled")
                if option is None:
                    self._read_data(current, line)
                elif option in KINDS or option in ("alphas", "aphi"):
                    current = option
                    if rest:
                        self.warnings.append(
                            f"{line}: '{shorten(rest)}' is dropped, as in PHREEQC, because it is on the line of "
                            f"-{option.upper()}; move it to the next line"
                        )
                else:
                    current = None
                    self._set_switch(option, rest, line)

    def _set_switch(self, option: str, text: str, line: Line) -> None:
        if text[:1].lower() in ("n", "0") or text.lower().startswith("off"):
            self.warnings.append(f"{line}: '{shorten(text)}' counts as true, as in PHREEQC; only 'false' is false")
        if option.startswith("mac"):
            self.macinnes = boolean(text)
        elif option.endswith("etheta"):
            self.etheta = boolean(text)

    def _read_data(self, option: str | None, line: Line) -> None:
        if option is None:
            raise InputError(f"'{shorten(line.text)}' follows no option such as -B0")
        count = {"aphi": 0, "alphas": 2}.get(option, SPECIES_COUNT.get(KINDS.get(option, ""), 0))
        words = line.text.split()
        species = tuple(map(canonical, words[:count]))
        numbers, rest = leading_numbers(" ".join(words[count:]))
        if not numbers:
            raise InputError(f"-{option.upper()} takes {count} species and then numbers, not '{shorten(line.text)}'")
        most = {"alphas": 2, "epsilon": 5}.get(option, 6)
        if rest or any(numbers[most:]):
            dropped = " ".join(words[count + min(most, len(numbers)) :])
            self.warnings.append(f"{line}: '{shorten(dropped)}' at the end of the line is dropped, as in PHREEQC")
        if option == "aphi":
            self.a_phi = DebyeHuckel(six_term(numbers[:most]), self.provenance)
        elif option == "alphas":
            for kind, value in zip(("alpha1", "alpha2"), [*numbers, 0.0], strict=False):
                self._add(Parameter(kind, species, anchored(value), self.provenance, order_matters=True), line)
        else:
            if option == "c0" and not all(map(charge_of, species)):
                raise InputError("-C0 needs two ions")
            self._add(Parameter(KINDS[option], species, six_term(numbers[:most]), self.provenance), line)

    def _add(self, parameter: Parameter, line: Line) -> None:
        # PHREEQC keys an entry by the set of its names, so (A, A, B) and (A, B, B) collide.
        names = sorted(set(parameter.species))
        rivals = [(parameter.kind, *sorted([*names, name])) for name in names] if len(names) == 2 else []
        for key in {parameter.key, *(rivals if len(parameter.species) == 3 else [])} & self.parameters.keys():
            earlier = self.parameters.pop(key)
            if (earlier.function, key) != (parameter.function, parameter.key):
                self.warnings.append(f"{line}: {parameter} replaces {earlier} of line {self.lines[key].number}")
        self.parameters[parameter.key] = parameter
        self.lines[parameter.key] = line
