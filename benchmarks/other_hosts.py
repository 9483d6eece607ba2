"""The transport loop through the stand-in for PhreeqcRM, and through the C library."""

import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
import phreeqcrm
from measuring import ROOT, Comparison
from transport_loop import BRINE, ELEMENTS, STEPS, Run, concentrations, difference, implicit_transport
from versus_phreeqcrm import amounts_in, new_peer

import fastpitzer as fp
from fastpitzer import phreeqcrm as stand_in
from fastpitzer.library.building import build_library
from fastpitzer.phreeqcrm.driver import Driver

sys.path.insert(0, str(ROOT))
from tests.support.native import Native

STAND_IN_CASES = [(1000, 0), (300, 0), (500, 1), (500, 500)]  # the cells, and those that are modified in each step


def through(kind: type, cells: int, modified: int = 0, steps: int = STEPS) -> Run:
    """Time all the calls of each step, before which the gypsum of so many cells is renewed by RunString.

    The first RunCells, which takes the cells over, belongs to the set-up.
    """
    punched = ['-LA("H+")', 'TOT("Ca")', *(f'EQUI("{name}")' for name in BRINE.solids)]
    rm = new_peer(cells, ELEMENTS, BRINE.solids, punched, water_apart=True, kind=kind)
    move, components, seconds = implicit_transport(cells, steps), list(rm.GetComponents()), 0.0
    inflow = amounts_in(components, BRINE.inflow, 1)[:, 0]
    change = "".join(f"EQUILIBRIUM_PHASES_MODIFY {k}\n-component Gypsum\n-moles 0.2\n" for k in range(modified))
    rm.SetConcentrations(amounts_in(components, BRINE.pore_water, cells).ravel())
    rm.SetSelectedOutputOn(True)
    rm.RunCells()
    amounts = concentrations(rm, cells)
    for _ in range(steps):
        moved, start = move(amounts, inflow).T.ravel(), time.process_time()
        if change:
            rm.RunString(True, False, False, change)
        rm.SetConcentrations(moved)
        rm.RunCells()
        amounts, output = concentrations(rm, cells), rm.GetSelectedOutput()
        seconds += time.process_time() - start
    return Run(seconds, np.hstack([amounts[:, 4:], output.reshape(-1, cells).T]))


def compare_stand_in(cells: int, modified: int = 0) -> Comparison:
    theirs = through(phreeqcrm.PhreeqcRM, cells, modified)
    ours = min(through(stand_in.PhreeqcRM, cells, modified) for _ in range(3))
    rates = (cells * STEPS / run.seconds for run in (ours, theirs))
    label = f"that loop through the stand-in, {cells:,} cells"
    if modified:
        label += f", with a MODIFY of {modified:,} in each step"
    return Comparison(label, "PhreeqcRM", *rates, difference(ours, theirs))


def share_of_self_check(cells: int, steps: int) -> float:
    """Return the share of the stand-in's time in that loop that it spends on checking itself."""
    check, spent = Driver._check, []

    def timed_check(*arguments: object) -> None:
        start = time.process_time()
        check(*arguments)
        spent.append(time.process_time() - start)

    with mock.patch.object(Driver, "_check", timed_check):
        run = through(stand_in.PhreeqcRM, cells, steps=steps)
    return sum(spent[1:]) / run.seconds


def compare_library(cells: int = 1000) -> Comparison:
    """C is called through ctypes, whose cost counts against it."""

    def run(is_native: bool) -> Run:
        reactor = fp.Reactor(BRINE.database, BRINE.pore_water, phases=BRINE.solids, water="carried", cells=cells)
        reactor.export(directory / "cells.fpr", overwrite=True)
        native, seconds = Native(directory, directory / "cells.fpr"), 0.0
        move, inflow, amounts = implicit_transport(cells), reactor.dissolved_in(BRINE.inflow), reactor.dissolved
        for _ in range(STEPS):
            amounts, start = np.ascontiguousarray(move(amounts, inflow)), time.process_time()
            if is_native:
                native.step(amounts, 0)
            else:
                amounts = reactor.step(amounts)
            seconds += time.process_time() - start
        return Run(seconds, amounts)

    with tempfile.TemporaryDirectory() as name:
        build_library(directory := Path(name))
        turns = [(run(True), run(False)) for _ in range(9)]
    ours, theirs = (min(own, key=lambda each: each.seconds) for own in zip(*turns, strict=True))
    rates = (cells * STEPS / each.seconds for each in (ours, theirs))
    return Comparison(f"that loop through the C library, {cells:,} cells", "Python", *rates, difference(ours, theirs))


if __name__ == "__main__":
    for found in (*(compare_stand_in(*case) for case in STAND_IN_CASES), compare_library()):
        print(found, f"{found.ratio:.2f} times")
    for steps in (STEPS, 1000, 10_000):
        print(f"The self-check takes {share_of_self_check(1000, steps):.1%} of {steps:,} steps of 1,000 cells.")
