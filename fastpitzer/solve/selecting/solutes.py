"""What is added, which components have a balance of another kind, and which species can form."""

from collections.abc import Callable, Collection, Iterable

from ...chemistry.conventions import carbonate_of
from ...chemistry.database import Database
from ...chemistry.formula import ELECTRON, PROTON, stem_of
from ...chemistry.salts import Ions, basis_species_of, dissolve, dissolve_with_electrons
from ...chemistry.stoichiometry import Formation
from ...errors import InputError
from ..problem import Problem
from .redox import Redox

FormationOf = Callable[[str], Formation]


def ions_of(name: str, database: Database, redox: Redox) -> Ions:
    """A compound such as UO2 or Fe brings electrons, unless an oxidation state accounts for them."""
    try:
        return dissolve(database, name)
    except InputError:
        ions = dissolve_with_electrons(database, name)
        if ions is None:
            raise
    ions = dict(redox.rules.without_electrons(Formation(ions)).powers)
    if ELECTRON in ions and not redox.has_free_electrons:
        ion = next((each for each in database.species if stem_of(each) == name), None)
        hint = f"; for the ion, write {ion}" * bool(ion)
        raise InputError(f'{name} dissolves by a redox reaction, so it needs a pe, an Eh or pe = "solve"{hint}')
    return ions


def balancing_component(name: str, database: Database, of_species: FormationOf) -> str:
    species = basis_species_of(database, name) or database.species_name(name)
    components = list(of_species(species).solutes.keys() - {PROTON})
    if len(components) != 1 or not database.charge(components[0]):
        raise InputError(f"{name} cannot balance the charge; name a charged component other than H+")
    return components[0]


def titrated_component(
    problem: Problem, database: Database, of_species: FormationOf, sources: Iterable[Formation], balance: str | None
) -> str:
    """The one whose total a given alkalinity decides: carbonate at a fixed pH, and otherwise H+."""
    carbonate = carbonate_of(database)
    if carbonate is None or PROTON not in database.species:
        raise InputError(f"an alkalinity needs carbonate and H+, which {database.name} lacks")
    (component,) = of_species(carbonate).solutes.keys() - {PROTON}
    has_carbon = any(component in formation.solutes for formation in sources)
    if problem.acid and (has_carbon or component == balance):
        raise InputError(
            f"{problem.acid} and alkalinity decide the dissolved carbonate, so it cannot also be added, "
            "fixed by a gas or used to balance; give two of the three"
        )
    if not (problem.acid or has_carbon):
        raise InputError("an alkalinity needs a pH, or dissolved carbonate, or a fugacity of CO2(g) beside it")
    return component if problem.acid else PROTON


def formable_species(
    components: set[str], database: Database, of_species: FormationOf, suppressed: Collection[str]
) -> list[str]:
    for name in sorted(components.intersection(suppressed)):
        raise InputError(f"suppress: {name} is a component, which other species are made from; leave out what adds it")
    candidates = {name: of_species(name).solutes for name in database.species if name not in suppressed}
    while True:
        # A species that counts against a component releases it, as OH- does H+.
        formable = [
            name
            for name, powers in candidates.items()
            if all(power < 0 or reactant in components for reactant, power in powers.items())
        ]
        counted = [of_species(master) for name in formable for master in database.species[name].counts_as]
        needed = components.union(*(candidates[name] for name in formable), *(each.solutes for each in counted))
        if needed == components:
            return formable
        components = needed
