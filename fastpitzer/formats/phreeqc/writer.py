"""Writes a database as a PHREEQC database."""

import math
import re
from collections.abc import Sequence

from ...chemistry.conventions import alkalinity_of, weighed_as
from ...chemistry.database import SIT, Database
from ...chemistry.equation import format_equation
from ...chemistry.formula import PROTON, WATER, elements_of, key_elements
from ...chemistry.records import SHAPE_OF, Provenance, Species, default_shape
from ...chemistry.stoichiometry import Formation, stoichiometry
from ...chemistry.temperature import ANALYTIC_TERMS, REFERENCE, SIX_TERMS, Interval, TemperatureFunction, anchored
from ...errors import InputError
from ...names import one_line, renaming_notes, safe_names
from ...units import ATMOSPHERE
from .association import gamma_lines, write_b_dot
from .formulas import Formulas
from .gas_pairs import assumed_pairs
from .lines import KEYWORDS
from .rate_blocks import write_rates
from .reactions import PHASE_OPTIONS
from .recasting import Recaster
from .sorption import write_sorbed

_OPTIONS = {"beta0": "B0", "beta1": "B1", "beta2": "B2", "c0": "C0"} | {
    kind: kind.upper() for kind in ("theta", "lambda", "zeta", "psi", "mu", "eta", "epsilon")
}
_STAND_INS = {"H2": "2 H+ + 2 e- = H2", "O2": "2 H2O = O2 + 4 H+ + 4 e-"}
_NEVER = -999.0  # log K of forming what has no data


def _numbers(values: Sequence[float]) -> str:
    return " ".join(repr(float(value)) for value in values)


