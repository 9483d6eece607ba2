"""Whatever a parser is fed, it gives a result or an InputError."""

import contextlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastpitzer as fp
from fastpitzer.chemistry.formula import elements_of
from fastpitzer.chemistry.salts import dissolve
from fastpitzer.expressions.parsing import parse_expression
from fastpitzer.recipes.plan import Plan
from fastpitzer.recipes.recipe import ready_made
from fastpitzer.samples.speciation import AnalysisOptions, FileSpeciation
from fastpitzer.samples.table.results import process
from fastpitzer.solve.problem import Options, Output
from tests.chemistry.test_pieces import IDEAL
from tests.formats.test_labels import LABELS
from tests.formats.test_phreeqc_reader import ADDITIONS, CORE
from tests.samples.test_samples import CLEAN
from tests.support.data0 import data0

PIECES = st.sampled_from(
    [*"()[]{}\"'=+-*/.,:;#\\ \n\t0e\0²−é", "", "**", "1e999", "nan", "true", "[]", "9" * 30, "H2O", "e-", "-B0", "END"]
)
BUILT_IN = Path(fp.__file__).parent / "databases"


@st.composite
def damaged(draw, texts):
    text = draw(st.sampled_from(texts))
    for _ in range(draw(st.integers(1, 3))):
        start, source = (draw(st.randoms(use_true_random=False)).randint(0, len(text)) for _ in range(2))
        insert = draw(PIECES | st.just(text[source : source + 12]))
        text = text[:start] + insert + text[start + draw(st.sampled_from([0, 1, 2, 5, 30])) :]
    return text


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    directory = tmp_path_factory.mktemp("damaged")

    def save(name, text):
        (directory / name).write_text(text, encoding="utf-8")
        return directory / name

    return save


def assert_flagged_or_finite(results):
    name = next(name for name in ("water_activity", "pmH", "pH", "sorbed") if name in results)
    finite = np.isfinite(np.asarray(results[name])).reshape(*np.shape(results["status"]), -1).all(axis=-1)
    assert (finite == (np.asarray(results["status"]) & 3 == 0)).all()


@settings(max_examples=500)
@given(damaged(["Fe2(SO4)3", "Mg(OH)Cl", "CaSO4:2H2O", "Fe(OH)2+", "[Tr]2O3-2"]) | st.text(max_size=12))
def test_formulas(text):
    with contextlib.suppress(fp.InputError):
        assert all(count >= 0 for count in elements_of(text).values())
    with contextlib.suppress(fp.InputError):
        assert dissolve(fp.load_database("ferrous"), text)


@settings(max_examples=500)
@given(damaged(["0.88 * (1 - y) / 3", "max(y, 1e-3) ** -2 + sqrt(y)"]) | st.text(max_size=12))
def test_expressions(text):
    with contextlib.suppress(fp.InputError):
        assert np.shape(parse_expression(text, ["y"])({"y": np.array([0.0, 2.0])})) in [(), (2,)]


@settings(max_examples=400)
@given(damaged([path.read_text(encoding="utf-8") for path in ready_made().values()]))
def test_recipes(saved, text):
    with contextlib.suppress(fp.InputError):
        plan = Plan.load(saved("a.toml", text))
        assert_flagged_or_finite(plan.solve_region((slice(2),) * len(plan.axes))[0])


@settings(max_examples=400)
@given(damaged(list(ADDITIONS.values())).map(CORE.__add__) | damaged([CORE]))
@pytest.mark.slow
def test_phreeqc_databases(saved, text):
    with contextlib.suppress(fp.InputError):
        assert_flagged_or_finite(fp.speciate(saved("a.dat", text), {"NaCl": 1, "MgSO4": 0.1}))


@settings(max_examples=200)
@given(damaged([(BUILT_IN / "ferric-sulfate.toml").read_text(encoding="utf-8")]))
def test_toml_databases(saved, text):
    with contextlib.suppress(fp.InputError):
        assert_flagged_or_finite(fp.speciate(saved("b.toml", text), {"Fe2(SO4)3": 1, "H2SO4": 1}))


@settings(max_examples=300)
@given(damaged([LABELS, IDEAL]))
def test_toml_databases_with_labels_and_pieces(saved, text):
    with contextlib.suppress(fp.InputError):
        assert_flagged_or_finite(fp.speciate(saved("b.toml", text), {"NaCl": 1}, [300, 400], allow="all"))


@settings(max_examples=400)
@given(damaged([data0("OLD"), data0("TEQUIL")]))
@pytest.mark.slow
def test_data0_files(saved, text):
    with contextlib.suppress(fp.InputError):
        composition = {"NaCl": 1, "FeSO4": 0.1, "Na2Oxalate": 0.01}
        assert_flagged_or_finite(fp.speciate(saved("a.d0", text), composition, [300, 400], pe=5, allow="all"))


@settings(max_examples=200)
@given(damaged([CLEAN, "Fe(II) (mg/L as Fe);SO4 2- [M];density\n1,5;0,2;1,02\n"]))
@pytest.mark.slow
def test_samples(saved, text):
    path = saved("a.csv", text)
    with contextlib.suppress(fp.InputError):
        job = FileSpeciation(path, fp.load_database("brine"), AnalysisOptions(), Options(), Output())
        assert process(job.samples, job, path.with_name("out.csv"), True).rows == job.samples.count
