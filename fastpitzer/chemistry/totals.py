"""How much each species counts towards the total of an element or an oxidation state."""

import re
from collections.abc import Iterable

from .database import Database
from .formula import canonical
from .stoichiometry import stoichiometry


def oxidation_states(database: Database, species: str) -> dict[str, float]:
    """The atoms in each, as Fe(3). A component of several elements stands for itself."""
    states: dict[str, float] = {}
    entry = database.species[species]
    parts = entry.counts_as or stoichiometry(database, False).of_species(species).solutes
    for name, count in parts.items():
        entry = database.species[name]
        own = entry.key_atoms or (entry.atoms if canonical(name) in ("H2", "O2") else {})
        number = entry.oxidation_number if len(entry.key_atoms) == 1 else 0
        labels = {f"{element}({number:g})": atoms for element, atoms in own.items()} if len(own) < 2 else {name: 1.0}
        states |= {label: states.get(label, 0.0) + count * atoms for label, atoms in labels.items()}
    return states


def weights_in_total(database: Database, species: Iterable[str], label: str) -> dict[str, float]:
    """For a label such as Fe or Fe(+3), in any case. Water itself is left out."""
    label = re.sub(r"\(\+", "(", label.strip()).casefold()
    contents = {name: oxidation_states(database, name) if "(" in label else database.atoms(name) for name in species}
    return {name: count for name, own in contents.items() for key, count in own.items() if key.casefold() == label}


def total_in_water(database: Database, label: str) -> float:
    """The mol/kg that water itself adds to that total."""
    return {"h": 2, "o": 1}.get(label.lower(), 0) * database.water_molality
