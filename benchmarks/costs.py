"""Where the time and the memory go: stages, start-up, and growth with cells, workers and species."""

import os
import subprocess
import sys
import time
import timeit
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from measuring import PITZER_DAT, cpu_seconds, process_cost
from synthetic import repository_database, sparse_database
from versus_phreeqcrm import solving_rate

import fastpitzer as fp
from fastpitzer.grid.schedulers import local_cluster
from fastpitzer.recipes.plan import Plan
from fastpitzer.recipes.recipe import ready_made

Row = tuple[str, str]

_LAZY_BILLION = """
import time, fastpitzer as fp
tabulate, start = fp.tabulate, time.perf_counter()
tabulate({recipe!r})
print(time.perf_counter() - start)
"""


def brine(*shape: int, **output: Any) -> dict[str, Any]:
    """The benchmark's recipe, with other numbers of points."""
    recipe = tomllib.loads(ready_made()["brine"].read_text(encoding="utf-8"))
    for axis, length in zip(recipe["axes"].values(), shape, strict=False):
        axis["num"] = length
    return recipe | {"database": str(PITZER_DAT), "output": output}


def _saved(recipe: dict[str, Any], directory: Path) -> Path:
    (directory / "recipe.toml").write_text(tomli_w.dumps(recipe), encoding="utf-8")
    return directory / "recipe.toml"


def _run_cost(recipe: dict[str, Any], directory: Path, **environment: str) -> Any:
    cost = process_cost(
        ["-m", "fastpitzer", "run", _saved(recipe, directory), "-o", directory / "run.nc"], **environment
    )
    (directory / "run.nc").unlink()
    return cost


def _disk_rate(directory: Path) -> tuple[float, float]:
    """MB per second and per CPU second of a plain write and sync."""
    block, wall, cpu = os.urandom(10**7), time.perf_counter(), time.process_time()
    with (directory / "plain").open("wb") as file:
        file.writelines([block] * 100)
        os.fsync(file.fileno())
    rates = 1000 / (time.perf_counter() - wall), 1000 / (time.process_time() - cpu)
    (directory / "plain").unlink()
    return rates


def stages(directory: Path) -> Iterator[Row]:
    plan = Plan.load(brine())
    cells = plan.solve_region(plan.chunking().region(40))[0]
    molalities = dict(
        zip(plan.labels["species"], cells["molality"].reshape(cells["status"].size, -1).T.copy(), strict=True)
    )
    seconds = cpu_seconds(lambda: fp.activity(plan.system.database, molalities, variables=["osmotic_coefficient"]), 20)
    evaluation = 1e9 * seconds / cells["status"].size
    iterations = fp.tabulate(brine(variables=["activity_evaluations"])).activity_evaluations.mean().values
    solving, bare = (1e9 / solving_rate(Plan.load(brine(**output))) for output in ({}, {"variables": ["pH"]}))
    start_up, whole = (min(_run_cost(recipe, directory).cpu for _ in range(3)) for recipe in (brine(2, 2, 2), brine()))
    yield f"one evaluation of the activity model, {len(molalities)} species", f"{evaluation:.0f} ns"
    yield "Newton iterations per cell", f"{iterations:.2f}"
    yield "per cell: activity model", f"{evaluation * iterations:.0f} ns"
    yield "per cell: inputs, first guess, mass action and linear algebra", f"{bare - evaluation * iterations:.0f} ns"
    yield "per cell: storing the default variables in memory", f"{solving - bare:.0f} ns"
    yield f"per cell: writing {plan.bytes_per_cell} bytes", f"{1e9 * (whole - start_up) / plan.cells - solving:.0f} ns"
    yield "start-up, once", f"{start_up:.2f} CPU s"
    yield "plain write to this disk", "{:,.0f} MB/s, {:,.0f} MB per CPU s".format(*_disk_rate(directory))


def other_grids() -> Iterator[Row]:
    backwards = brine()
    backwards["axes"] = dict(reversed(backwards["axes"].items()))
    total = {"start": 0.01, "stop": 5.47, "num": 500}
    ferric = tomllib.loads(ready_made()["ferric-sulfate"].read_text(encoding="utf-8"))
    ferric |= {"database": "ferric-sulfate-concentrated", "axes": {"m_total": total, "y": total | {"stop": 1}}}
    recipes = {"brine.toml with its axes reversed": backwards, "brine.toml on 30 x 30 x 30 points": brine(30, 30, 30)}
    recipes |= {"ferric sulfate to 5.47 mol/kg, 500 x 500": ferric}
    for label, recipe in (recipes | {name: name for name in ("iron-in-brine", "mercury", "ferric-hydrolysis")}).items():
        yield label, f"{1e9 / solving_rate(Plan.load(recipe)):,.0f} ns per cell"


