"""First-order propagation of a database's covariance through the whole calculation."""

import numpy as np

from ..chemistry.coefficients import parse_coefficient, with_values
from ..chemistry.database import Database
from ..errors import InputError

# In standard deviations: small enough to be linear, large enough to clear the solver's tolerance.
NUDGE = 1e-3


def nudged_databases(database: Database) -> list[Database]:
    """One for each independent direction of the covariance, moved along it by NUDGE standard deviations."""
    if not database.covariances:
        raise InputError(
            f"standard deviations need a covariance, and {database.name} has none for the species of this system; "
            "`fastpitzer fit` writes one. Standard errors without their correlations are not used"
        )
    nudged = []
    for covariance in database.covariances:
        coefficients = [parse_coefficient(database, name) for name in covariance.names]
        values = np.array([coefficient.value(database) for coefficient in coefficients])
        matrix = np.array(covariance.matrix)
        # Coefficients differ by many orders of magnitude, so decompose the correlations.
        scale = np.sqrt(np.diag(matrix)) + 1e-150
        variances, directions = np.linalg.eigh(matrix / np.outer(scale, scale))
        for variance, direction in zip(variances, directions.T, strict=True):
            if variance > 0:
                moved = values + NUDGE * np.sqrt(variance) * direction * scale
                nudged.append(with_values(database, dict(zip(coefficients, moved, strict=True))))
    return nudged
