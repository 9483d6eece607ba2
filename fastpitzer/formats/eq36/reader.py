"""Reads an EQ3/6 data0 file with Pitzer parameters."""

import contextlib
import re
from dataclasses import replace

from ...chemistry.database import Database
from ...chemistry.equation import check_balance, net_terms
from ...chemistry.formula import ELECTRON, PROTON, WATER
from ...chemistry.records import DebyeHuckel, Phase, Provenance, Range, Reaction, Species
from ...chemistry.temperature import EVERYWHERE, ZERO
from ...errors import InputError, at, shorten, unknown
from . import blocks
from .blocks import Block, number, split_sections
from .grids import Grids, Switches
from .pitzer import PitzerReader
from .substances import Substance, read_substance

_OXYGEN = "O2(g)"  # as a solute, it stands for the fugacity
_AS_ELECTRONS = {WATER: 2.0, PROTON: -4.0, ELECTRON: -4.0}
_ROUNDED_BALANCE = 1e-3  # coefficients have four decimals
_SOURCE = re.compile(r"\s*source\s*[:=]\s*(\S.*)", re.I)


class _Reader:
    def __init__(self, text: str, name: str) -> None:
        title, self.sections = split_sections(text)
        self.name, self.title = name, shorten(title[0].text.strip()) if title else ""
        self.switches = Switches(title)
        parameters = [line for block in self.sections[blocks.MISCELLANEOUS].blocks for line in block.lines]
        self.grids = Grids(self.switches, Block(parameters))
        self._oxygen_log_k = self.grids.named("log k for eh").function
        self.elements = self._read_elements()
        self.solutes: dict[str, Species] = {}  # with those that have no data
        self.species: dict[str, Species] = {}
        self.phases: dict[str, Phase] = {}
        self.without_data: list[str] = []

    def _read_elements(self) -> dict[str, float]:
        weights = {}
        for line in (line for block in self.sections[blocks.ELEMENTS].blocks for line in block.lines):
            with at(line):
                element, weight = [*line.text.split(), ""][:2]
                weights[element] = number(weight)
                if weights[element] <= 0:
                    raise InputError("an atomic weight must be positive")
        return weights

    def cite(self, block: Block) -> str:
        texts = [*block.comments, *(line.text for line in block.lines)]
        source = next((match[1].strip() for text in texts if (match := _SOURCE.match(text))), "")
        return f"EQ3/6 file {self.name} ({self.title})" + f": {source}" * bool(source)

    def _substances(self, section: str) -> list[Substance]:
        grids = None if section == blocks.BASIS else self.grids
        substances = [read_substance(block, grids) for block in self.sections[section].blocks]
        for each in substances:
            for element in each.composition.keys() - self.elements.keys():
                with at(each):
                    raise unknown("element", element, self.elements)
        return substances

    def _provenance(self, each: Substance) -> Provenance:
        return Provenance(self.cite(each.block), Range(temperature=each.log_k.span if each.log_k else None))

    def _reaction(self, each: Substance, own: Species | Phase) -> Reaction | None:
        """For one mole, and with electrons in place of the oxygen. None if it, or what it is made from, has no data."""
        scale = -1.0 / each.reaction[0][1]
        written = net_terms([], [(name, size * scale) for name, size in each.reaction[1:]])
        oxygen = written.pop(_OXYGEN, 0.0)
        terms = net_terms([], [*written.items(), *((name, oxygen * size) for name, size in _AS_ELECTRONS.items())])
        for name in terms.keys() - self.solutes.keys() - {WATER, ELECTRON}:
            raise unknown("aqueous species", name, self.solutes)
        if each.log_k is None or not terms.keys() <= {WATER, ELECTRON, *self.species}:
            return None
        parts = [(own, -1.0), *((self.solutes.get(name, name), size) for name, size in terms.items())]
        check_balance(parts, _ROUNDED_BALANCE)
        log_k = each.log_k.function * scale + self._oxygen_log_k * -oxygen if oxygen else each.log_k.function * scale
        reaction = Reaction({own.name: -1.0, **terms} if isinstance(own, Species) else terms, log_k, checked=False)
        with contextlib.suppress(InputError):
            check_balance(parts)
            return replace(reaction, checked=True)
        return reaction

    def read_species(self) -> None:
        sections = blocks.BASIS, blocks.AUXILIARY, blocks.AQUEOUS
        found = [(name, each) for name in sections for each in self._substances(name)]
        found = [(section, each) for section, each in found if each.name not in (WATER, _OXYGEN)]
        for _, each in found:
            with at(each):
                if each.charge is None or each.name in {ELECTRON, *self.solutes}:
                    raise InputError("its charge is missing" if each.charge is None else "it is defined twice")
            identity = Species(
                each.name, self._provenance(each), stated_charge=each.charge, composition=each.composition
            )
            self.solutes[each.name] = identity
        self.species = {
            each.name: self.solutes[each.name] for name, each in found if each.log_k or name != blocks.AQUEOUS
        }
        for section, each in found:
            with at(each):
                reaction = self._reaction(each, self.solutes[each.name]) if each.reaction else None
            if reaction:
                is_state = section == blocks.AUXILIARY and ELECTRON in reaction.terms
                own = self.solutes[each.name]
                self.species[each.name] = replace(own, reaction=reaction, valence_master=is_state, auxiliary=is_state)
            elif section == blocks.AUXILIARY:
                self.species[each.name] = replace(self.solutes[each.name], auxiliary=True)
            elif section == blocks.AQUEOUS:
                self.species.pop(each.name, None)
                self.without_data.append(each.name)

    def read_phases(self) -> None:
        for section in (blocks.SOLIDS, blocks.GASES):
            is_gas = section == blocks.GASES
            for each in self._substances(section):
                volume, nothing = 0.0 if is_gas else each.volume, Reaction({}, ZERO)
                phase = Phase(
                    each.name, self._provenance(each), each.name, nothing, volume, is_gas, (), each.composition
                )
                with at(each):
                    if each.name in self.phases:
                        raise InputError("it is defined twice")
                    reaction = self._reaction(each, phase)
                if reaction:
                    self.phases[each.name] = replace(phase, reaction=reaction)
                else:
                    self.without_data.append(each.name)

    def debye_huckel(self) -> DebyeHuckel:
        function, span = self.grids.named("debye huckel aphi")
        stated = Range(temperature=span, pressure=(0.0, self.grids.highest_pressure))
        return DebyeHuckel(replace(function, defined=EVERYWHERE), Provenance(self.cite(Block()), stated))


def read_data0(text: str, name: str) -> Database:
    reader = _Reader(text, name)
    reader.read_species()
    reader.read_phases()
    charges = {name: entry.charge for name, entry in reader.solutes.items()}
    pitzer = PitzerReader(reader.switches, charges, reader.grids.limits, reader.cite)
    pitzer.read(reader.sections)
    unread = [name for name in (blocks.LIQUIDS, blocks.SOLID_SOLUTIONS) if reader.sections[name].blocks]
    warnings = [*pitzer.warnings, *(f"its {name} are not read" for name in unread)]
    if reader.without_data:
        warnings.append(f"these have no log K at any temperature, and are left out: {', '.join(reader.without_data)}")
    return Database(
        name,
        reader.title,
        species=reader.species,
        phases=reader.phases,
        parameters={key: each for key, each in pitzer.parameters.items() if reader.species.keys() >= set(each.species)},
        elements=reader.elements,
        etheta=pitzer.etheta,
        scale="none",
        a_phi=reader.debye_huckel(),
        phreeqc_pressure=False,
        pressure_corrections=False,
        warnings=tuple(f"{name}: {warning}" for warning in warnings),
        unread=tuple(unread),
    )
