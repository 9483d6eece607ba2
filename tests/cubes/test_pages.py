"""Chunks written at their offsets, past the NetCDF library and the page cache."""

from itertools import pairwise

import numpy as np
import pytest
import xarray as xr

import fastpitzer as fp
from fastpitzer.cubes.pages import MemoryPool, read_from_disk, split_at_pages, write_spans
from tests.support.recipes import SMOOTH


@pytest.mark.parametrize("seed", range(5))
def test_spans_of_any_size_are_written_and_read_back(tmp_path, seed):
    random, path = np.random.default_rng(seed), tmp_path / "a"
    cuts = np.cumsum(10 ** random.uniform(0, 6.9, 30)).astype(int).tolist()
    data = random.bytes(cuts[-1] + 100)
    path.write_bytes(data[: cuts[0]] + bytes(cuts[-1] - cuts[0]) + data[cuts[-1] :])
    whole, ends = split_at_pages([(a, np.frombuffer(data, "u1")[a:b]) for a, b in pairwise(cuts)], 4096)
    assert not any(offset % 4096 or len(part) % 4096 for offset, part in whole)
    write_spans(path, whole + ends, sync=True)
    assert path.read_bytes() == data
    for a, b in pairwise([*cuts, len(data) + 5000]):
        assert b"".join(map(bytes, read_from_disk(path, (a, b - a), MemoryPool()))) == data[a:b]


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize(("shape", "cells"), [((1, 1, 1), 1), ((3, 2, 7), 5), ((7, 101, 97), 9000)])
def test_the_library_reads_what_was_written_at_any_size(tmp_path, shape, cells, dtype):
    ends = {"temperature": (300, 350), "ionic_strength": (0.1, 5), "y": (0, 1)}
    axes = {name: np.linspace(*each, length) for (name, each), length in zip(ends.items(), shape, strict=True)}
    recipe = SMOOTH | {"axes": axes, "output": {"dtype": dtype}}
    path = fp.run(recipe, tmp_path / "a.nc", chunk_cells=cells, workers=3).path
    assert xr.load_dataset(path).equals(fp.tabulate(recipe, chunks=cells).compute())
