"""What a fit found, as numbers, as a report and as a picture."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xarray as xr

from ..chemistry.database import Database
from ..units import ZERO_CELSIUS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OUTLIER = 3.0  # studentised residual


class Outlier(NamedTuple):
    file: str
    line: int
    residual: float
    studentised: float


@dataclass(frozen=True)
class FitResult:
    """`values` and `errors` have the determined parameters; `undetermined` has the others, each with the reason.

    `sigma` is the standard deviation of the weighted residuals. `points` has a row for each measurement.
    """

    values: dict[str, float]
    errors: dict[str, float]
    correlations: np.ndarray
    undetermined: dict[str, str]
    sigma: float
    points: xr.Dataset
    overlay: Database
    notes: list[str]
    columns: list[str]  # how the columns of each file were read

    @property
    def outliers(self) -> list[Outlier]:
        far = self.points.isel(point=abs(self.points.studentised.values) > OUTLIER)
        return [Outlier(*row) for row in zip(*(far[name].values.tolist() for name in Outlier._fields), strict=True)]

    def _sets(self) -> list[tuple[str, xr.Dataset]]:
        groups = [group for _, group in self.points.groupby("entry")]
        return [(f"{group.file.values[0]}: {group.quantity.values[0]}", group) for group in groups]

    def __str__(self) -> str:
        width = max(map(len, [*self.values, "parameter"]))
        lines = [*self.columns, "", f"     {'parameter':{width}}  {'value':>13}  standard error"]
        for k, (name, value) in enumerate(self.values.items(), start=1):
            remark = "  not distinguishable from zero" * (self.errors[name] > abs(value))
            lines.append(f"{k:3}  {name:{width}}  {value:13.6g}  ± {self.errors[name]:.3g}{remark}")
        lines += [f"Not determined: {name}: {reason}" for name, reason in self.undetermined.items()]
        lines.append(f"\nsigma = {self.sigma:.4g}, from {self.points.sizes['point']} points")
        for title, group in self._sets():
            residuals = group.residual.values
            rms, largest = np.sqrt(np.mean(residuals**2)), np.abs(residuals).max()
            lines.append(f"  {title}: {len(residuals)} points, RMS {rms:.3g}, largest {largest:.3g}")
        if len(self.values) > 1:
            lines += ["\nCorrelations", "   " + "".join(f"{k + 1:7}" for k in range(len(self.values)))]
            for k, row in enumerate(self.correlations, start=1):
                lines.append(f"{k:3}" + "".join(f"{value:7.3f}" for value in row[:k]))
        lines.append(f"\nOutliers (over {OUTLIER:g} standard deviations, and kept in the fit): {len(self.outliers)}")
        lines += [
            f"  {o.file}, line {o.line}: residual {o.residual:+.3g} ({o.studentised:+.1f} sd)" for o in self.outliers
        ]
        return "\n".join(lines)

    def plot(self) -> "Figure":
        """The residuals of each data entry, against ionic strength and, where it varies, temperature."""
        from matplotlib.figure import Figure

        from ..figures import literal

        abscissas = {"ionic_strength": ("ionic strength [mol/kg]", 0.0)}
        if np.ptp(self.points.temperature.values) > 0:
            abscissas["temperature"] = ("temperature [°C]", ZERO_CELSIUS)
        sets = self._sets()
        figure = Figure(figsize=(3 + 4 * len(abscissas), min(0.8 + 2.6 * len(sets), 60)), layout="constrained")
        for panels, (title, group) in zip(figure.subplots(len(sets), len(abscissas), squeeze=False), sets, strict=True):
            far = abs(group.studentised.values) > OUTLIER
            for panel, (name, (label, offset)) in zip(panels, abscissas.items(), strict=True):
                panel.axhline(0, color="0.6", linewidth=0.8)
                panel.plot(group[name] - offset, group.residual, "o", markersize=3.5)
                panel.plot(group[name][far] - offset, group.residual[far], "o", mfc="none", mec="red", markersize=9)
                panel.set_xlabel(label)
            panels[0].set_title(literal(title.split("/")[-1]), fontsize=9, loc="left")
            panels[0].set_ylabel("ln(calculated / measured)" if group.relative.any() else "calculated − measured")
        return figure
