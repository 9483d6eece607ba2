"""What each species, phase and thing added counts for in the balances that are solved."""

from ...chemistry.conventions import alkalinity_in
from ...chemistry.formula import ELECTRON, PROTON, WATER
from ...chemistry.records import Phase
from ...chemistry.stoichiometry import Formation, unwritten_matter, written_reaction
from ..selecting.selection import Selection

Counts = dict[str, float]


class Balances:
    def __init__(self, selection: Selection, wants_alkalinity: bool) -> None:
        self._selection, self._needs_alkalinity = selection, wants_alkalinity or bool(selection.titrated)
        self._charge, self._charge_in = selection.database.charge, selection.database.charge_in

    def reactants(self, formation: Formation) -> Counts:
        """The components, among which is the electron where it is conserved."""
        is_conserved = self._selection.problem.options.solves_redox and formation.electrons
        return formation.solutes | ({ELECTRON: formation.electrons} if is_conserved else {})

    def content(self, formation: Formation, charge: float) -> Counts:
        """Moles of each component. H+ makes up the charge, so that a fixed pe leaves the solution neutral."""
        content = {name: count for name, count in self.reactants(formation).items() if name != PROTON}
        protons = charge - self._charge_in(content)
        if abs(protons) > 1e-9 and PROTON in self._selection.components:
            content[PROTON] = protons
        return content

    def alkalinity(self, entry: str | Phase) -> float:
        return alkalinity_in(self._selection.database, entry) if self._needs_alkalinity else 0.0

    def _counts(self, formation: Formation, charge: float, alkalinity: float, stays_dissolved: bool) -> Counts:
        """The balance of a balancing ion is electroneutrality, and that of a titrated component the alkalinity."""
        selection = self._selection
        counts, titrated = self.content(formation, charge), selection.titrated
        if selection.problem.acid:
            counts.pop(PROTON, None)
        counts.pop(titrated or "", None)
        if balance := selection.balance:
            others = sum(count * self._charge(name) for name, count in counts.items() if name != balance)
            counts[balance] = ((charge if stays_dissolved else 0.0) - others) / self._charge(balance)
        if titrated:
            counts[titrated] = alkalinity / self.alkalinity(titrated)
        if selection.conserves_water:
            counts[WATER] = formation.water
        return {name: count for name, count in counts.items() if abs(count) > 1e-9}

    def of_species(self, name: str) -> Counts:
        return self._counts(self._selection.counted(name), self._charge(name), self.alkalinity(name), True)

    def of_phase(self, phase: Phase) -> Counts:
        database = self._selection.database
        charge = self._charge_in(written_reaction(database, phase.reaction).powers)
        charge += self._charge_in(unwritten_matter(database, phase))
        return self._counts(self._selection.moved_by(phase), charge, self.alkalinity(phase), False)

    def of_sorbed(self, formation: Formation, written: Formation) -> Counts:
        """Its charge counts as the solution's does, since only their sum is neutral."""
        alkalinity = sum(power * self.alkalinity(name) for name, power in written.solutes.items())
        return self._counts(formation, self._charge_in(written.powers), alkalinity, True)

    def of_feed(self, feed: Counts) -> Counts:
        """A given alkalinity is that of the whole solution, so what is added brings none of its own."""
        terms: dict[str, list[float]] = {}
        for ion, moles in feed.items():
            for name, count in self._counts(self._selection.counted(ion), self._charge(ion), 0.0, False).items():
                terms.setdefault(name, []).append(moles * count)
        # NaOH + HCl must leave no rounding in the proton balance.
        return {name: sum(parts) for name, parts in terms.items() if abs(sum(parts)) > 1e-12 * sum(map(abs, parts))}
