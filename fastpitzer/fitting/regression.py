"""Least squares that finds out which unknowns the data determine. It knows no chemistry.

Unknowns are scaled so that 1 is a large value for each of them.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from ..units import Floats

Residuals = Callable[[Floats], Floats]

_FORWARD_STEP, _CENTRAL_STEP = 1e-7, 1e-5
_NO_EFFECT = 1e-9  # on a residual, unweighted, for a change of 1; the solver's noise stays below it
_COLLINEAR = 1e-6
_MOST_EVALUATIONS = 200


@dataclass
class Regression:
    values: Floats
    free: list[int]
    held: dict[int, str] = field(default_factory=dict)  # at their starting values, each with the reason
    partners: dict[int, list[int]] = field(default_factory=dict)  # free ones that stand in for those held
    converged: bool = True
    residuals: Floats = field(init=False)  # weighted
    jacobian: Floats = field(init=False)
    covariance: Floats = field(init=False)  # of the free ones
    sigma: float = field(init=False)


def _jacobian(residuals: Residuals, values: Floats, free: list[int], at_values: Floats, central: bool) -> Floats:
    columns = np.zeros((len(at_values), len(free)))
    for column, k in enumerate(free):
        step = np.zeros_like(values)
        step[k] = (_CENTRAL_STEP if central else _FORWARD_STEP) * max(abs(values[k]), 1.0)
        forward = (residuals(values + step) - at_values) / step[k]
        if central or not np.isfinite(forward).all():
            both = np.array([forward, (at_values - residuals(values - step)) / step[k]])
            forward = np.where(np.isfinite(both), both, both[::-1]).mean(axis=0)
        columns[:, column] = np.where(np.isfinite(forward), forward, 0.0)
    return columns


@np.errstate(invalid="ignore", divide="ignore")  # scipy divides by the gradient, which may be zero
def _minimise(residuals: Residuals, fit: Regression) -> None:
    """Over the rows that can be calculated. More of them may become so as the values improve."""
    solvable = np.zeros(0, bool)
    latest: dict[bytes, Floats] = {}

    def whole(free_values: Floats) -> Floats:
        values = fit.values.copy()
        values[fit.free] = free_values
        return values

    def at_values(free_values: Floats) -> Floats:
        if free_values.tobytes() not in latest:
            latest.clear()
            latest[free_values.tobytes()] = residuals(whole(free_values))
        return latest[free_values.tobytes()]

    while fit.free and (now := np.isfinite(at_values(fit.values[fit.free]))).sum() > solvable.sum():
        solvable, start = now, fit.values[fit.free]
        # The unknowns are offsets from the start, which makes the first trust region 1 wide.
        found = least_squares(
            lambda offset, start=start, rows=now: at_values(start + offset)[rows],
            np.zeros_like(start),
            lambda offset, start=start, rows=now: _jacobian(
                residuals, whole(start + offset), fit.free, at_values(start + offset), central=False
            )[rows],
            ftol=1e-11,
            xtol=1e-10,
            gtol=None,
            max_nfev=_MOST_EVALUATIONS,
        )
        fit.values, fit.converged = whole(start + found.x), found.status > 0


def has_effect(jacobian: Floats, weights: Floats) -> NDArray[np.bool_]:
    """By point and unknown."""
    return np.abs(jacobian / weights[:, None]) >= _NO_EFFECT


def _hold_dependent(fit: Regression, jacobian: Floats, weights: Floats) -> bool:
    """Hold each unknown that has no effect, or none that those before it could not have."""
    kept: list[int] = []
    effective = has_effect(jacobian, weights)
    columns = jacobian / np.maximum(np.linalg.norm(jacobian, axis=0), 1e-300)
    for position, k in enumerate(fit.free):
        shares = np.linalg.lstsq(columns[:, kept], columns[:, position])[0]
        if not effective[:, position].any():
            fit.held[k] = "it has no effect on the data"
        elif np.linalg.norm(columns[:, kept] @ shares - columns[:, position]) < _COLLINEAR:
            fit.held[k] = "the data cannot tell it from others"
            for other in np.flatnonzero(np.abs(shares) > 1e-3):
                fit.partners.setdefault(fit.free[kept[other]], []).append(k)
        else:
            kept.append(position)
    changed = len(kept) < len(fit.free)
    fit.free = [fit.free[position] for position in kept]
    return changed


def _describe(fit: Regression) -> None:
    norms = np.linalg.norm(fit.jacobian, axis=0)
    inverse = np.linalg.pinv(fit.jacobian / norms) / norms[:, None]
    fit.sigma = float(np.sqrt(fit.residuals @ fit.residuals / (len(fit.residuals) - len(fit.free))))
    fit.covariance = fit.sigma**2 * inverse @ inverse.T


def regress(exact: Residuals, rough: Residuals, start: Floats, weights: Floats) -> Regression:
    """Both functions return weighted residuals. `rough` leads from a poor start to where `exact` exists.

    If a row cannot be calculated at the end, its residual is NaN and there are no statistics.
    """
    fit = Regression(start.copy(), list(range(len(start))))
    while True:
        for residuals in (rough, exact)[rough is exact :]:
            _minimise(residuals, fit)
        fit.residuals = exact(fit.values)
        if not np.isfinite(fit.residuals).all():
            return fit
        fit.jacobian = _jacobian(exact, fit.values, fit.free, fit.residuals, central=True)
        if not _hold_dependent(fit, fit.jacobian, weights):
            _describe(fit)
            errors = np.sqrt(np.diag(fit.covariance))
            vague = np.where(errors > np.abs(fit.values[fit.free]) / 2, errors, 0.0)
            if not (vague > 1).any():
                return fit
            fit.held[fit.free.pop(int(vague.argmax()))] = "its error is larger than any plausible value"
        # From the start again, since a value that was free to drift has dragged the others along.
        fit.values = start.copy()


def studentised(fit: Regression) -> Floats:
    """Each residual in units of its own standard deviation, as estimated from the other points."""
    leverage = np.square(np.linalg.qr(fit.jacobian)[0]).sum(axis=1)
    freedom = len(fit.residuals) - len(fit.free)
    if freedom < 2 or fit.sigma < 1e-8:  # an exact fit leaves only rounding
        return np.zeros_like(leverage)
    internal = fit.residuals / (fit.sigma * np.sqrt(np.maximum(1 - leverage, 1e-9)))
    return internal * np.sqrt((freedom - 1) / np.maximum(freedom - internal**2, 1e-9))
