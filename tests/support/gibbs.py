"""The excess Gibbs energy, written from the textbook with no code of the kernels, and its derivatives."""

from itertools import combinations

import numpy as np

_LOG_Y = np.arange(-45, 4.5, 0.02)


def j_integral(x):
    """By the trapezoid rule in ln y, which converges geometrically. It accepts complex x."""
    y = np.exp(_LOG_Y)
    q = -(x / y) * np.exp(-y)
    series = -sum(q**n / np.prod(np.arange(1.0, n + 1)) for n in range(3, 14))
    integrand = np.where(abs(q) < 0.1, series, 1 + q + q * q / 2 - np.exp(q))
    return 0.02 * np.sum(integrand * y**3) / x


def _integral_of_decay(x, power):
    """Of t^power exp(-x t) from 0 to 1, which is g / 2 or h without their cancellation."""
    t, weights = np.polynomial.legendre.leggauss(120)
    return np.sum(weights / 2 * ((t + 1) / 2) ** power * np.exp(-x * (t + 1) / 2))


def excess_gibbs(m, charges, entries, a_phi, etheta):
    """Per kg of water and over RT. `entries` are the [[parameters]] of a TOML database."""
    strength = sum(m[name] * z * z for name, z in charges.items()) / 2
    total_charge, root = sum(m[name] * abs(z) for name, z in charges.items()), np.sqrt(strength)
    energy = -4 * a_phi * strength * np.log(1 + 1.2 * root) / 1.2
    for entry in entries:
        product, distinct = np.prod([m[name] for name in entry["species"]]), len(set(entry["species"]))
        if "beta0" in entry:
            b = entry["beta0"] + sum(
                2 * entry[f"beta{k}"] * _integral_of_decay(entry[f"alpha{k}"] * root, 1) for k in (1, 2)
            )
            c = entry["c0"] + 4 * entry["c1"] * _integral_of_decay(entry["omega"] * root, 3)
            energy += product * (2 * b + total_charge * c)
        weights = {"theta": 2, "lambda": distinct, "psi": 1, "zeta": 1, "eta": 1, "mu": {1: 1, 2: 3, 3: 6}[distinct]}
        energy += product * sum(weight * entry.get(kind, 0) for kind, weight in weights.items())
    for (a, za), (b, zb) in combinations(charges.items(), 2):
        if etheta and za * zb > 0 and za != zb:
            mixed, first, second = (j_integral(6 * p * a_phi * root) for p in (za * zb, za * za, zb * zb))
            energy += 2 * m[a] * m[b] * za * zb / (4 * strength) * (mixed - first / 2 - second / 2)
    return energy


def activities(m, *model):
    """ln gamma by the complex step, and the osmotic coefficient."""
    ln_gamma = {name: excess_gibbs({**m, name: m[name] + 1e-40j}, *model).imag / 1e-40 for name in m}
    weighted = sum(m[name] * ln_gamma[name] for name in m)
    return ln_gamma, 1 + (weighted - excess_gibbs(m, *model)) / sum(m.values())