def growth(directory: Path) -> Iterator[Row]:
    for temperatures in (100, 1000):
        cost, millions = _run_cost(brine(temperatures), directory), temperatures // 25
        yield f"{millions} million cells", f"{cost.wall:.1f} s, {cost.cpu:.1f} CPU s, peak {cost.peak_megabytes:.0f} MB"
    script = _LAZY_BILLION.format(recipe=str(_saved(brine(1000, 1000, 1000), directory)))
    seconds = float(subprocess.check_output([sys.executable, "-c", script]))
    peak, imports = (process_cost(["-c", code]).peak_megabytes for code in (script, "from fastpitzer import tabulate"))
    yield "lazy cube of a billion cells", f"{seconds:.2f} s, peak {peak:.0f} MB, of which imports {imports:.0f} MB"
    for species in (5, 15, 50):
        database, parameters = sparse_database(species)
        molalities = dict.fromkeys(database.species, np.linspace(0.01, 2 / species, 50_000))
        seconds = cpu_seconds(lambda: fp.activity(database, molalities, variables=["ln_gamma"]), 10)  # noqa: B023
        yield f"{species} species, {parameters} parameters", f"{1e9 * seconds / 50_000:.0f} ns per point"


def workers(directory: Path) -> Iterator[Row]:
    jobs = {
        "pH alone to NetCDF": (brine(400, variables=["pH"]), "a.nc"),
        "the default variables to Zarr": (brine(), "a.zarr"),
        "the default variables to NetCDF": (brine(), "a.nc"),
        "the same with 16 million cells": (brine(400), "a.nc"),
    }

    def seconds(job: str, scheduler: str, count: int) -> float:
        recipe, name = jobs[job]
        return fp.run(recipe, directory / name, overwrite=True, scheduler=scheduler, workers=count).seconds

    def ratios(kind: str, one: str, two: str) -> Iterator[Row]:
        for job in jobs:  # in turns, since the machine's speed drifts
            found = [seconds(job, one, 1) / seconds(job, two, 2) for _ in range(5)]
            spread = f"{np.median(found):.2f}, from {min(found):.2f} to {max(found):.2f}"
            yield f"two {kind} over one, {job}", spread

    yield from ratios("threads", "threads", "threads")
    with local_cluster(1) as one, local_cluster(2) as two:
        yield from ratios("processes", one.scheduler_address, two.scheduler_address)


def latencies(directory: Path) -> Iterator[Row]:
    small = brine(5, 5, 5) | {"database": "brine"}
    yield "a small recipe", f"{min(_run_cost(small, directory).wall for _ in range(3)):.2f} s"
    yield "`--help`", f"{min(process_cost(['-m', 'fastpitzer', '--help']).wall for _ in range(3)):.2f} s"
    calls = timeit.repeat(lambda: fp.speciate("brine", {"NaCl": 1, "MgSO4": 0.1, "NaHCO3": 1e-3}), number=1, repeat=200)
    yield "one scalar `speciate`", f"{1e3 * np.median(calls):.2f} ms"
    yield "the first run, which compiles", f"{_run_cost(small, directory, NUMBA_CACHE_DIR=str(directory)).wall:.0f} s"
    path = directory / "repository.dat"
    path.write_text(repository_database(130))
    loading = timeit.timeit(lambda: fp.load_database(path), number=1)
    yield f"loading a PHREEQC database of {path.stat().st_size / 1e6:.1f} MB", f"{loading:.2f} s"
    amounts = np.random.default_rng(0).uniform(0.01, 2, (1_000_000, 3))
    np.savetxt(directory / "a.csv", amounts, "%.4f", ",", header="NaCl,MgCl2,KCl", comments="")
    cost = process_cost(["-m", "fastpitzer", "speciate", directory / "a.csv", "-d", "brine", "-o", directory / "b.csv"])
    yield "`speciate` on a million rows", f"{cost.wall:.0f} s, peak {cost.peak_megabytes:.0f} MB"
