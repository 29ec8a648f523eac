"""The verbs of a sensitivity study: `sensitivity` and `fisher`."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._checks import check_type, positive_number, real_array
from .._summary import Reported, Table
from ..errors import InputError
from ..model import Model
from ..simulation import Times, checked_times
from .least_squares import covariance_of
from .parameters import checked_names
from .problem import long_time
from .result import Fit
from .simulator import Simulator
from .slopes import Sensitivity
from .sources import chosen_surface
from .surface import Surface


def sensitivity(
    model: Model,
    times: Times,
    parameters: str | Sequence[str] = "ln_kf_a",
    *,
    surface: Surface | bool | None = None,
    **options: Any,
) -> Sensitivity:
    """The slopes of the aspect ratio and the widths in some parameters, each with its error.

    Args:
        times: rising; the last may be inf, for the long-time limit.
        surface: as in `fit`.
        options: as in `simulate`. It takes 1 + 2 × len(parameters) runs.

    >>> import tdecg_opt as td
    >>> found = sensitivity(td.Model((1, 1)), [5.0, float("inf")], surface=True)
    >>> found.jacobian().round(3).tolist()[0]
    [0.022]
    """
    check_type("model", model, Model, "Model(atoms=(3, 3))")
    names, wanted = checked_names(model, parameters), np.asarray(real_array("times", times, 1))
    is_long = wanted[-1:].tolist() == [np.inf]
    finite = wanted[:-1] if is_long else wanted
    if len(finite) or not is_long:
        checked_times(finite)
    source = chosen_surface(surface, [(model, wanted)], names, options)
    if source is None and is_long:
        finite = np.union1d(finite, long_time(model))
    found = (source or Simulator(**options)).sensitivity(model, names, finite)
    return found.at(np.searchsorted(found.times, wanted))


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

    @property
    def best(self) -> tuple[tuple[int, int], float]:
        """The atom number and the time at which to measure."""
        return self.candidates[0]

    def as_dict(self) -> dict[str, Any]:
        return {
            "quantity": self.quantity,
            "atoms": ["{}+{}".format(*atoms) for atoms, _ in self.candidates],
            "times": [time for _, time in self.candidates],
            "information": self.information,
            "errors": dict(zip(self.names, self.errors.T, strict=True)),
        }

    def sections(self) -> list[Any]:
        every = self.as_dict()
        columns = {"atoms": every["atoms"][:10], "time": every["times"][:10]}
        columns |= {
            f"error of {n}": [f"{e:.3g}" for e in c[:10]] for n, c in every["errors"].items()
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
        joined = [covariance_of(np.vstack([known.jacobian, r]), known.scales) for r in rows[usable]]
        errors = np.sqrt(np.diagonal(np.array(joined), axis1=1, axis2=2))
    order = np.argsort(errors[:, 0], kind="stable")
    rows, ranked = rows[usable[order]], tuple(candidates[k] for k in usable[order])
    information = rows[:, :, None] * rows[:, None, :]
    return Fisher(each[0].names, quantity, ranked, information, errors[order], known is not None)
