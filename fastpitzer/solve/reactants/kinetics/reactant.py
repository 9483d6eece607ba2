"""To the kernels, a kinetic reactant is an input that adds to the totals, and that they move themselves."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from fastpitzer_kernels.data import kinetics as kernel
from fastpitzer_kernels.data.model import PRESSURE
from fastpitzer_kernels.data.ranges import ALWAYS
from fastpitzer_kernels.data.reactions import NONE

from .... import limits
from ....chemistry.formula import ELECTRON, WATER, canonical
from ....chemistry.records import Phase
from ....chemistry.salts import Ions
from ....chemistry.sorption import EXCHANGER
from ....chemistry.stoichiometry import written_reaction
from ....errors import InputError, at, listing, unknown
from ....expressions.tree import Expression, Query, in_order, query, substituted
from ....formats.basic.places import RECALLED, place_named, recalled_by, require_latch
from ....formats.basic.system_total import SYSTEM_TOTAL, Inventory, system_total
from ....formats.basic.terms import Variables
from ....units import Numbers
from ...problem import Entry, Given, Solution
from ...reading import Reading, V, as_keyed
from ..mixtures import AMOUNT as MEMBER_AMOUNT
from ..mixtures import GAS_PHASE
from ..reactant import Labels, Reactant, Variable
from .histories import HISTORY_INPUT, HISTORY_SECTIONS, ROW_OF, TIME_AXIS, histories_by_row
from .instructions import GROUP_STARTS, pack_instructions
from .keys import (
    AMOUNT,
    CLOCK,
    DURATION,
    FORMULA,
    INITIAL,
    LARGEST_STEP,
    MOLAR_VOLUME,
    PARAMETER,
    RATE,
    TOLERANCE,
    read_amounts,
    read_kinetics,
)
from .laws import OF_PHASES, OF_SPECIES, OWN, programmed_law, written_law
from .loads import Loads, load
from .stops import describe_stops

if TYPE_CHECKING:
    from ...packing.frame import Frame
    from ...results.extent import Extent
    from ...selecting.selection import Selection
    from ...solver import Sources

_NUMBERED = (AMOUNT, INITIAL, PARAMETER, TIME_AXIS, HISTORY_INPUT)  # sections whose numbers the program reads
_WATER_IN_BRACKETS = re.compile(r"\(H2O\)(\d+\.?\d*)?")
_HYDRATE = re.compile(r"(?:(.+)[:·])?([\d.]*)H2O")


class Kinetics(Reactant):
    SECTIONS = (AMOUNT, INITIAL, PARAMETER, FORMULA, RATE, MOLAR_VOLUME, DURATION.section, *HISTORY_SECTIONS)
    VARIABLES = {
        "kinetic_amount": Variable("amount of a kinetic reactant per kg of initial water", "mol kg-1", "reactant"),
        "rate": Variable("rate of dissolution per kg of initial water", "mol kg-1 s-1", "reactant"),
    }

    @classmethod
    def read(cls, given: Mapping[str, object], reading: Reading[V]) -> None:
        read_kinetics(given, reading)

    @classmethod
    def read_changes(cls, given: Mapping[str, object], reading: Reading[V]) -> None:
        for name, content in reading.each(given, "kinetics", lambda content: content).items():
            with reading.at(f"kinetics.{name}"):
                table = content if isinstance(content, Mapping) else {"amount": content}
                read_amounts(name, as_keyed(table, ("amount", "initial_amount", "parameters")), reading)

    @classmethod
    def as_given(cls, solution: Solution[Numbers]) -> Given:
        if "time" not in solution.conditions:
            return {}
        time, largest = solution.conditions["time"], solution.reactants.get(LARGEST_STEP)
        if largest is not None:
            steps = np.fmax.reduce(np.ravel(time / largest), initial=0.0)
            limits.require_at_most(steps, kernel.MOST_LIMITED_STEPS, "the time over kinetic_max_step")
        return {DURATION: time}

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        self.names = [entry.name for entry in selection.problem.entries(AMOUNT)]
        self._parts: dict[str, list[tuple[Phase | str, float]]] = {name: [] for name in self.names}
        for entry in selection.problem.entries(FORMULA):
            moles, text = entry.name.split(" ", 1)
            self._parts[entry.owner].append((selection.database.find_phase(text) or text, float(moles)))
        self.withheld = [part for parts in self._parts.values() for part, _ in parts if isinstance(part, Phase)]
        self._absent: list[str] = []
        laws, memories = self._laws()
        self.memory_places = list(memories)
        self._asked = [each for law in [*laws, *memories.values()] for each in law.queries]
        self.needs_volume = Query("solution_volume") in self._asked

    def written_laws(self) -> dict[str, Expression]:
        """The rates that are given as text, by reactant, each with its own names for its parameters."""
        texts = {name: self._texts(RATE, name) for name in self.names}
        return {name: written_law(own[0], self._texts(PARAMETER, name), name) for name, own in texts.items() if own}

    def _texts(self, section: str, name: str) -> list[str]:
        return [entry.name for entry in self.entries if entry.section == section and entry.owner == name]

    def _phase_of(self, name: str) -> Phase | None:
        """That the reactant is named after, or else is made of."""
        (first, _), *others = self._parts[name]
        return self.selection.database.find_phase(name) or (first if isinstance(first, Phase) and not others else None)

    def _laws(self) -> tuple[list[Expression], dict[str, Expression]]:
        """Make the rates, and by place what their programs PUT under a condition and may have to recall.

        They are made anew when needed, since a long one is too deep to be sent to a worker.
        """
        stored: Variables = {}
        laws = []
        for name in self.names:
            with at(f"kinetics.{name}"):
                written, phase = self._texts(RATE, name), self._phase_of(name)
                if written:
                    law = written_law(written[0], self._texts(PARAMETER, name), phase.name if phase else name)
                else:
                    law = programmed_law(self.selection.database, name, stored)
                for asked in law.queries:
                    self._check(name, asked, is_strict=bool(written))
            laws.append(_owned_by(name, law, stored))
        memories: dict[str, Expression] = {}
        pending = recalled_by(laws)
        while pending:
            if (place := pending.pop(0)) not in memories:
                value = stored.get(place_named(place))
                memories[place] = value if isinstance(value, Expression) else query(RECALLED, place)
                with at("the RATES programs"):
                    require_latch(place, memories[place])
                pending += recalled_by([memories[place]])
        return laws, memories

    def _check(self, name: str, asked: Query, is_strict: bool) -> None:
        """A database's program may read what the database lacks, and PHREEQC takes that as absent."""
        (kind, label), database = asked, self.selection.database
        if kind == "parameter" and " of " not in label and label not in self._texts(PARAMETER, name):
            if not label.isdigit():
                raise InputError(f"its RATES program reads {label}, so give that among its parameters, by this name")
            raise InputError(f"its RATES program reads PARM({label}), so its parameters need that many numbers")
        if (
            kind == "gas_amount"
            and is_strict
            and Entry(MEMBER_AMOUNT, label, GAS_PHASE) not in self.selection.problem.reactants
        ):
            raise InputError(f"its rate reads the gas_amount of {label}, which is not in a gas_phase")
        known: Iterable[str] = ()
        if kind in OF_SPECIES and not database.find_species(label):
            known = [WATER, ELECTRON, *database.species, *database.sorbed]
        elif kind in OF_PHASES and not database.find_phase(label):
            known = database.phases
        elif kind == "kinetic_amount" and is_strict:
            known = self.names
        elif kind == "element_total" and is_strict:
            label = label.partition("(")[0]
            known = {element for entry in database.species.values() for element in entry.atoms}
        else:
            return
        if label not in known and canonical(label) not in known:
            if is_strict:
                raise unknown(f"name in {kind}", label, known)
            self._absent.append(label)

    def _ions(self, formula: str) -> Ions:
        if water := _WATER_IN_BRACKETS.fullmatch(formula):
            return {WATER: float(water[1] or 1)}
        hydrate = _HYDRATE.fullmatch(formula)
        dry = hydrate[1] if hydrate else formula
        ions = dict(self.selection.ions_of(dry)) if dry else {}
        return ions | ({WATER: ions.get(WATER, 0.0) + float(hydrate[2] or 1)} if hydrate else {})

    def solutes(self) -> Iterable[str]:
        for name, parts in self._parts.items():
            for part, _ in parts:
                with at(f"kinetics.{name}"):
                    yield from self.selection.reacting(part).solutes if isinstance(part, Phase) else self._ions(part)
        for kind, label in self._asked:  # the effect of pressure on a constant needs the volumes of its solutes
            if kind == "log_k" and (phase := self.selection.database.find_phase(label)):
                yield from written_reaction(self.selection.database, phase.reaction).solutes

    def kept_names(self) -> Iterable[str]:
        database = self.selection.database
        labels = [*self.names, *(label for _, label in self._asked if label)]
        phases = [*self.withheld, *filter(None, map(database.find_phase, labels))]
        species = [
            database.find_species(label) or database.basis_by_element.get(label.partition("(")[0]) for label in labels
        ]
        sorbed = database.sorbed.keys() & labels
        return [*(phase.name for phase in phases), *filter(None, species), *sorted(sorbed)]

    def kept_rates(self) -> Iterable[str]:
        return [name for name in self.names if not self._texts(RATE, name)]

    def _counts(self, frame: Frame, name: str) -> dict[str, float]:
        counts: dict[str, float] = {}
        for part, moles in self._parts[name]:
            own = frame.balances.of_phase(part) if isinstance(part, Phase) else frame.balances.of_feed(self._ions(part))
            counts |= {key: counts.get(key, 0.0) + moles * count for key, count in own.items()}
        return {key: count for key, count in counts.items() if abs(count) > 1e-12}

    def _inventory(self) -> Inventory:
        selection = self.selection
        sorbed = selection.sorbents.species
        on_surfaces = [name for name, binding in sorbed.items() if binding.master.sorbent != EXCHANGER]
        return Inventory(
            solutes=selection.species,
            phases=[phase.name for phase in selection.solids],
            members=[phase.name for phase in selection.members if not phase.is_gas],
            gases=[phase.name for phase in selection.members if phase.is_gas],
            exchanged=[name for name in sorbed if name not in on_surfaces],
            on_surfaces=on_surfaces,
            kinetic=self.names,
        )

    def pack_inputs(self, frame: Frame) -> None:
        tables = frame.tables
        tables.scalars.update(duration_row=len(frame.inputs), largest_step_row=NONE, has_moving_peaks=False)
        tables.scalars.update(dict.fromkeys(GROUP_STARTS, 0))
        if not self.names:
            return
        numbered = [DURATION, CLOCK, TOLERANCE, *self.selection.problem.entries(*_NUMBERED)]
        rows, loads = {entry: frame.add_input(entry) for entry in numbered}, Loads(frame)
        if LARGEST_STEP in self.entries:
            tables.scalars["largest_step_row"] = frame.add_input(LARGEST_STEP)
        folded = [name.casefold() for name in self.names]
        laws, memories = self._laws()

        def meaning(asked: Query) -> Expression:
            if asked.kind == "kinetic_amount":
                label = asked.name.casefold()
                return load(kernel.LEFT, folded.index(label)) if label in folded else Expression(0.0)
            if asked.kind == SYSTEM_TOTAL:
                total = system_total(asked.name, self._inventory(), frame.database)
                return substituted([total], {each: meaning(each) for each in total.queries})[0]
            if asked.kind == "initial_amount":
                return load(kernel.GIVEN, rows[Entry(INITIAL, asked.name)])
            if asked.kind == RECALLED:
                return load(kernel.RECALLED, list(memories).index(asked.name))
            if asked.kind in (TIME_AXIS, HISTORY_INPUT):
                return load(kernel.GIVEN, rows[Entry(*asked)])
            if asked.kind == "parameter":
                return load(kernel.GIVEN, rows[Entry(PARAMETER, *asked.name.split(" of ", 1))])
            return loads.meaning(asked)

        histories = histories_by_row(self.entries)
        followed = {Query(name): histories[row] for name, row in ROW_OF.items() if row in histories}
        roots = [*substituted([*laws, *memories.values()], followed), *histories.values()]
        varying = {PRESSURE} if self.selection.gas_sets_pressure else set()
        results = iter(pack_instructions(tables, roots, meaning, varying))
        rates = [next(results) for _ in laws]
        for _ in memories:
            tables.add("memories", instruction=next(results))
        for row in histories:
            tables.add("histories", row=row, instruction=next(results))
        for k, (name, rate) in enumerate(zip(self.names, rates, strict=True)):
            counts, amount = self._counts(frame, name), Entry(AMOUNT, name)
            tables.add(
                "kinetics",
                amount=rows[amount],
                extent=frame.add_feed(None, counts),
                rate=rate,
                is_substance=all(moles > 0 for _, moles in self._parts[name]),
                **frame.count_span(counts),
            )
            frame.held[amount] = "kinetic_amount", k
        for phase in self.withheld:
            frame.ranges.add(phase.name, phase.provenance.range, ALWAYS)
        frame.held |= {DURATION: frame.amount_of(None), CLOCK: ("clock", 0)}

    def molar_volumes(self) -> dict[str, float | None]:
        """In cm3/mol, by reactant. None where it is not known."""
        volumes: dict[str, float | None] = {}
        for name in self.names:
            phase = self._phase_of(name)
            own = None if phase is None else 0.0 if phase.is_gas else phase.volume or None
            volumes[name] = next(map(float, self._texts(MOLAR_VOLUME, name)), own)
        return volumes

    def default_variables(self) -> Iterable[str]:
        return self.VARIABLES if self.names else ()

    def lacks(self, variable: str) -> str | None:
        return None if self.names else "kinetics"

    def labels(self) -> Labels:
        return {"reactant": self.names}

    def sources(self, frame: Frame, labels: Labels) -> Sources:
        return {variable: [(variable, k) for k in range(len(self.names))] for variable in self.VARIABLES}

    def notes(self, extent: Extent, index: Mapping[str, int], variables: Sequence[str]) -> list[str]:
        notes = describe_stops(extent.peaks, self.names)
        if absent := listing(self._absent):
            notes.append(f"a RATES program reads names that the database lacks, which count as absent: {absent}")
        if any(kind == RECALLED for kind, _ in self._asked):
            notes.append(
                "a RATES program may GET what no program has just PUT; it then gets the last value that was PUT in "
                "that cell, or 0 if there is none"
            )
        return notes

    def resumed_entries(self) -> dict[Entry, bool]:
        """A history ends where a reactor starts, since the host then gives the conditions."""
        kept = [entry for entry in self.entries if entry.section not in HISTORY_SECTIONS]
        return {entry: entry.section not in (FORMULA, RATE, MOLAR_VOLUME) for entry in kept}


def _owned_by(name: str, law: Expression, stored: Variables) -> Expression:
    """With the reactant's name in each query that is about itself. So is what it has PUT for later programs."""
    kept = {key: value for key, value in stored.items() if isinstance(value, Expression)}
    roots, named = [law, *kept.values()], {}
    for node in in_order(roots):
        if isinstance(node.head, Query) and node.head.kind in OWN:
            kind, label = node.head
            own = {"amount": query("kinetic_amount", name), "initial_amount": query(kind, label or name)}
            named[node.head] = own.get(kind) or query(kind, label if " of " in label else f"{label} of {name}")
    law, *put = substituted(roots, named)
    stored |= dict(zip(kept, put, strict=True))
    return law
