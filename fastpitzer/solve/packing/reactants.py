"""Packs what the solution reacts with: solids, gases, mixtures and sorbents."""

from collections.abc import Sequence

from fastpitzer_kernels.data.model import REDOX
from fastpitzer_kernels.data.ranges import IF_POSSIBLE, IF_SATURATED
from fastpitzer_kernels.data.reactions import EXCESS_SOLID, GAS, HEAD_SPACE, MEMBER, MIXTURE, NONE, SOLID, SORBED

from ...chemistry.formula import PROTON
from ...chemistry.records import Phase
from ...chemistry.stoichiometry import Formation
from ..problem import Input, Mixture
from .frame import Frame, volume_of
from .gases import add_gas, add_gas_mixture
from .phases import leanest_melt, phase_records, repeated
from .sorption import layer_of


class ReactantPacker:
    def __init__(self, frame: Frame) -> None:
        self._frame = frame
        self.phase_rows: dict[str, int] = {}
        self.preloaded: list[str] = []  # the sorbed species whose starting amounts an earlier solve gives

    def pack_loads(self) -> None:
        """A sorbent that the solution has loaded starts with each of its species. The last input adds traces."""
        sorbents, is_loaded = self._frame.selection.sorbents, not self._frame.selection.problem.only_loads
        equilibrated = {name for name, site in sorbents.sites.items() if site.is_equilibrated and is_loaded}
        starts = [
            (("loads", k), name)
            for k, name in enumerate(sorbents.loaded)
            if equilibrated.isdisjoint(self._frame.sorbed[name].counts)
        ]
        self.preloaded = [name for name, binding in sorbents.species.items() if binding.master.name in equilibrated]
        layers = set(map(layer_of, self._frame.selection.problem.charged_surfaces))
        for number, name in [*starts, *((("preloaded", k), name) for k, name in enumerate(self.preloaded))]:
            row = self._frame.add_input(number)
            for component in sorted(self._frame.sorbed[name].counts.keys() - layers):
                count = self._frame.sorbed[name].counts[component]
                self._frame.tables.add("feeds", given=row, total=self._frame.row[component], coefficient=count)
        if sorbents.sites:
            row = self._frame.add_input(("trace", 0))
            for name in self._frame.selection.components:
                is_amount = name not in (PROTON, self._frame.selection.titrated)  # a trace of alkalinity is none
                self._frame.tables.add("feeds", given=row, total=self._frame.row[name], coefficient=float(is_amount))

    def _add_phase(self, phase: Phase, number: Input | None, **fields: float) -> None:
        """Its row of `given` holds its starting amount, or ln of its fugacity."""
        p, row = self._frame.tables.count("phases"), self._frame.add_input(number)
        target = row if fields["kind"] == GAS else NONE
        self._frame.add_iterated(self._frame.selection.of_phase(phase), target=target, volume=volume_of(phase))
        self._frame.tables.add(
            "phases", first_member=p, **fields, **self._frame.count_span(self._frame.balances.of_phase(phase))
        )
        self.phase_rows.setdefault(phase.name, p)

    def pack_phases(self) -> None:
        selection, tables = self._frame.selection, self._frame.tables
        problem, self._first_reaction = selection.problem, tables.count("reactions")
        pure: list[tuple[Phase, int, Input | None]] = [
            (phase, EXCESS_SOLID if excess else SOLID, ("phases", k) if k < len(problem.solids) else None)
            for k, (phase, excess) in enumerate(selection.solids)
        ]
        for k, gas in enumerate(selection.gases):
            number = ("gases", k) if k < len(problem.gases) else None
            if gas is selection.redox_gas:
                self._frame.inputs[REDOX] = number
            else:
                pure.append((gas, GAS, number))
        formations = [selection.of_phase(phase) for phase, _, _ in pure]
        records = phase_records(formations, [kind for _, kind, _ in pure], self._frame.water_varies)
        plain = [record["kind"] == SOLID and record["family"] == NONE for record in records]
        eligible = [
            each and phase.name not in selection.targets for each, (phase, _, _) in zip(plain, pure, strict=True)
        ]
        repeats = repeated(formations, [volume_of(phase) for phase, _, _ in pure], eligible)
        for p, (phase, _, number) in enumerate(pure):
            self._add_phase(phase, number, **records[p], repeats=repeats[p])
            self._frame.ranges.add(phase.provenance.range, IF_SATURATED, a=p)
        tables.scalars["has_rival_hydrates"] = any(record["spare_water"] for record in records)
        tables.scalars.update(leanest_melt=leanest_melt(formations), head_space=NONE)
        self._mixture_rows = [
            (self._add_mixture(mixture, members, is_far_side), mixture, is_far_side)
            for mixture, members in selection.mixtures.items()
            for is_far_side in ((False,) if mixture.is_ideal else (False, True))
        ]

    def _add_mixture(self, mixture: Mixture, members: Sequence[Phase], is_far_side: bool) -> int:
        tables, first = self._frame.tables, self._frame.tables.count("phases")
        p, has_volume = first + len(members), mixture.is_gas and self._frame.selection.problem.fixed_gas_volume
        for phase in members:
            number = None if is_far_side else ("members", self._frame.selection.members.index(phase))
            self._add_phase(phase, number, kind=MEMBER, family=NONE)
            self._frame.ranges.add(phase.provenance.range, IF_SATURATED, a=p)
        self._frame.add_input(("gas_volume", 0) if has_volume else None)
        self._frame.add_reaction(Formation())
        tables.add(
            "phases", kind=HEAD_SPACE if has_volume else MIXTURE, family=NONE, first_member=first, inverse_norm=1
        )
        if mixture.is_gas:
            add_gas_mixture(tables, self._frame.database, members)
            tables.scalars["head_space"] = p if has_volume else NONE
        return p

    def pack_sorbed(self) -> None:
        sorbents, tables = self._frame.selection.sorbents, self._frame.tables
        for master in sorbents.sites:
            start = tables.count("phases")
            for name in (name for name, binding in sorbents.species.items() if binding.master.name == master):
                sorbed, p = self._frame.sorbed[name], tables.count("phases")
                self._frame.add_input(None)
                self._frame.ranges.add(
                    self._frame.database.sorbed[name].provenance.range,
                    IF_POSSIBLE,
                    a=self._frame.add_iterated(sorbed.formation),
                )
                first, last = tables.sparse(
                    (self._frame.index[solute], power) for solute, power in sorbed.molal.items()
                )
                fields = {"molal_start": first, "molal_stop": last, **self._frame.count_span(sorbed.counts)}
                self.phase_rows[name] = tables.add(
                    "phases", kind=SORBED, family=NONE, first_member=p, sites=sorbed.sites, **fields
                )
            tables.add("sites", component=self._frame.places[master], start=start, stop=tables.count("phases"))

    def pack_other_inputs(self, first_phase_row: int) -> None:
        """Their rows follow those of the phases."""
        selection, tables = self._frame.selection, self._frame.tables
        for k, surface in enumerate(selection.problem.charged_surfaces):
            tables.add(
                "layers", component=self._frame.places[layer_of(surface)], area=self._frame.add_input(("areas", k))
            )
        if selection.problem.has_solid_mass:
            self._frame.add_input(("solid_mass", 0))  # only so that a cell without any is invalid
        for k, name in enumerate(selection.targets):
            reaction = self._first_reaction + self.phase_rows[name]
            tables.change("reactions", reaction, target=self._frame.add_input(("saturation", k)))
        tables.scalars["alkalinity_row"] = NONE
        if titrated := selection.titrated:
            row, per_equivalent = (
                self._frame.add_input(("alkalinity", 0)),
                1 / self._frame.balances.alkalinity(titrated),
            )
            tables.add("feeds", given=row, total=self._frame.row[titrated], coefficient=per_equivalent)
            tables.scalars["alkalinity_row"] = NONE if titrated == PROTON else row
        for k, gas in enumerate(selection.supplies):
            fugacity = REDOX if gas is selection.redox_gas else first_phase_row + self.phase_rows[gas.name]
            pressure = self._frame.add_input(("gas_pressures", k))
            tables.add("supplies", gas=add_gas(tables, gas), pressure=pressure, fugacity=fugacity)
        non_ideal = [mixture for mixture in selection.mixtures if not mixture.is_ideal]
        rows = [self._frame.add_input(("guggenheim", k)) for k in range(2 * len(non_ideal))]
        for p, mixture, is_far_side in self._mixture_rows:
            row = NONE if mixture.is_ideal else rows[2 * non_ideal.index(mixture)]
            tables.add("mixtures", phase=p, is_gas=mixture.is_gas, guggenheim=row, is_far_side=is_far_side)
