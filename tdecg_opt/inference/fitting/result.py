"""What `fit` returns."""

import dataclasses
import functools
import os
from collections.abc import Mapping
from typing import Any, NamedTuple, Unpack

import numpy as np
import scipy.special

from ..._support.checks import positive_number
from ..._support.summary import Reported, Section, plus_minus
from ...errors import ConvergenceError, InputError
from ...model import Model
from ...simulation import Options
from ..data.dataset import Needs, Points
from ..data.imaged import DETECTED, PAIRS, TILT
from ..data.rows import case_label, case_of, row_of
from ..sensitivities.from_simulations import Simulator
from ..surfaces.surface import Surface
from . import report
from .file import read_fit, write_fit
from .least_squares import Linear, covariance_of
from .problem import Atoms, Problem, Sensitivities
from .profile import Interval, profile_end

UNLIKELY = 1e-3  # the chance of a χ² beyond which the errors are scaled


class Band(NamedTuple):
    """A fitted curve and its standard error. The last time is ∞."""

    times: np.ndarray
    aspect_ratio: np.ndarray
    error: np.ndarray

    @property
    def value(self) -> np.ndarray:
        """The curve, by a name that also suits a width."""
        return self.aspect_ratio


class Parameter(NamedTuple):
    value: float
    error: float

    def __str__(self) -> str:
        """To two digits of the error."""
        if not np.isfinite(self.error):
            return f"{self.value:.5g} ± {self.error}"
        return plus_minus(self.value, self.error)


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Fit(Reported):
    """A fit's result. Print it for a report.

    The errors have two parts: the measurements', through the slopes at the best fit, and the
    simulation's own. If χ² is too large for chance, both are scaled by √(χ²/dof). If the search
    has not converged, the `parameters` and the predictions are NaN, and `model` is where it ended.

    Attributes:
        residuals: (simulated − measured)/error for each measurement, then the same for each prior.
            They are decorrelated, so that their squares add up to χ² although rows share errors.
        jacobian: their slopes in the free parameters.
        sensitivities: at the best fit, for each atom number. If rows carry conditions, a key goes
            on with those, as in `(3, 3, ("field", 750.0))`.
        evaluations: how often the values and the slopes were computed.
        settings: the options of `simulate` that the user chose.
        surface: the one that stood in for the simulations, if any.
        intervals: the profile interval of each parameter, if they were asked for.
        verified: the full simulation's value for each measurement, after `verify`.
        reading: how the table was read, and then any warnings that it gave.
    """

    problem: Problem
    residuals: np.ndarray
    jacobian: np.ndarray
    sensitivities: Sensitivities
    converged: bool
    evaluations: int
    settings: dict[str, Any]
    surface: Surface | None
    intervals: dict[str, Interval] = dataclasses.field(default_factory=dict)
    verified: np.ndarray | None = None
    reading: tuple[str, ...] = ()

    @property
    def model(self) -> Model:
        """The model with the best values."""
        return self.problem.model

    @property
    def names(self) -> tuple[str, ...]:
        return self.problem.names

    @property
    def measurements(self) -> Points:
        return self.problem.measurements

    @property
    def bounds(self) -> np.ndarray:
        return self.problem.bounds

    @functools.cached_property
    def scales(self) -> np.ndarray:
        return self.problem.scales

    @property
    def parameters(self) -> dict[str, Parameter]:
        values = self.problem.values + self._unknown
        pairs = zip(values, self._errors(self.covariance), strict=True)
        return {n: Parameter(*map(float, p)) for n, p in zip(self.names, pairs, strict=True)}

    @property
    def error_parts(self) -> dict[str, dict[str, float]]:
        """For each parameter, its error from the "measurements" and from the "simulation"."""
        parts = map(self._errors, (self.measurement_covariance, self.simulation_covariance))
        return {
            name: {"measurements": float(measured), "simulation": float(simulated)}
            for name, measured, simulated in zip(self.names, *parts, strict=True)
        }

    @property
    def covariance(self) -> np.ndarray:
        """The parameters' covariance, in the order of `names`. It is huge where undetermined."""
        return self.measurement_covariance + self.simulation_covariance

    @functools.cached_property
    def measurement_covariance(self) -> np.ndarray:
        """What is left of (JᵀJ)⁻¹ without the shifts that the rows were weighed with."""
        allowed = np.hstack(list(self._moves.values())) * (self.problem.allowance is not None)
        return self.scale_factor**2 * self._curvature_inverse - allowed @ allowed.T + self._unknown

    @property
    def simulation_covariance(self) -> np.ndarray:
        moves = np.hstack(list(self._moves.values()))
        return moves @ moves.T + self._unknown

    @property
    def scale_factor(self) -> float:
        """The factor on all errors: √(χ²/dof) if so large a χ² has a chance below 0.1%."""
        is_poor = self.dof > 0 and scipy.special.chdtrc(self.dof, self.chi2) < UNLIKELY
        return (
            (self.chi2 / self.dof) ** 0.5 if is_poor and self.problem.allowance is not None else 1.0
        )

    @property
    def _unknown(self) -> float:
        """NaN if the search has not converged, and else 0."""
        return 0.0 if self.converged else np.nan

    @functools.cached_property
    def _curvature_inverse(self) -> np.ndarray:
        return covariance_of(self.jacobian, self.scales)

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

    @property
    def fitted(self) -> np.ndarray:
        """The prediction for each measurement."""
        return self.problem.predicted(self.sensitivities) + self._unknown

    @property
    def fitted_errors(self) -> np.ndarray:
        """The standard errors of the `fitted` values."""
        return self._predicted(self.measurements.terms)[1]

    @functools.cached_property
    def _doubts(self) -> list[str]:
        return [*report.doubts(self), *report.doubts_of_predictions(self)]

    @property
    def doubts(self) -> list[str]:
        """Every reason not to take the values and errors at face value."""
        return list(self._doubts)

    def check_converged(self) -> None:
        """Refuse to build on a fit that has no values."""
        if not self.converged:
            raise ConvergenceError(self.doubts[0])

    def band(
        self,
        atoms: Atoms,
        quantity: str = "aspect_ratio",
        conditions: Mapping[str, float] | None = None,
    ) -> Band:
        """A fitted curve, for the `conditions` of some rows. For others see the function `band`.

        It is blurred if the shots were. A function of the state has values only where measured.
        """
        if (case := case_of(atoms, conditions)) not in self.sensitivities:
            held = "; ".join(map(case_label, self.sensitivities))
            raise InputError(f"the fit has the atom numbers {held}, not {case_label(case)}")
        own, points = self.sensitivities[case], self.measurements
        rows = points.series.get((case, quantity))
        row = None if rows is None else points[rows[0]]
        if row is None or (row.is_plain and quantity in own.quantities):
            slopes, place = own.jacobian(quantity), row_of(quantity, own.quantities, own.others)
            errors = self._spread(slopes, {case[:2]: own.shifts[:, place].T})
            return Band(own.times, own.value(quantity) + self._unknown, errors)
        if quantity in (PAIRS, DETECTED, TILT) or row.level or getattr(row, "is_cut", False):
            raise InputError(f"{quantity} has no curve in time: read fitted and fitted_errors")
        terms = Needs([row] * len(own.times), own.times.tolist())
        return Band(own.times, *self._predicted(terms))

    def profile(self, name: str, sigmas: float = 1.0, **options: Unpack[Options]) -> Interval:
        """The values of a parameter at which χ², with the others fitted anew, has risen by sigmas².

        The rise is scaled as the errors are. Without a surface each end takes about two
        evaluations, with these options of `simulate`.
        """
        if name not in self.names:
            raise InputError(f"the fit has the parameters {', '.join(self.names)}, not {name!r}")
        if not self.converged:
            return Interval(np.nan, np.nan)
        simulator = self._simulator(options)
        index, source = self.names.index(name), self.surface or simulator
        rise = (self.covariance / self._curvature_inverse)[index, index]
        level = self.chi2 + rise * positive_number("sigmas", sigmas) ** 2
        best = Linear(self.problem.values, self.residuals, self.jacobian, None)
        linearise = functools.partial(self.problem.linearise, source)
        region = self.scales, self.bounds, self.problem.limits(self.surface)
        return Interval(*(profile_end(linearise, best, index, s, level, *region) for s in (-1, 1)))

    def verify(self, **options: Unpack[Options]) -> "Fit":
        """The same fit, with one full simulation of each case at the best values."""
        found = self._simulator(options).values(
            [(own.model, own.times[:-1], {}) for own in self.sensitivities.values()]
        )
        simulated = dict(zip(self.sensitivities.values(), found, strict=True))
        values = self.problem.picked(self.sensitivities, simulated.__getitem__)
        verified = self.measurements.terms.combined(values, self.problem.camera)
        return dataclasses.replace(self, verified=verified)

    def save(self, path: str | os.PathLike) -> None:
        """Write an HDF5 file that `load_fit` reads."""
        write_fit(self, path)

    def as_dict(self) -> dict[str, Any]:
        return {
            "parameters": {name: each._asdict() for name, each in self.parameters.items()},
            "error_parts": self.error_parts,
            "intervals": {name: list(interval) for name, interval in self.intervals.items()},
            "chi2": self.chi2,
            "dof": self.dof,
            "covariance": self.covariance,
            "correlation": self.correlation,
            "residuals": self.residuals,
            "fitted": self.fitted,
            "shared_errors": self.measurements.shared_errors,
            "verified": self.verified,
            "used_surface": self.surface is not None,
            "converged": self.converged,
            "evaluations": self.evaluations,
            "warnings": [*self.reading[1:], *self.doubts],
            "table": self.reading[0] if self.reading else None,
        } | report.in_the_lab(self)

    def sections(self) -> list[Section]:
        return report.sections(self)

    def _simulator(self, options: Mapping[str, Any]) -> Simulator:
        return Simulator(**{**self.settings, **options}).asked_for(self.measurements.terms)

    def _predicted(self, terms: Needs) -> tuple[np.ndarray, np.ndarray]:
        """The values for some rows, and their errors."""
        problem, found = self.problem, self.sensitivities
        errors = self._spread(problem.slopes(found, terms), problem.moves(found, terms))
        return problem.predicted(found, terms) + self._unknown, errors

    def _spread(self, slopes: np.ndarray, shifts: Mapping[Atoms, np.ndarray]) -> np.ndarray:
        """Where there are measurements, the parameters make up for a part of each shift."""
        variance = np.abs((slopes @ self.measurement_covariance * slopes).sum(axis=1))
        for atoms, moves in self._moves.items():
            left = slopes @ moves
            if atoms in shifts:
                left[:, : shifts[atoms].shape[1]] += self.scale_factor * shifts[atoms]
            variance += (left**2).sum(axis=1)
        return np.sqrt(variance)

    def _errors(self, covariance: np.ndarray) -> np.ndarray:
        errors = np.sqrt(np.diag(covariance))
        return np.where(errors > 1e4 * self.scales, np.inf, errors)

    @functools.cached_property
    def _moves(self) -> dict[Atoms, np.ndarray]:
        """How far each shift of each atom number would move the best values."""
        gain = -self.scale_factor * self._curvature_inverse @ self.jacobian.T
        return {a: gain @ shifts for a, shifts in self.problem.shifts(self.sensitivities).items()}


def load_fit(path: str | os.PathLike) -> Fit:
    """Read what `Fit.save` wrote, in this release or any earlier one."""
    return Fit(**read_fit(path))
