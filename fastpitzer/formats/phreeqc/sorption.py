"""The blocks of exchange and surface species, read and written."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from ...chemistry.database import Database
from ...chemistry.equation import format_equation
from ...chemistry.formula import canonical
from ...chemistry.records import Gamma, Provenance, Species
from ...chemistry.sorption import EXCHANGER, SURFACE, binding_of, site_name
from ...errors import InputError, at, shorten
from .association import gamma_lines
from .lines import Line, leading_numbers
from .reactions import SPECIES_OPTIONS, Record, read_records

KINDS = {"exchange": EXCHANGER, "surface": SURFACE}
_OPTIONS = [*SPECIES_OPTIONS, "davies", "offset", "cd_music", "music", "dz"]
# With a Pitzer model PHREEQC itself passes over these, and over the first two numbers of -gamma.
_WITHOUT_EFFECT = {"-davies", "-gamma", "-llnl_gamma", "-dw"}


def read_masters(lines: Sequence[Line], kind: str, provenance: Provenance) -> Iterator[Species]:
    for line in lines:
        with at(line):
            words = line.text.split()
            if len(words) < 2:
                raise InputError(f"expected a site and its master species, not '{shorten(line.text)}'")
            site_name(canonical(words[1]))
        yield Species(canonical(words[1]), provenance, sorbent=kind)


def _unmodelled(record: Record) -> str:
    options = [option for option in record.unread if option not in _WITHOUT_EFFECT]
    options += ["-mole_balance"] * bool(record.mole_balance) + ["-Vm"] * ("vm" in record.numbers)
    options += ["a third number of -gamma"] * any(leading_numbers(record.gamma[1])[0][2:])
    return ", ".join(option + " (CD-MUSIC)" * (option in ("-cd_music", "-music", "-dz")) for option in options)


def read_sorbed(lines: Sequence[Line], provenance: Provenance, associates: bool) -> Iterator[Species]:
    for record in read_records(lines, _OPTIONS):
        with at(record.line):
            species = record.associating_species(provenance) if associates else record.species(provenance)
        if species.gamma == Gamma("wateq"):  # -gamma 0 0 is PHREEQC's older way to ask for Davies's equation
            species = replace(species, gamma=Gamma("davies"))
        if species.reaction:
            yield replace(species, unmodelled=_unmodelled(record))


def write_sorbed(
    database: Database, spell: Callable[[str], str], log_k_lines: Callable[[Species], list[str]]
) -> Iterator[tuple[str, list[str]]]:
    """Each keyword with its lines."""
    modelled = [entry for entry in database.sorbed.values() if not entry.unmodelled]
    for keyword, kind in KINDS.items():
        masters = [entry.name for entry in modelled if entry.sorbent == kind]
        lines = [f"{name} = {name}\n    -log_k 0" for name in masters]
        for entry in modelled:
            if entry.reaction and binding_of(database, entry.name).master.name in masters:
                terms = {
                    each if each in database.sorbed else spell(each): n for each, n in entry.reaction.terms.items()
                }
                if terms[entry.name] != 1:
                    raise InputError(f"PHREEQC needs {entry.name} as a product with a coefficient of 1")
                lines += [format_equation({entry.name: 1.0, **terms}), *log_k_lines(entry), *gamma_lines(entry)]
                lines += ["    -no_check"] * (not entry.reaction.checked)
        yield f"{keyword.upper()}_MASTER_SPECIES", [f"{site_name(name)} {name}" for name in masters]
        yield f"{keyword.upper()}_SPECIES", lines
