"""What `fit` returns."""

import dataclasses
import itertools
from typing import Any, NamedTuple

import numpy as np
import scipy.special

from .._summary import summary, table
from ..errors import InputError
from ..model import Model
from .measurements import Measurement
from .parameters import values_of

UNDETERMINED = 20  # an error of this many natural steps, which is 1 in ln(kF a2D)


class Curve(NamedTuple):
    """One atom number's aspect ratio, and its slopes in the parameters. The last time is ∞."""

    times: np.ndarray
    aspect_ratio: np.ndarray
    slopes: np.ndarray

    def at(self, time: float) -> tuple[float, np.ndarray]:
        index = np.searchsorted(self.times, time)
        return self.aspect_ratio[index], self.slopes[index]

    def moved(self, change: np.ndarray) -> "Curve":
        return self._replace(aspect_ratio=self.aspect_ratio + self.slopes @ change)


class Band(NamedTuple):
    """The fitted aspect ratio and its standard error. The last time is ∞."""

    times: np.ndarray
    aspect_ratio: np.ndarray
    error: np.ndarray


class Parameter(NamedTuple):
    value: float
    error: float

    def __str__(self) -> str:
        """To two digits of the error."""
        if not np.isfinite(self.error):
            return f"{self.value:.5g} ± inf"
        decimals = max(0, 1 - int(np.floor(np.log10(self.error))))
        return f"{self.value:.{decimals}f} ± {self.error:.{decimals}f}"


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """A fit's result. Print it for a report.

    The errors follow from the measurements' errors alone, through the slopes at the best fit. They
    are not rescaled by χ², and do not hold the simulation's own error, which `converge` gives.

    Attributes:
        model: the model with the best values.
        residuals: (simulated − measured)/error for each measurement, then the same for each prior.
        jacobian: their slopes in the free parameters.
        evaluations: how often the value and the slopes were simulated.
    """

    model: Model
    names: tuple[str, ...]
    measurements: tuple[Measurement, ...]
    residuals: np.ndarray
    jacobian: np.ndarray
    curves: dict[tuple[int, int], Curve]
    scales: np.ndarray
    bounds: np.ndarray
    converged: bool
    evaluations: int

    @property
    def parameters(self) -> dict[str, Parameter]:
        values, errors = values_of(self.model, self.names), np.sqrt(np.diag(self.covariance))
        errors[errors > 1e4 * self.scales] = np.inf
        pairs = zip(self.names, values, errors, strict=True)
        return {name: Parameter(float(value), float(error)) for name, value, error in pairs}

    @property
    def covariance(self) -> np.ndarray:
        """In the order of `names`. It is huge along what the data do not determine."""
        _, singular, axes = np.linalg.svd(self.jacobian * self.scales)
        singular = np.pad(singular, (0, len(axes) - len(singular)))
        root = axes * self.scales / np.maximum(singular, 1e-7)[:, None]
        return root.T @ root

    @property
    def correlation(self) -> np.ndarray:
        errors = np.sqrt(np.diag(self.covariance))
        return self.covariance / np.outer(errors, errors)

    @property
    def chi2(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def dof(self) -> int:
        return len(self.residuals) - len(self.names)

    def band(self, atoms: tuple[int, int]) -> Band:
        if atoms not in self.curves:
            raise InputError(f"the fit has the atom numbers {list(self.curves)}, not {atoms}")
        times, ratio, slopes = self.curves[atoms]
        return Band(times, ratio, np.sqrt(np.abs((slopes @ self.covariance * slopes).sum(axis=1))))

    @property
    def doubts(self) -> list[str]:
        """Every reason not to take the values and errors at face value."""
        found = [] if self.converged else ["the fit did not converge: start nearer, or bound it"]
        for (name, (value, error)), scale, limits in zip(
            self.parameters.items(), self.scales, self.bounds.T, strict=True
        ):
            if error > UNDETERMINED * scale:
                found.append(f"the data do not determine {name}: fix it, or give it a prior")
            if np.abs(limits - value).min() < 1e-6 * scale:
                found.append(f"{name} is at a bound, so its error means little")
        for (first, second), value in self._correlations().items():
            if abs(value) > 0.99:
                found.append(f"the data determine only a combination of {first} and {second}")
        if self.dof > 0 and scipy.special.chdtrc(self.dof, self.chi2) < 1e-3:
            found.append("χ² is too large for chance: the model or the errors do not suit the data")
        return found

    def as_dict(self) -> dict[str, Any]:
        return {
            "parameters": {name: each._asdict() for name, each in self.parameters.items()},
            "chi2": self.chi2,
            "dof": self.dof,
            "covariance": self.covariance,
            "residuals": self.residuals,
            "converged": self.converged,
            "evaluations": self.evaluations,
            "warnings": self.doubts,
        }

    def __repr__(self) -> str:
        lines = {name: str(p) for name, p in self.parameters.items()}
        lines |= {
            "correlation {}, {}".format(*k): f"{v:.3f}" for k, v in self._correlations().items()
        }
        lines |= {
            "chi2": f"{self.chi2:.4g}",
            "dof": str(self.dof),
            "converged": str(self.converged),
        }
        points = self.measurements
        rows = {
            "atoms": ["{}+{}".format(*point.atoms) for point in points],
            "time": [point.time for point in points],
            "measured": [point.aspect_ratio for point in points],
            "error": [point.error for point in points],
            "fitted": [f"{self.curves[point.atoms].at(point.time)[0]:.5f}" for point in points],
            "residual": [f"{residual:+.2f}" for residual in self.residuals[: len(points)]],
        }
        doubts = [f"  Warning: {doubt}." for doubt in self.doubts]
        return "\n".join([summary("Fit", lines), *doubts, "", table(rows)])

    def _correlations(self) -> dict[tuple[str, str], float]:
        pairs = itertools.combinations(enumerate(self.names), 2)
        return {(first, second): self.correlation[i, j] for (i, first), (j, second) in pairs}
