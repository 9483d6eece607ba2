"""The size of tasks, and `fastpitzer benchmark`."""

import json

import pytest
from simulated_cluster import CELLS_PER_SECOND, simulate

from fastpitzer.grid.scaling import Measurement, limit_of


@pytest.mark.parametrize("threads", [2, 16, 64, 256, 1024, 4096])
@pytest.mark.parametrize("cells", [1e8, 1e9, 1e10, 1e11])
def test_scheduling_takes_under_a_tenth_of_a_simulated_run(cells, threads):
    found = simulate(cells, threads)
    assert found.scheduling_share < 0.1
    assert found.seconds < 1.4 * cells / CELLS_PER_SECOND / found.threads_used


@pytest.mark.parametrize("options", [[], ["--scheduler", "processes", "--zarr"]])
@pytest.mark.slow
def test_the_benchmark_writes_a_table_json_and_a_plot(cli, tmp_path, options):
    finished = cli("benchmark", "iron-in-brine", "--workers", "1,2", "--cells", 8000, "-o", "a.json", *options)
    assert finished.code == 0 and "efficiency" in finished.out and "With 2 workers" in finished.out
    runs = json.loads((tmp_path / "a.json").read_text())["runs"]
    assert [(run["scaling"], run["workers"]) for run in runs] == [
        ("weak", 1),
        ("weak", 2),
        ("strong", 1),
        ("strong", 2),
    ]
    assert [run["cells"] for run in runs] == pytest.approx([4000, 8000, 8000, 8000], rel=0.25)
    assert [run["solving"] + run["writing"] + run["scheduling"] for run in runs] == pytest.approx([1] * 4)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.json", "a.png"]


@pytest.mark.parametrize(
    ("shares", "efficiency", "limit"),
    [((0.93, 0.05, 0.02), 0.97, "solving"), ((0.93, 0.05, 0.02), 0.5, "cores"), ((0.3, 0.6, 0.1), 0.3, "writing")],
)
def test_the_limit_is_where_most_time_is_lost(shares, efficiency, limit):
    first = Measurement("strong", 1, 1, 100, 1.0, 100.0, 0.95, 0.05, 0.0)
    assert limit_of(first, Measurement("strong", 8, 8, 100, 1.0, 100.0, *shares, efficiency)) == limit


def test_counts_that_are_none_are_refused(cli):
    assert "takes counts" in cli("benchmark", "--workers", "1,two").err