class _Writer:
    def __init__(self, database: Database, kelvin: Interval | None) -> None:
        self.recaster = Recaster(kelvin)
        self.database, self._rules = database, stoichiometry(database, False)
        self._free = stoichiometry(database, True)
        self.basis = [name for name in database.species if self._free.is_component(name) and name != PROTON]
        self.formulas = Formulas(database, self.basis)
        self.name = self.formulas.of_species
        self.phase_names = safe_names(database.phases, self._phase_name)
        # PHREEQC conserves electrons only if it has both dissolved gases of water.
        self.conserves_electrons = any(map(database.find_species, _STAND_INS))
        self.stand_ins = [
            name
            for name in _STAND_INS
            if (self.conserves_electrons or not database.is_pitzer) and not database.find_species(name)
        ]

    def _six_term(self, function: TemperatureFunction, provenance: Provenance, name: str) -> str:
        function, comment = self.recaster.recast(function, provenance, name)
        return _numbers([function.value, *(map(function.coefficient, SIX_TERMS) if function.terms else ())]) + comment

    def _log_k(
        self, function: TemperatureFunction, provenance: Provenance, name: str, never: float = _NEVER
    ) -> list[str]:
        if not self.recaster.has_data(function):
            return [f"    -log_k {never} # it has no data at these temperatures, and never forms"]
        function, comment = self.recaster.recast(function, provenance, name)
        constant = function.value - sum(size * term(REFERENCE) for term, size in function.terms.items())
        analytic = [constant, *(function.coefficient(term) / scale for term, scale in ANALYTIC_TERMS[1:])]
        return [
            f"    -log_k {function.value!r}",
            *[f"    -analytic {_numbers(analytic)}{comment}"] * bool(function.terms),
        ]

    def log_k_of(self, entry: Species) -> list[str]:
        return self._log_k(entry.reaction.log_k, entry.provenance, entry.name) if entry.reaction else []

    def _phase_name(self, name: str) -> str:
        """PHREEQC takes a line that starts with a keyword, an option or a dash for something else."""
        word = re.sub(r"[\s#;=\\\x00-\x1f]", "_", name).lstrip("-")
        word += "(g)" * (self.database.phases[name].is_gas and "(g)" not in name)
        reserved = not word or word.lower() in {*KEYWORDS, *PHASE_OPTIONS} or word.lower().startswith("include")
        return f"Phase_{word}" if reserved else word

    def _equation(self, formation: Formation, product: str | None, solid: str | None = None) -> str:
        sign = 1.0 if solid else -1.0
        terms = {self.name(name): sign * power for name, power in formation.powers.items()}
        return format_equation({product: 1.0, **terms} if product else terms, solid)

    def _master(self, name: str) -> str:
        """A master species, its alkalinity, and the formula in which an analysis gives its mass."""
        entry = self.database.species[name]
        formula = weighed_as(entry)
        if name in self.formulas.ligands:
            formula = self.formulas.element[name]
        elif isinstance(formula, str):
            formula = self.formulas.respelled(formula, self._free.of_species(name))
        return f"{self.name(name)} {alkalinity_of(entry):g} {formula}"

    def masters(self) -> list[str]:
        hydrogen, oxygen = (self.database.molar_mass(element) for element in "HO")
        lines = [f"H H+ -1 H {hydrogen}", "H(1) H+ -1 0", "E e- 1 0 0", f"O H2O 0 O {oxygen}", "O(-2) H2O 0 0"]
        states = [
            name
            for name in self.database.species
            if self._rules.is_component(name) and name not in [*self.basis, PROTON]
        ]
        for name in self.basis:
            own = self.formulas.element[name]
            if name in self.formulas.ligands:
                lines.append(f"{own} {self._master(name)} {self.database.molar_mass(name)}")
                continue
            (element,) = self.database.species[name].key_atoms
            lines.append(f"{own} {self._master(name)} {self.database.molar_mass(element)}")
            for state in [name, *(state for state in states if name in self._free.of_species(state).powers)]:
                lines.append(f"{own}({self.database.species[state].oxidation_number:g}) {self._master(state)}")
            if self.name(name) in ("CO3-2", "HCO3-"):
                calcite = "Ca0.5(CO3)0.5" if "Ca" in self.formulas.element.values() else "50.05"
                lines.append(f"Alkalinity {self.name(name)} 1 {calcite} 50.05")
        gases = [name for name in map(self.name, [*states, *self.stand_ins]) if not key_elements(name)]
        return lines + [f"{next(iter(elements_of(name)))}(0) {name} 0 {name[0]}" for name in gases]

    def species(self) -> list[str]:
        lines = ["e- = e-", f"{WATER} = {WATER}"]
        for name in self.stand_ins:
            lines += [_STAND_INS[name], "    -log_k -200 # it never forms"]
        for name, entry in self.database.species.items():
            if entry.counts_as:
                raise InputError(f"the export cannot write counts_as, which {name} has; suppress it")
            formation = (self._free if self._rules.is_component(name) else self._rules).of_species(name)
            if name in formation.powers:
                lines.append(f"{self.name(name)} = {self.name(name)}")
            else:
                lines += [
                    self._equation(formation, self.name(name)),
                    *self._log_k(formation.log_k, entry.provenance, name),
                ]
                lines += ["    -no_check"] * bool(entry.reaction and not entry.reaction.checked)
            lines += gamma_lines(entry)
            if entry.has_own_volume:
                lines.append(
                    f"    {'-Vm' if entry.volume else '-Millero'} {_numbers(entry.volume or entry.millero_volume)}"
                )
        return lines

    def phases(self) -> list[str]:
        lines = []
        for phase in self.database.phases.values():
            formation = self._rules.of_phase(phase)
            log_k = formation.log_k * -1.0 + anchored(math.log10(ATMOSPHERE) * phase.is_gas)
            name = self.phase_names[phase.name]
            formula = self.formulas.of_phase(phase)
            lines += [
                name,
                "    " + self._equation(formation, None, formula),
                *self._log_k(log_k, phase.provenance, name, -_NEVER),
            ]
            lines += [f"    -Vm {phase.volume!r}"] * bool(
                phase.volume and self.database.pressure_corrections is not False
            )
            lines += ["    -no_check"] * (not phase.reaction.checked)
            if phase.critical_point:
                kelvin, bar, acentric = phase.critical_point
                lines.append(f"    -T_c {kelvin!r}; -P_c {bar / ATMOSPHERE!r}; -Omega {acentric!r}")
        return lines

    def gas_pairs(self) -> list[str]:
        real_gases = [name for name, phase in self.database.phases.items() if phase.critical_point]
        pairs = {**dict.fromkeys(assumed_pairs(real_gases), 0.0), **self.database.gas_pairs}.items()
        names = self.phase_names
        return [f"{names[a]} {names[b]} {value!r}" for (a, b), value in pairs if a in names and b in names]

    def model(self) -> tuple[str, list[str]]:
        if self.database.is_pitzer:
            return "PITZER", self._switches() + self._parameters()
        if self.database.a_phi and self.database.a_phi.function is not None:
            raise InputError("PHREEQC takes a database's own A_phi only with the Pitzer model")
        if self.database.activity_model == SIT:
            return "SIT", self._parameters() or ["-epsilon"]
        return "LLNL_AQUEOUS_MODEL_PARAMETERS", write_b_dot(self.database.b_dot)

    def _switches(self) -> list[str]:
        database = self.database
        lines = [f"-MacInnes {database.scale == 'macinnes'}", f"-use_etheta {database.etheta is not False}"]
        lines += ["-redox true"] * self.conserves_electrons
        if database.a_phi and database.a_phi.function is not None:
            lines += ["-APHI", "    " + self._six_term(database.a_phi.function, database.a_phi.provenance, "A_phi")]
        return lines

    def _parameters(self) -> list[str]:
        database, lines = self.database, []
        blocks: dict[str, dict[frozenset[str], str]] = {}
        alphas: dict[tuple[str, ...], dict[str, float]] = {}
        for parameter in database.parameters.values():
            if parameter.key[0] not in _OPTIONS:
                continue
            species = tuple(sorted(parameter.species, key=lambda name: (-database.charge(name), name)))
            function = database.as_kind(parameter, "cphi") if parameter.key[0] == "c0" else parameter.function
            block = blocks.setdefault(_OPTIONS[parameter.key[0]], {})
            if frozenset(species) in block:
                raise InputError(f"PHREEQC cannot hold {parameter} beside another {parameter.kind} of the same species")
            block[frozenset(species)] = " ".join(
                [*map(self.name, species), self._six_term(function, parameter.provenance, str(parameter))]
            )
            if parameter.kind in SHAPE_OF:
                alphas.setdefault(species, {})[SHAPE_OF[parameter.kind]] = database.shape(parameter)
        for option, block in blocks.items():
            lines += [f"-{option}", *(f"    {line}" for line in block.values())]
        lines += ["-ALPHAS"] * bool(alphas)
        for species, given in alphas.items():
            charges = [database.charge(name) for name in species]
            values = [given.get(kind, default_shape(kind, charges)) for kind in ("alpha1", "alpha2")]
            lines.append(f"    {' '.join(map(self.name, species))} {_numbers(values)}")
        return lines


