"""Chunks written at their offsets, past the NetCDF library and the page cache."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import pytest
import xarray as xr
from recipes import SMOOTH

import fastpitzer as fp
from fastpitzer.cubes.direct_writing import write_spans


@pytest.mark.parametrize("seed", range(5))
def test_neighbours_that_share_pages_do_not_disturb_each_other(tmp_path, seed):
    random, path = np.random.default_rng(seed), tmp_path / "a"
    cuts = np.cumsum(10 ** random.uniform(0, 6.5, 60)).astype(int).tolist()
    data = random.bytes(cuts[-1] + 100)
    path.write_bytes(data[: cuts[0]] + bytes(cuts[-1] - cuts[0]) + data[cuts[-1] :])
    with ThreadPoolExecutor(4) as pool:
        list(
            pool.map(
                lambda ends: write_spans(path, [(ends[0], np.frombuffer(data, "u1")[slice(*ends)])]), pairwise(cuts)
            )
        )
    assert path.read_bytes() == data


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize(("shape", "cells"), [((1, 1, 1), 1), ((3, 2, 7), 5), ((7, 101, 97), 9000)])
def test_the_library_reads_what_was_written_at_any_size(tmp_path, shape, cells, dtype):
    ends = {"temperature": (300, 350), "ionic_strength": (0.1, 5), "y": (0, 1)}
    axes = {name: np.linspace(*each, length) for (name, each), length in zip(ends.items(), shape, strict=True)}
    recipe = SMOOTH | {"axes": axes, "output": {"dtype": dtype}}
    path = fp.run(recipe, tmp_path / "a.nc", chunk_cells=cells, workers=3).path
    assert xr.load_dataset(path).equals(fp.tabulate(recipe, chunks=cells).compute())
