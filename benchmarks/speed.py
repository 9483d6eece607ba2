"""fastpitzer beside its peers, in one run: python benchmarks/speed.py [--costs] [--plot PICTURE]

It exits with 1 if the answers disagree.
"""

import argparse
import platform
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

import costs
from assembly import vector_shares
from kinetics import compare_kinetics
from matplotlib.figure import Figure
from measuring import Comparison, hardware, markdown_table
from near_field import compare_near_field, near_field_costs
from other_hosts import STAND_IN_CASES, compare_library, compare_stand_in
from redox_and_mixtures import compare_reactants
from sit_grid import compare_sit
from transport_loop import FRESH, compare_transport
from versus_phreeqcrm import SOLUBILITY, compare_brine, compare_minerals
from versus_pytzer import FOUR, TWENTY, compare_activities
from versus_scipy import compare_lookup


def compare_all() -> list[Comparison]:
    return [
        *compare_brine(),
        *map(compare_transport, (1000, 100)),
        *(compare_stand_in(*case) for case in STAND_IN_CASES),
        compare_library(),
        compare_transport(1000, FRESH),
        *map(compare_kinetics, (10, 1000, 86400)),
        compare_sit(),
        *compare_minerals("solubility and precipitation", SOLUBILITY),
        *compare_minerals("seawater evaporation", "seawater-evaporation"),
        *compare_near_field(),
        *compare_reactants(),
        compare_lookup("iron-in-brine"),
        compare_lookup("brine"),
        compare_activities(FOUR),  # last, since JAX's threads stay behind
        compare_activities(TWENTY),
    ]


def _row(found: Comparison) -> list[str]:
    rates = f"{found.our_rate:,.0f}", f"{found.their_rate:,.{int(found.their_rate < 10)}f}"
    return [
        found.workload,
        found.peer,
        *rates,
        f"{found.ratio:,.{int(found.ratio < 30)}f}×",
        f"{found.difference:.0e}",
    ]


def draw(comparisons: list[Comparison], path: Path) -> None:
    figure = Figure(figsize=(9, 10), layout="constrained")
    panel = figure.subplots()
    labels = [f"{found.workload}\nagainst {found.peer}" for found in comparisons]
    bars = panel.barh(labels, [found.ratio for found in comparisons], color="#9cc3e0")
    panel.bar_label(bars, [_row(found)[4] for found in comparisons], padding=3, fontsize=9)
    panel.set(xscale="log", xlim=(1, 30000), xlabel="points per CPU second, as a multiple of the peer's")
    panel.invert_yaxis()
    panel.tick_params(axis="y", labelsize=8)
    figure.savefig(path, dpi=100)


def print_costs() -> None:
    with tempfile.TemporaryDirectory() as name:
        directory = Path(name)
        sections = {
            "Stage": costs.stages(directory),
            "Grid": costs.other_grids(),
            "Hard cells": near_field_costs(directory),
            "Growth": costs.growth(directory),
            "Workers": costs.workers(directory),
            "Latency": costs.latencies(directory),
        }
        for heading, rows in sections.items():
            print(markdown_table([heading, "Measured"], list(rows)), end="\n\n", flush=True)
    if platform.machine() == "x86_64":
        print(markdown_table(["Kernel", "Vector share"], [[k, f"{v:.1%}"] for k, v in vector_shares().items()]))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--costs", action="store_true", help="also stages, scaling and start-up; needs 13 GB of disk")
    parser.add_argument("--plot", type=Path)
    arguments = parser.parse_args()
    print(
        hardware(),
        *(f"{name} {version(name)}" for name in ("numba", "phreeqcrm", "pytzer", "scipy")),
        sep=", ",
        end="\n\n",
    )
    if arguments.costs:
        print_costs()
    comparisons = compare_all()
    headings = ["Workload", "Peer", "Ours per CPU s", "Peer's", "Ratio", "Largest difference"]
    print("\n" + markdown_table(headings, list(map(_row, comparisons))))
    if arguments.plot:
        draw(comparisons, arguments.plot)
    disagreements = [found.workload for found in comparisons if not found.difference < found.allowed]
    if disagreements:
        print("The answers disagree:", ", ".join(disagreements))
    return int(bool(disagreements))


if __name__ == "__main__":
    sys.exit(main())