def write_phreeqc_database(database: Database, kelvin: Interval | None = None) -> tuple[str, list[str]]:
    """The text, and what its user should know. `kelvin` spans the temperatures that it is wanted for."""
    if extended := [str(each) for each in database.parameters.values() if each.kind == "c1" and each.function]:
        raise InputError(f"PHREEQC has no C1 term, so it cannot hold {', '.join(extended)}")
    if not {PROTON, "OH-"} <= database.species.keys():
        raise InputError(f"PHREEQC needs H+ and OH-, which {database.name} does not both have")
    writer = _Writer(database, kelvin)
    blocks = [
        ("SOLUTION_MASTER_SPECIES", writer.masters()),
        ("SOLUTION_SPECIES", writer.species()),
        ("PHASES", writer.phases()),
        writer.model(),
        ("GAS_BINARY_PARAMETERS", writer.gas_pairs()),
        *write_sorbed(database, writer.name, writer.log_k_of),
        *write_rates(database),
    ]
    comments = [f"{database.name}, written by fastpitzer. PHREEQC enforces none of the ranges.", "Sources:"]
    comments += dict.fromkeys(f"  {origin.citation} ({origin.status}; {origin.range})" for origin in database.origins)
    notes = renaming_notes(writer.formulas.changed | writer.phase_names) + writer.recaster.notes()
    if database.scale == "nbs":
        notes.append("PHREEQC has no NBS scale, so its pH and single-ion values will be unscaled")
    if database.unread:
        notes.append(f"these parts of the original are not read, and so are left out: {', '.join(database.unread)}")
    if left_out := [name for name, entry in database.sorbed.items() if entry.unmodelled]:
        notes.append(f"these sorbed species use options that are not modelled, and are left out: {', '.join(left_out)}")
    if ideal := [name for name, phase in database.phases.items() if phase.is_gas and not phase.critical_point]:
        notes.append(f"PHREEQC takes these gases as ideal, since they have no critical constants: {', '.join(ideal)}")
    lines = [f"# {one_line(comment)}" for comment in [*comments, *notes]]
    for keyword, block in blocks:
        lines += ["", keyword, *block] * bool(block)
    return "\n".join([*lines, "END", ""]), notes
