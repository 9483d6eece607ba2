"""Reads a PHREEQC database, or an add-on to one."""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ...chemistry.conventions import usual_alkalinity, usual_formula
from ...chemistry.database import ION_ASSOCIATION, PITZER, SIT, Database
from ...chemistry.equation import check_balance
from ...chemistry.formula import ELECTRON, PROTON, WATER, canonical, elements_of
from ...chemistry.records import BDot, NamedExpression, Phase, Provenance, Rate, Species
from ...chemistry.sorption import binding_of
from ...errors import InputError, at, shorten, unknown
from .association import read_b_dot
from .gas_pairs import assumed_pairs
from .lines import Line, Splicer, leading_numbers
from .pitzer_block import PitzerBlocks
from .rate_blocks import PROGRAM_KEYWORDS, TABLE_KEYWORD, read_programs, read_rate_parameters
from .reactions import NAMED_OPTIONS, PHASE_OPTIONS, SPECIES_OPTIONS, read_records
from .sorption import KINDS, read_masters, read_sorbed

_DEFINES_PROTON = re.compile(r"(1\.?0*)?\s*H\+1?\s*=\s*(1\.?0*)?\s*H\+1?")
_MODELLED = ("solution_species", "solution_master_species", "phases", "pitzer", "sit")

Block = tuple[Line, list[Line]]


def _blocks(path: Path, text: str, warnings: list[str]) -> tuple[list[Block], bool]:
    """The blocks, and whether they make a whole database: one that defines H+.

    A whole database ends at its first END. An add-on is meant for an input file, where END only
    separates simulations, so it is read through.
    """
    blocks: list[Block] = []
    is_whole = False
    lines = Splicer().lines(path, text)
    for line in lines:
        if line.keyword == "end" and is_whole:
            if lost := _first_modelled(lines):
                warnings.append(f"{lost}: this block is dropped, as in PHREEQC, because it follows the END of {line}")
            break
        if line.keyword:
            blocks.append((line, []))
        elif blocks:
            blocks[-1][1].append(line)
            is_whole |= blocks[-1][0].keyword == "solution_species" and bool(_DEFINES_PROTON.fullmatch(line.text))
        elif not warnings:
            warnings.append(f"{line}: the text before the first keyword is dropped, as in PHREEQC")
    return blocks, is_whole


def _first_modelled(lines: Iterator[Line]) -> Line | None:
    try:
        return next((line for line in lines if line.text.lower() in _MODELLED), None)
    except InputError:  # free text after END may look like an include
        return None


