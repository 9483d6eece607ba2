"""What a calculation needed and the database lacks. PHREEQC takes all of these as zero without a word."""

from collections.abc import Mapping, Sequence
from functools import cached_property

from ...chemistry.formula import CHLORIDE, ELECTRON, PROTON, WATER, stem_of
from ...chemistry.records import PAIR_KINDS, Parameter, Phase, Provenance, Species
from ...chemistry.temperature import EVERYWHERE, REFERENCE, ROUNDING
from ...errors import listing
from ...units import ZERO_CELSIUS
from ..packing.pitzer import interactions
from ..selecting.selection import Selection
from .extent import Extent

# A typical second virial coefficient is 0.5 kg/mol, so at this molality a partner moves ln gamma by about 0.01.
PARTNER_MOLALITY = 0.01
RAISED_PRESSURE = 20.0  # bar; a reaction volume of 10 cm3/mol then moves ln K by about 0.01
_SAME_TEMPERATURE = 1.0  # K
_COMPLEXES = ((1, 1), (1, 2), (1, 3), (1, 4), (2, 1))  # the numbers of a cation and an anion in one


def _valid_at(provenance: Provenance) -> float:
    """The temperature that a constant was given for."""
    low, high = provenance.range.temperature or (REFERENCE, REFERENCE)
    return low if low == high else REFERENCE


