"""The examples in the docs are run as they stand."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fastpitzer as fp
from fastpitzer.recipes.recipe import read_recipe

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "data" / "README.md"]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.parametrize(
    ("page", "needed", "inputs", "outputs"),
    [
        ("guide", "fipy", [], ["waters.csv", "corrosion.png", "strontium.png"]),
        ("exports", "ogs", [], ["gamma.txt", "profile.txt"]),
        ("lookup", "fastpitzer", ["points.csv"], ["a.png", "d.png"]),
        ("phreeqc", "phreeqc", ["gypsum.pqi"], ["gypsum.nc"]),
        ("samples", "fastpitzer", ["samples.csv"], ["results.csv"]),
    ],
)
@pytest.mark.slow
def test_the_commands(page, needed, inputs, outputs, tmp_path):
    pytest.importorskip(needed)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for name, text in zip(inputs, blocks(f"docs/{page}.md", "(?:csv|phreeqc)"), strict=True):
        (tmp_path / name).write_text(text, encoding="utf-8")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    script = "".join(blocks(f"docs/{page}.md", "sh"))
    subprocess.run(["sh", "-e", "-c", script], cwd=tmp_path, env=os.environ | {"PATH": path}, check=True)
    assert all((tmp_path / name).stat().st_size for name in outputs)


@pytest.mark.parametrize(
    "page", ["README.md", "docs/api.md", "docs/cubes.md", "docs/reactor.md", "docs/kinetics.md", "docs/library.md"]
)
@pytest.mark.slow
def test_the_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fp.run("iron-in-brine", "iron.nc")
    assert not fp.run("siderite-solubility", "siderite.nc").flagged["outside_stated_range"]
    names = {}
    exec("".join(blocks(page, "python")), names)
    assert names.keys() & {"fp", "cube"}


def test_the_toml_examples(write):
    for k, recipe in enumerate(blocks("docs/recipes.md", "toml")):
        assert not (fp.tabulate(write(f"recipe-{k}.toml", recipe)).status & 3).any()
    examples = [write(f"{k}.toml", text) for k, text in enumerate(blocks("docs/databases.md", "toml"))]
    assert {"NaSO4-", "Oxalate--"} <= fp.load_database(examples).species.keys()
    assert read_recipe(ROOT / "examples/wipp/actinides.toml").options.scale == "nbs"
    assert blocks("docs/fitting.md", "toml")[0] == (ROOT / "examples/fits/fecl3.toml").read_text(encoding="utf-8")


def test_the_reference_names_all_that_is_public_and_links_lead_somewhere():
    reference = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert [name for name in fp.__all__ if f"`{name}" not in reference] == []
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page, target)