class _Reader:
    def __init__(self, provenance: Provenance, warnings: list[str], model: str) -> None:
        self.provenance, self.warnings, self._associates = provenance, warnings, model == ION_ASSOCIATION
        self.b_dot: BDot | None = None
        self.rates: dict[str, Rate] = {}
        self.rate_parameters: dict[tuple[str, str], tuple[float, ...]] = {}
        self.species: dict[str, Species] = {}
        self.phases: dict[str, Phase] = {}
        self.sorbed: dict[str, Species] = {}
        self.sorption_faults: list[str] = []
        self.named: dict[str, NamedExpression] = {}
        self.masters: dict[str, str] = {}
        self.conventions: dict[str, tuple[float, str]] = {}  # by master species: its alkalinity, and its mass's formula
        self.gas_pairs: dict[tuple[str, str], float] = {}
        self.unread: dict[str, None] = {}
        self.elements: dict[str, float] = {}
        self.mole_balances: dict[str, tuple[str, Line]] = {}
        self.references: list[tuple[Line, str]] = []
        self.pitzer = PitzerBlocks(provenance, warnings)

    def read(self, keyword: str, lines: list[Line]) -> None:
        if keyword == "solution_master_species":
            for line in lines:
                with at(line):
                    self._read_master(line)
        elif keyword == "solution_species":
            self._read_species(lines)
        elif keyword == "phases":
            self._read_phases(lines)
        elif keyword.startswith("named_"):
            for record in read_records(lines, NAMED_OPTIONS):
                self.named[record.line.text.split()[0].casefold()] = record.expression()
        elif keyword in (PITZER, SIT):
            self.pitzer.read(lines)
        elif keyword == "gas_binary_parameters":
            for line in lines:
                with at(line):
                    self._read_gas_pair(line.text.split())
        elif keyword.partition("_")[0] in KINDS and keyword.endswith("_species"):
            self._read_sorption(keyword, lines)
        elif lines:
            self._read_other(keyword, lines)

    def _read_other(self, keyword: str, lines: list[Line]) -> None:
        if keyword.startswith("llnl_") and self._associates:
            self.b_dot = read_b_dot(lines, self.provenance)
        elif keyword in PROGRAM_KEYWORDS:
            self.rates |= read_programs(keyword, lines, self.provenance)
        elif keyword.startswith(TABLE_KEYWORD):
            self.rate_parameters |= read_rate_parameters(keyword, lines)
        else:
            self.unread[keyword.upper()] = None

    def _read_sorption(self, keyword: str, lines: list[Line]) -> None:
        kind = KINDS[keyword.partition("_")[0]]
        entries = (
            read_masters(lines, kind, self.provenance)
            if "master" in keyword
            else read_sorbed(lines, self.provenance, self._associates)
        )
        try:
            self.sorbed |= {entry.name: entry for entry in entries}
        except InputError as error:
            self.sorption_faults.append(str(error))

    def sound_sorbed(self, own: Database, beneath: Database) -> dict[str, Species]:
        """A fault here must not stop a calculation without sorbents, so it is kept for one that has them."""
        sorbed = {**beneath.sorbed, **self.sorbed}
        merged = Database("", species={**beneath.species, **own.species}, sorbed=sorbed)
        try:
            for name, entry in self.sorbed.items():
                with at(f"{own.name}: {name}"):
                    binding_of(merged, name)
                    terms = entry.reaction.terms if entry.reaction else {}
                    for term in terms:
                        merged.referenced_phase(term)
                    if entry.reaction and entry.reaction.checked:
                        check_balance(
                            (merged.species.get(merged.find_species(term) or "", term), size)
                            for term, size in terms.items()
                        )
        except InputError as error:
            self.sorption_faults.append(str(error))
        if self.sorption_faults:
            self.unread["exchange and surface species"] = None
        return {} if self.sorption_faults else self.sorbed

    def _read_gas_pair(self, words: list[str]) -> None:
        numbers = leading_numbers(" ".join(words[2:]))[0]
        if not numbers:
            raise InputError("expected two gases and their binary parameter")
        self.gas_pairs[min(words[:2]), max(words[:2])] = numbers[0]

    def _read_master(self, line: Line) -> None:
        words = line.text.split()
        if len(words) < 3:
            raise InputError(f"expected an element, its master species and an alkalinity, not '{shorten(line.text)}'")
        label = words[0].replace("(+", "(")
        self.masters[label] = canonical(words[1])
        alkalinity = leading_numbers(words[2])[0]
        # An oxidation state's line takes precedence over its element's.
        if alkalinity and label != "Alkalinity" and ("(" in label or self.masters[label] not in self.conventions):
            self.conventions[self.masters[label]] = alkalinity[0], "".join(words[3:4])
        weight = leading_numbers(" ".join(words[4:5]))[0]
        if weight and "(" not in label and label not in ("E", "Alkalinity"):
            self.elements[label] = weight[0]

    def _read_species(self, lines: list[Line]) -> None:
        for record in read_records(lines, SPECIES_OPTIONS):
            with at(record.line):
                species = (record.associating_species if self._associates else record.species)(self.provenance)
            self.unread |= dict.fromkeys(record.unread)
            if self.species.get(species.name, species) != species:
                self.warnings.append(f"{record.line}: {species.name} is defined again; the earlier entry is dropped")
            self.mole_balances.pop(species.name, None)
            if species.name not in (WATER, ELECTRON):
                self.species[species.name] = species
                self.references += [
                    (record.line, name) for name in (species.reaction.terms if species.reaction else ())
                ]
                if record.mole_balance:
                    self.mole_balances[species.name] = record.mole_balance, record.line

    def _read_phases(self, lines: list[Line]) -> None:
        for record in read_records(lines, PHASE_OPTIONS):
            if not record.equation and self._associates and record.line is lines[-1]:
                self.warnings.append(f"{record.line}: '{shorten(record.line.text)}' has no equation, and is dropped")
                continue
            with at(record.line):
                phase = record.phase(self.provenance)
            if self.phases.get(phase.name.casefold(), phase) != phase:
                self.warnings.append(f"{record.line}: {phase.name} is defined again; the earlier entry is dropped")
            self.phases[phase.name.casefold()] = phase
            self.references += [(record.line, name) for name in phase.reaction.terms]

    def finish_species(self, beneath: Database) -> dict[str, Species]:
        masters = {**beneath.masters, **self.masters}
        species = dict(self.species)
        for name in {name for label, name in masters.items() if "(" in label} & species.keys():
            species[name] = replace(species[name], valence_master=species[name].reaction is not None)
        for name in self.conventions.keys() & species.keys() - {PROTON}:
            alkalinity, formula = self.conventions[name]
            weighed = (
                formula if formula[:1].isalpha() or formula[:1] == "[" else next(iter(leading_numbers(formula)[0]), 0)
            )
            if alkalinity != usual_alkalinity(name):
                species[name] = replace(species[name], alkalinity=alkalinity)
            if weighed and weighed != usual_formula(species[name]):
                species[name] = replace(species[name], weighed_as=weighed)
        for name, (formula, line) in self.mole_balances.items():
            counts: dict[str, float] = {}
            with at(line):
                for label, atoms in elements_of(formula).items():
                    label = label.replace("(+", "(")
                    if label not in masters:
                        raise unknown("element", label, masters)
                    if masters[label] not in (PROTON, WATER):
                        per_master = elements_of(masters[label]).get(label.split("(")[0], 1.0) or 1.0
                        counts[masters[label]] = counts.get(masters[label], 0.0) + atoms / per_master
            species[name] = replace(species[name], counts_as=counts)
        return species

    def check_names(self, own: Database, beneath: Database) -> None:
        """Here, while the lines are known."""
        merged = Database("", species={**beneath.species, **own.species}, phases={**beneath.phases, **own.phases})
        for line, name in self.references:
            if name not in merged.species:
                with at(line):
                    merged.referenced_phase(name)
        for key, parameter in own.parameters.items():
            for name in set(parameter.species) - merged.species.keys():
                with at(self.pitzer.lines[key]):
                    merged.species_name(name)