class Gaps:
    """For cells in which the `abundant` species held a share of a component, and the `major` ones were partners."""

    def __init__(
        self,
        selection: Selection,
        index: Mapping[str, int],
        phases: Sequence[Phase],
        abundant: set[str],
        major: set[str],
    ) -> None:
        self._database, self._phases = selection.database, phases
        self._is_nbs = selection.scale == "nbs"
        volumes = [each.has_own_volume for each in self._database.species.values()] + [each.volume for each in phases]
        self._counts_water_alone = selection.has_phreeqc_pressure and not any(volumes)
        self._abundant, self._major = abundant, major
        formations = {name: selection.of_species(name) for name in selection.species}
        self._solutes = {name: formation.solutes for name, formation in formations.items()}
        self._formed = {frozenset(solutes.items()) for solutes in self._solutes.values()}
        formations |= {phase.name: selection.of_phase(phase) for phase in selection.exchanged_phases}
        self._defined = [
            (name, each.log_k.defined) for name, each in formations.items() if each.log_k.defined != EVERYWHERE
        ]
        self._species = [name for name in selection.species if name in abundant | major]
        self._complexes = [name for name in self._species if name not in selection.components]
        self._pairs: dict[tuple[str, ...], list[Parameter]] = {}
        self._mixing = []
        for parameter in interactions(self._database, index):
            if self._matters(parameter.species) and parameter.kind in PAIR_KINDS:
                self._pairs.setdefault(tuple(sorted(parameter.species, key=self._database.charge))[::-1], []).append(
                    parameter
                )
            elif self._matters(parameter.species):
                self._mixing.append(parameter)

    def _matters(self, species: Sequence[str]) -> bool:
        return any(
            name in self._abundant and self._major.issuperset([*species[:k], *species[k + 1 :]])
            for k, name in enumerate(species)
        )

    @cached_property
    def _missing_pairs(self) -> list[str]:
        return [
            f"{cation} {anion}"
            for cation in self._species
            for anion in self._species
            if self._database.charge(cation) > 0 > self._database.charge(anion)
            and (cation, anion) != (PROTON, "OH-")  # they are never both present
            and self._matters((cation, anion))
            and self._lacks_pair(cation, anion)
            and not self._has_complex(cation, anion)
        ]

    def _has_complex(self, cation: str, anion: str) -> bool:
        """A database that describes their attraction by a complex leaves out their parameters on purpose."""
        first, second = self._solutes[cation], self._solutes[anion]
        for a, b in _COMPLEXES:
            powers = ((name, a * first.get(name, 0.0) + b * second.get(name, 0.0)) for name in {*first, *second})
            if frozenset(pair for pair in powers if pair[1]) in self._formed:
                return True
        return False

    def _lacks_pair(self, cation: str, anion: str) -> bool:
        return not any(self._database.parameter(kind, cation, anion) for kind in PAIR_KINDS)

    def _scale_notes(self) -> list[str]:
        cations = [name for name in self._species if name in self._major and self._database.charge(name) > 0]
        lacking = [name for name in cations if self._is_nbs and self._lacks_pair(name, CHLORIDE)]
        note = f"the NBS scale rests on the coefficient of Cl-, which has no parameters with {listing(lacking)}"
        return [note] * bool(lacking)

    @cached_property
    def _constants(self) -> list[tuple[str, float]]:
        constants = [
            (f"the pair {' '.join(pair)}", _valid_at(parameters[0].provenance))
            for pair, parameters in self._pairs.items()
            if not any(parameter.function.terms for parameter in parameters)
        ]
        reacting: list[Species | Phase] = [*(self._database.species[name] for name in self._complexes), *self._phases]
        for entry in reacting:
            if entry.reaction and not entry.reaction.log_k.terms:
                constants.append((f"log K of {entry.name}", _valid_at(entry.provenance)))
        a_phi = self._database.a_phi
        if a_phi and a_phi.function is not None and not a_phi.function.terms:
            constants.append(("A_phi", _valid_at(a_phi.provenance)))
        if mixing := [parameter for parameter in self._mixing if not parameter.function.terms]:
            text = str(mixing[0]) if len(mixing) == 1 else f"{len(mixing)} mixing terms such as {mixing[0]}"
            constants.append((text, _valid_at(mixing[0].provenance)))
        return constants

    def _pressure_notes(self) -> list[str]:
        if self._database.pressure_corrections is False:
            return [
                "the database's constants hold at 1 atm or the boiling pressure, and are not corrected to any other"
            ]
        notes = []
        if self._database.a_phi and self._database.a_phi.function is not None:
            notes.append("the database's A_phi has no pressure dependence")
        lacking = [name for name in self._species if name != PROTON and not self._database.species[name].has_own_volume]
        lacking += [phase.name for phase in self._phases if not phase.volume and not phase.is_gas]
        if lacking and (self._complexes or self._phases):
            notes.append(f"the pressure is raised, but these have no molar volume: {listing(lacking)}")
        if self._counts_water_alone:
            notes.append(
                "the database has no molar volumes, so, as in PHREEQC, pressure moves log K by that of water alone"
            )
        return notes

    def notes(self, kelvin: tuple[float, float], highest_bar: float) -> list[str]:
        notes = self._scale_notes()
        if self._database.is_pitzer and self._missing_pairs:
            notes.append(f"these cation-anion pairs matter here and have no parameters: {listing(self._missing_pairs)}")
        constant = [
            text for text, valid in self._constants if max(abs(end - valid) for end in kelvin) > _SAME_TEMPERATURE
        ]
        if constant:
            celsius = " to ".join(dict.fromkeys(f"{end - ZERO_CELSIUS:.4g}" for end in kelvin))
            notes.append(f"{celsius} °C was requested, but these have no temperature dependence: {listing(constant)}")
        if undefined := [
            name for name, (low, high) in self._defined if kelvin[0] <= low or kelvin[1] > high + ROUNDING
        ]:
            notes.append(
                f"these have no log K at some of the temperatures. There they are left out, with status 4, or with "
                f"status 2 if they were put in: {listing(undefined)}"
            )
        return notes + (self._pressure_notes() if highest_bar > RAISED_PRESSURE else [])


def notes_on_redox(selection: Selection, extent: Extent) -> list[str]:
    problem, notes = selection.problem, []
    if extent.peaks.ever_unpoised[0]:
        notes.append(
            "pe and Eh are NaN in some cells, because nothing poises them there: no couple is present in both its "
            "forms. So is any saturation index that depends on them, and the rest of those cells stands"
        )
    ions = {stem_of(name): name for name, entry in selection.database.species.items() if entry.charge}
    for name, feed in zip(problem.solutes, selection.feeds, strict=False):
        is_salt = min(feed.values(), default=0) > 0 and feed.keys().isdisjoint((ELECTRON, WATER))  # FeCl2 beside FeCl2+
        if name in ions and not is_salt and (ELECTRON in feed or ions[name] not in feed):
            notes.append(f"{name} is added as the neutral substance; for the ion, write {ions[name]}")
    return notes
