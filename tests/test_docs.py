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


def test_the_guide(tmp_path):
    pytest.importorskip("ogs", reason="OpenGeoSys is not installed")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    script = "".join(blocks("docs/guide.md", "sh"))
    subprocess.run(["sh", "-e", "-c", script], cwd=tmp_path, env=os.environ | {"PATH": path}, check=True)
    assert len((tmp_path / "profile.txt").read_text().splitlines()) == 101


@pytest.mark.parametrize("page", ["README.md", "docs/api.md"])
def test_the_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fp.run("iron-in-brine", "iron.nc")
    names = {}
    exec("".join(blocks(page, "python")), names)
    assert names["fp"] is fp


def test_the_toml_examples(write):
    assert not (fp.tabulate(write("a.toml", blocks("docs/recipes.md", "toml")[0])).status & 3).any()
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
