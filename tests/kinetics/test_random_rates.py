"""Rates that are built at random from events, thresholds and spent solutes, against scipy on the same equations.

The salts form nothing, so each total is a plain sum of extents. The reference shares no method with ours: it smooths
every jump in the state over a millionth of its size, and is told the times of the events.
"""

from typing import NamedTuple

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tests.support.rates import WATER, dissolved, react, source

SALTS = {"Br": "NaBr", "K": "KCl", "Li": "LiCl"}
WIDTH = 1e-6
# These reach rarer states: a slide whose jump dies, a switch that is met exactly, a ration that is outgrown and so on.
RARE_STATES = (36, 64, 333, 687, 807, 1204, 1501, 1821, 1885, 4269, 4818)


def above(x):
    return np.clip(0.5 + x / WIDTH, 0, 1)


# Each piece is its text and its function. Here x is the time over s, and w is a width.
IN_TIME = [
    ("1", lambda x, w: 1),
    ("where({x} > 1, 1, 0)", lambda x, w: x > 1),
    ("where({x} > 1, where({x} < 1 + w, 1 / w, 0), 0)", lambda x, w: (1 < x < 1 + w) / w),
    ("exp(-((({x} - 1) / w) ** 2)) / w", lambda x, w: np.exp(-(((x - 1) / w) ** 2)) / w),
    ("min(max({x} - 1, 0), 1)", lambda x, w: min(max(x - 1, 0), 1)),
    ("3 * {x} ** 2 * exp(-({x} ** 3))", lambda x, w: 3 * x**2 * np.exp(-(x**3))),
    ("max(1 - {x}, 0)", lambda x, w: max(1 - x, 0)),
]
# Here y is a total over c.
IN_STATE = [
    ("1", lambda y: 1),
    ("{y}", lambda y: y),
    ("sqrt({y})", lambda y: y / np.sqrt(abs(y) + WIDTH**2)),
    ("{y} / (0.01 + {y})", lambda y: y / (0.01 + abs(y))),
    ("where({y} > 1, 1, 0)", lambda y: above(y - 1)),
    ("where({y} < 1, 1, 0)", lambda y: above(1 - y)),
    ("where({y} <= 0.1, 0, {y})", lambda y: above(y - 0.1) * y),
    ("100 * max({y} - 1, 0)", lambda y: 100 * max(y - 1, 0)),
    ("sqrt(max({y} - 1, 0))", lambda y: max(y - 1, 0) / np.sqrt(abs(y - 1) + WIDTH)),
]


class Reaction(NamedTuple):
    """It takes one element and gives a later one, so that nothing feeds itself. Either may be none."""

    taken: int | None
    given: int | None
    read: int
    in_time: int
    in_state: int
    speed: float  # in units of the size over the duration
    when: float  # of the duration
    width: float
    level: float  # of the size
    amount: float


def random_reactions(random):
    reactions = []
    for number in range(random.integers(2, 6)):
        taken, given = sorted(random.choice(len(SALTS) + 2, 2, replace=False) - 1) if number else (-1, 0)
        taken, given = (each if 0 <= each < len(SALTS) else None for each in (taken, given))
        if taken is None and given is None:
            given = 0
        state = random.integers(len(IN_STATE)) if taken is not None else random.choice([0, 0, 5])
        read = taken if taken is not None else given
        pieces = (random.integers(len(IN_TIME)), state)
        numbers = [10 ** random.uniform(*span) for span in [(-0.5, 2.5), (-2, -0.2), (-3, -1), (-1.5, 0), (-0.5, 2)]]
        reactions.append(Reaction(taken, given, read, *pieces, *numbers))
    return reactions


def as_kinetics(reactions, size, duration):
    elements, salts, kinetics = list(SALTS), list(SALTS.values()), {}
    for number, each in enumerate(reactions):
        in_time = IN_TIME[each.in_time][0].format(x="(time / s)")
        in_state = IN_STATE[each.in_state][0].format(y=f"(element_total('{elements[each.read]}') / c)")
        formula = {salts[j]: sign for j, sign in [(each.taken, -1), (each.given, 1)] if j is not None}
        numbers = {
            "k": each.speed * size / duration,
            "s": each.when * duration,
            "w": each.width,
            "c": each.level * size,
        }
        kinetics[f"R{number}"] = source(f"k * ({in_state}) * ({in_time})", formula, each.amount * size, **numbers)
    return kinetics


def by_scipy(reactions, start):
    """The totals at the end, in units of the size."""

    def change(time, state):
        totals, left = state[: len(SALTS)], state[len(SALTS) :]
        slopes = np.zeros_like(state)
        for number, each in enumerate(reactions):
            rate = each.speed * IN_TIME[each.in_time][1](time / each.when, each.width)
            rate *= IN_STATE[each.in_state][1](totals[each.read] / each.level) * min(left[number] / WIDTH, 1)
            if each.taken is not None:
                rate *= np.clip(totals[each.taken] / (0.01 * WIDTH), 0, 1)
                slopes[each.taken] -= rate
            if each.given is not None:
                slopes[each.given] += rate
            slopes[len(SALTS) + number] = -rate
        return slopes

    marks = {
        each.when * x for each in reactions for x in (1 - 4 * each.width, 1, 1 + each.width, 1 + 4 * each.width, 2)
    }
    state, before = np.array([*start, *(each.amount for each in reactions)]), 0
    for mark in sorted({min(each, 1) for each in marks} | {1}):
        span = before + 1e-13, mark - 1e-13
        found = solve_ivp(change, span, state, "LSODA", rtol=1e-9, atol=1e-13, max_step=(mark - before) / 20)
        assert found.success
        state, before = found.y[:, -1], mark
    return state[: len(SALTS)]


def compare(seed):
    """The same system at sizes from a trace up, and over a minute to a million years."""
    random = np.random.default_rng(seed)
    reactions, start = random_reactions(random), random.uniform(0, 1, len(SALTS)) * (random.random(len(SALTS)) < 0.5)
    size, duration = 10 ** random.uniform(-14, -5, 8), 10 ** random.uniform(2, 13.5, 8)
    water = WATER | {salt: moles * size for salt, moles in zip(SALTS.values(), start, strict=True)}
    found = react(as_kinetics(reactions, size, duration), duration, water)
    expected = by_scipy(reactions, start)
    for element, total in zip(SALTS, expected, strict=True):
        np.testing.assert_allclose(dissolved(found, element) / size, total, rtol=2e-3, atol=1e-4)
    extents = np.array([each.amount for each in reactions]) - found.kinetic_amount.values / size[:, None]
    for j, element in enumerate(SALTS):
        brought = extents @ [int(each.given == j) - int(each.taken == j) for each in reactions]
        np.testing.assert_allclose(dissolved(found, element) / size, start[j] + brought, atol=1e-10)


@pytest.mark.parametrize("seed", [*range(25), *RARE_STATES])
def test_random_rates(seed):
    compare(seed)