def _stated_model(path: Path, blocks: list[Block], is_whole: bool) -> str | None:
    """None for an add-on that suits any."""
    stated = {line.keyword for line, _ in blocks} & {PITZER, SIT}
    if len(stated) > 1:
        raise InputError(f"{path}: it has both a PITZER and a SIT block, and the two models cannot be mixed")
    return stated.pop() if stated else ION_ASSOCIATION if is_whole else None


def read_phreeqc_database(path: Path, text: str, beneath: Database | None) -> Database:
    warnings: list[str] = []
    blocks, is_whole = _blocks(path, text, warnings)
    if not blocks:
        raise InputError(f"{path}: it has no PHREEQC keyword, so it is no database")
    if not is_whole and beneath is None:
        raise InputError(
            f"{path}: it does not define H+, so it is an add-on; put it after the database that it extends, "
            f'as in ["pitzer.dat", "{path.name}"]'
        )
    beneath, stated = beneath or Database(""), _stated_model(path, blocks, is_whole)
    model = stated or beneath.activity_model or PITZER
    digest = hashlib.sha256("\n".join(line.text for _, lines in blocks for line in lines).encode()).hexdigest()
    reader = _Reader(Provenance(f"PHREEQC database {path.name} (content digest {digest[:12]})"), warnings, model)
    for line, lines in blocks:
        reader.read(line.keyword or "", lines)
    pitzer = reader.pitzer
    real_gases = [each.name for each in [*beneath.phases.values(), *reader.phases.values()] if each.critical_point]
    default = (is_whole and model == PITZER) or None
    macinnes, etheta = (default if switch is None else switch for switch in (pitzer.macinnes, pitzer.etheta))
    database = Database(
        path.name,
        species=reader.finish_species(beneath),
        phases={phase.name: phase for phase in reader.phases.values()},
        parameters=pitzer.parameters,
        elements=reader.elements,
        gas_pairs={**assumed_pairs(real_gases), **beneath.gas_pairs, **reader.gas_pairs},
        unread=tuple(reader.unread),
        rates=reader.rates,
        rate_parameters=reader.rate_parameters,
        activity_model=None if stated == PITZER else stated,
        b_dot=reader.b_dot,
        etheta=etheta,
        scale=None if macinnes is None else "macinnes" if macinnes else "none",
        a_phi=pitzer.a_phi,
        phreeqc_pressure=False if reader.b_dot else is_whole or None,
        pressure_corrections=False if reader.b_dot else None,
        named_expressions=reader.named,
        masters=reader.masters,
        warnings=tuple(warnings),
    )
    reader.check_names(database, beneath)
    sorbed = reader.sound_sorbed(database, beneath)
    return replace(database, sorbed=sorbed, sorption_faults=tuple(reader.sorption_faults), unread=tuple(reader.unread))
