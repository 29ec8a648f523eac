"""Fisher information: where one more measurement would tell most."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._support.checks import check_type, positive_number
from ..._support.summary import Reported, Section, Table
from ...errors import InputError
from ...model import Lab
from ...model.amounts import printed, with_lab_keys
from ..data.rows import case_label
from ..fitting.least_squares import covariance_of
from ..fitting.result import Fit
from ..parameters import parameter_label
from .jacobians import Sensitivity


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Fisher(Reported):
    """What one more measurement would tell, for each atom number and time.

    Attributes:
        candidates: (atoms, time) for each, the most telling first.
        information: the Fisher matrix J Jᵀ/error² of each, in the order of `names`.
        errors: each parameter's standard error after that measurement.
    """

    names: tuple[str, ...]
    quantity: str
    candidates: tuple[tuple[tuple[int, int], float], ...]
    information: np.ndarray
    errors: np.ndarray
    is_joint: bool
    lab: Lab | None = None

    @property
    def best(self) -> tuple[tuple[int, int], float]:
        """The atom number and the time at which to measure."""
        return self.candidates[0]

    def as_dict(self) -> dict[str, Any]:
        numbers = {
            "quantity": self.quantity,
            "atoms": [case_label(atoms) for atoms, _ in self.candidates],
            "times": [time for _, time in self.candidates],
            "information": self.information,
            "errors": dict(zip(self.names, self.errors.T, strict=True)),
        }
        return with_lab_keys(numbers, self.lab)

    def sections(self) -> list[Section]:
        every = self.as_dict()
        columns = printed({"atoms": every["atoms"][:10], "time": every["times"][:10]}, self.lab)
        columns |= {
            f"error of {parameter_label(n)}": [f"{e:.3g}" for e in c[:10]]
            for n, c in every["errors"].items()
        }
        how = "together with the fit" if self.is_joint else "if the other parameters are known"
        return [f"The best places to measure {self.quantity} once, {how}", Table(columns)]


def fisher(
    sensitivities: Sensitivity | Sequence[Sensitivity],
    error: float,
    quantity: str = "aspect_ratio",
    known: Fit | None = None,
) -> Fisher:
    """At which time and atom number should I measure? They are ranked by the first parameter.

    Args:
        sensitivities: one for each atom number, with the times to choose from.
        error: the standard error that the measurement would have.
        known: a fit of the same parameters, to which the measurement would be added. Without one,
            each parameter's error is that with all the others fixed.
    """
    each = [sensitivities] if isinstance(sensitivities, Sensitivity) else list(sensitivities)
    for one in each:
        check_type("each sensitivity", one, Sensitivity, "sensitivity(model, times)")
    check_type("known", known, Fit | None, "fit(measurements)")
    if len({one.names for one in [*each, *filter(None, [known])]}) != 1 or not each:
        raise InputError("give at least one sensitivity, and the same parameters in all")
    rows = np.vstack([one.jacobian(quantity) for one in each]) / positive_number("error", error)
    candidates = [(one.model.atoms, float(time)) for one in each for time in one.times]
    usable = np.flatnonzero(np.isfinite(rows).all(axis=1))
    if not len(usable):
        raise InputError(f"{quantity} has no value at any of these times")
    if known is None:
        with np.errstate(divide="ignore"):
            errors = 1 / np.abs(rows[usable])
    else:
        shifts = [row / error for one in each for row in one.shifts_of(quantity).T]
        joined = [_joint_covariance(known, candidates[k][0], rows[k], shifts[k]) for k in usable]
        errors = np.sqrt(np.diagonal(np.array(joined), axis1=1, axis2=2))
    order = np.argsort(errors[:, 0], kind="stable")
    rows, ranked = rows[usable[order]], tuple(candidates[k] for k in usable[order])
    information = rows[:, :, None] * rows[:, None, :]
    found = ranked, information, errors[order], known is not None
    return Fisher(each[0].names, quantity, *found, each[0].model.lab)


def _joint_covariance(
    fit: Fit, atoms: tuple[int, int], slopes: np.ndarray, shifts: np.ndarray
) -> np.ndarray:
    """The fit's covariance with one more row, which shares the shifts of its atom number.

    Each shift is a further parameter, with a prior of width 1.
    """
    bare = fit.problem._replace(allowance=None)
    jacobian, others = (
        bare.linear(bare.values, fit.sensitivities).jacobian,
        bare.shifts(fit.sensitivities),
    )
    shared = others.pop(atoms, np.zeros((len(jacobian), 0)))
    shared = np.pad(shared, ((0, 0), (0, max(0, len(shifts) - shared.shape[1]))))
    known = np.hstack([jacobian, shared, *others.values()]) / fit.scale_factor
    row, count = np.append(slopes, np.nan_to_num(shifts)), len(slopes)
    priors = np.eye(known.shape[1])[count:] / fit.scale_factor
    whole = np.vstack([known, np.pad(row, (0, known.shape[1] - len(row))), priors])
    return covariance_of(whole, np.append(fit.scales, np.ones(len(priors))))[:count, :count]
