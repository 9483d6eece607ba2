"""Rates that depend on time, against closed forms."""

import numpy as np
import pytest
from scipy.special import erf, expit, gammainc

import fastpitzer as fp
from tests.peers import dilute
from tests.support.rates import WATER, YEAR, dissolved, react, source


def softplus(x):
    return np.logaddexp(0, x)


# Each rate is in mol per s of the time s, with its integral from 0 in units of s.
SHAPES = {
    "Weibull": ("3 * (time / s) ** 2 * exp(-((time / s) ** 3))", lambda x: -np.expm1(-(x**3))),
    "steep Weibull": ("60 * (time / s) ** 59 * exp(-((time / s) ** 60))", lambda x: -np.expm1(-(x**60))),
    "gamma": ("(time / s) ** 20 * exp(-time / s) / 2.43290200817664e18", lambda x: gammainc(21, x)),
    "window": ("where(time > s, where(time < 2 * s, 1, 0), 0)", lambda x: np.clip(x - 1, 0, 1)),
    "slit": ("where(abs(time - s) <= 1e-7 * s, 5e6, 0)", lambda x: 1.0 * (x > 1)),
    "spike": ("exp(-(((time - s) / (1e-6 * s)) ** 2)) / 1e-6", lambda x: np.pi**0.5 / 2 * (1 + erf((x - 1) / 1e-6))),
    "spike on a slope": (
        "1e-4 * time / s + 1e3 / (1 + ((time - s) / (1e-3 * s)) ** 2)",
        lambda x: 5e-5 * x**2 + np.arctan((x - 1) / 1e-3) + np.arctan(1e3),
    ),
    "soft window": (
        "1 / (1 + exp((s - time) / (1e-3 * s))) - 1 / (1 + exp((1.01 * s - time) / (1e-3 * s)))",
        lambda x: 1e-3 * (softplus((x - 1) / 1e-3) - softplus((x - 1.01) / 1e-3)),
    ),
    "logistic": (
        "1e3 * exp(1e3 * (time / s - 1)) / (1 + exp(1e3 * (time / s - 1))) ** 2",
        lambda x: expit(1e3 * (x - 1)),
    ),
    "Gumbel": ("1e3 * exp(1e3 * (time / s - 1)) * exp(-exp(1e3 * (time / s - 1)))", lambda x: 1.0 * (x > 1)),
    "soft ramp": ("1e-9 * log(1 + exp(1e4 * (time / s - 1)))", lambda x: 5e-6 * (x - 1) ** 2),
    "delay": ("where(time >= s, 1e-3, 0)", lambda x: 1e-3 * np.maximum(x - 1, 0)),
    "ramp": (
        "1e-3 * min(max(time / s - 1, 0), 1)",
        lambda x: 1e-3 * (0.5 * np.clip(x - 1, 0, 1) ** 2 + np.maximum(x - 2, 0)),
    ),
    "diffusion": ("0.01 * sqrt(s / time)", lambda x: 0.02 * np.sqrt(x)),
    "delayed diffusion": (
        "where(time > s, 0.01 / sqrt(time / s - 1), 0)",
        lambda x: 0.02 * np.sqrt(np.maximum(x - 1, 0)),
    ),
}


@pytest.mark.parametrize("bromide", [0, 1e-6])
@pytest.mark.parametrize("shape", SHAPES)
def test_no_source_is_stepped_over(shape, bromide):
    rate, integral = SHAPES[shape]
    random = np.random.default_rng(1)
    scale, later = 10 ** random.uniform(1, 13, 40), 10 ** random.uniform(0.05, 3, 40)
    found = react({"W": source(f"1e-3 / s * ({rate})", s=scale)}, scale * later, WATER | {"KBr": bromide})
    np.testing.assert_allclose(dissolved(found, "Br") - bromide, 1e-3 * integral(later), rtol=1e-3, atol=1e-10)


@pytest.mark.parametrize("shape", ["Weibull", "window", "ramp"])
def test_a_time_axis_and_a_reactor_see_the_same_source(shape):
    (rate, integral), scale = SHAPES[shape], 1000 * YEAR
    kinetics, years = {"W": source(f"1e-3 / s * ({rate})", s=scale)}, np.array([100, 1e3, 2e3, 1e4, 1e5])
    expected = 1e-3 * integral(years / 1000)
    np.testing.assert_allclose(dissolved(react(kinetics, years * YEAR), "Br"), expected, rtol=1e-3, atol=1e-15)
    reactor = fp.Reactor(dilute.load("phreeqc.dat"), WATER, kinetics=kinetics, water="fixed")
    for seconds, released in zip(np.diff(years * YEAR, prepend=0), expected, strict=True):
        reactor.step(reactor.dissolved, seconds=seconds)
        assert reactor.values("element_total(Br)") == pytest.approx(released, rel=1e-3, abs=1e-15)


def test_a_peak_is_seen_behind_a_factor_that_starts_at_zero():
    kinetics = {
        "Supply": source("1e-12", "KCl"),
        "Peak": source("element_total('K') * (time / s) ** 2 * exp(-((time / s) ** 4)) / s", "NaBr", s=1e5),
    }
    assert dissolved(react(kinetics, 1e9), "Br") == pytest.approx(1e-12 * 1e5 / 4, rel=1e-3)


def test_a_fast_reaction_that_dies_away_lets_go_of_its_equilibrium():
    """The sink holds the bromide at zero until its constant has fallen to about 1 / 100 s."""
    sink = source("1e6 * exp(-time / 100) * (element_total('Br') - 1e-3)", {"NaBr": -1})
    found = react({"Supply": source("1e-9", "NaBr"), "Sink": sink}, 1e4, WATER | {"NaBr": 1e-3})
    kept = 1e4 - 100 * (np.log(1e8) + np.euler_gamma)
    assert dissolved(found, "Br") - 1e-3 == pytest.approx(1e-9 * kept, rel=1e-2)


def test_a_largest_step_shows_what_only_the_state_brings_about():
    """The peak is in another reactant's amount, and has no comparison, so nothing announces it."""
    peak = "1e-9 * exp(-(((kinetic_amount('Clock') - 0.5) / 1e-3) ** 2))"
    kinetics = {"Clock": source("1e-6", {"H2O": 1e-3}), "Peak": source(peak)}
    found = react(kinetics, 9e5, kinetic_max_step="10 min")
    assert dissolved(found, "Br") == pytest.approx(1e-9 * 1e3 * np.pi**0.5, rel=1e-3)


@pytest.mark.parametrize(("largest", "message"), [(0, "above zero"), ("1 furlong", "unit"), (1e-7, "above the limit")])
def test_a_largest_step_must_be_of_use(largest, message):
    with pytest.raises(fp.InputError, match=message):
        react({"W": source("1e-9")}, 1, kinetic_max_step=largest)


def test_a_peak_is_seen_at_a_time_that_the_state_sets():
    found = react({"W": source("1e-7 * exp(-(((time - 1e9 * water_mass) / 1e4) ** 2))")}, 3e9)
    assert dissolved(found, "Br") == pytest.approx(1e-3 * np.pi**0.5, rel=1e-3)
