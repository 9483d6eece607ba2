import mpmath
import numba
import numpy as np
import pytest

from fastpitzer_kernels.activity.strength import j_integrals
from fastpitzer_kernels.vector.elementary import exp, log, power
from fastpitzer_kernels.vector.simd import LANES, rows_at


@numba.njit
def _evaluate(address):
    rows = rows_at(address)
    rows[1], rows[2] = j_integrals(rows[0], power(rows[0], -0.1))
    rows[3], rows[4] = exp(rows[0]), log(rows[0])


def evaluated(x):
    """J0, J1, exp and log."""
    blocks = np.zeros((len(x) // LANES, 5, LANES))
    blocks[:, 0] = np.reshape(x, (-1, LANES))
    for block in blocks:
        _evaluate(block.ctypes.data)
    return blocks[:, 1:].transpose(1, 0, 2).reshape(4, -1)


def defining_integrals(x):
    def j0(y):
        q = -(x / y) * mpmath.exp(-y)
        return (1 + q + q * q / 2 - mpmath.exp(q)) * y * y / x

    def j1(y):
        q = -(x / y) * mpmath.exp(-y)
        return q * (1 + q - mpmath.exp(q)) * y * y / x - j0(y)

    with mpmath.workdps(25):
        breaks = sorted({0, min(x, 1) / 30, min(x, 1), 1, 3, 6, 10, 20, 45})
        return [float(mpmath.quad(integrand, breaks)) for integrand in (j0, j1)]


def test_j_has_its_published_check_values():
    x = [0.001, 0.1, 1, 10, 100, 500, 1, 1]
    expected = [1.08254167727e-6, 0.00360273272859, 0.116437217064, 2.06328422877, 24.2386151533, 124.105387815]
    assert evaluated(x)[0, :6] == pytest.approx(expected, rel=1e-9, abs=1e-9)


@pytest.mark.slow
def test_j_follows_its_integral_to_charge_six_and_ionic_strength_fifty():
    highest = 6 * 36 * 0.7 * np.sqrt(50)
    x = np.r_[np.geomspace(1e-8, highest, 37), 1 - 1e-12, 1, 1 + 1e-12]
    assert pytest.approx(np.array([defining_integrals(each) for each in x]), rel=1e-9, abs=1e-9) == evaluated(x)[:2].T


def test_exp_and_log_are_good_to_rounding():
    random = np.random.default_rng(0)
    x = random.uniform(-700, 700, 800)
    np.testing.assert_allclose(evaluated(x)[2], np.exp(x), rtol=1e-15)
    x = np.r_[np.exp(x), random.uniform(0.5, 2, 800)]
    np.testing.assert_allclose(evaluated(x)[3], np.log(x), rtol=1e-15)
