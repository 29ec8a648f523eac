"""Errors that rows share, as a covariance."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from jaxtyping import ArrayLike

from ..._support.checks import check_type, positive_number
from ...errors import InputError
from ..data.dataset import Points
from ..data.rows import ALL_WIDTHS, Measured, Measurements, check_shared_rows

FAMILIES = {
    "widths": [name for name in ALL_WIDTHS if name.startswith("width")],
    "momentum_widths": [name for name in ALL_WIDTHS if name.startswith("momentum")],
}


class Calibrated(np.ndarray):
    """A covariance, of which the part `factors` × value × value is to follow the prediction.

    Sums, multiples and selections of it keep that part. Any other operation gives plain numbers.
    """

    factors: Any = 0.0

    @classmethod
    def of(cls, covariance: ArrayLike, factors: Any) -> "Calibrated":
        made = np.array(covariance).view(cls)
        made.factors = factors + np.zeros(made.shape)
        return made

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        plain, out = [np.asarray(each) for each in inputs], options.pop("out", None)
        result = getattr(ufunc, method)(*plain, **options)
        if method == "__call__" and ufunc in (np.add, np.subtract):
            result = self.of(result, ufunc(*(getattr(each, "factors", 0.0) for each in inputs)))
        elif (
            method == "__call__"
            and ufunc in (np.multiply, np.divide)
            and min(map(np.ndim, plain)) == 0
        ):
            result = self.of(result, ufunc(*(getattr(each, "factors", each) for each in inputs)))
        if out is not None and not isinstance(out[0], Calibrated):
            out[0][...] = result
        return result

    def __getitem__(self, index: Any) -> Any:
        part = np.asarray(self)[index]
        return (
            self.of(part, (self.factors + np.zeros(self.shape))[index]) if part.ndim == 2 else part
        )

    def __reduce__(self) -> Any:
        return self.of, (np.asarray(self), self.factors)

    def copy(self, order: Any = "C") -> "Calibrated":
        return self.of(self, self.factors)


def calibration_covariance(
    measurements: Sequence[Measured], shares: Mapping[str, float]
) -> np.ndarray:
    """The covariance of factors that are known only roughly, for `fit(covariance=...)`.

    Its numbers are those for the measured values. A fit lets the factors scale its prediction in
    their place, also in a sum of this and other covariances.

    Args:
        shares: for each factor, what it multiplies: a quantity, "widths" or "momentum_widths".

    >>> import tdecg_opt as td
    >>> synthetic = [td.Measurement((1, 1), time, 2.0, 0.1) for time in (1, 2)]
    >>> print(calibration_covariance(synthetic, {"aspect_ratio": 0.25}))
    [[0.25 0.25]
     [0.25 0.25]]
    """
    check_type("shares", shares, Mapping, '{"widths": 0.02}')
    check_shared_rows(len(measurements))
    factors = np.zeros((len(measurements),) * 2)
    for name, share in shares.items():
        is_scaled = [point.quantity in FAMILIES.get(name, [name]) for point in measurements]
        if not any(is_scaled):
            raise InputError(f"a calibration is given for {name!r}, which no row measures")
        factors += positive_number(f"the error of {name}", share) ** 2 * np.outer(
            is_scaled, is_scaled
        )
    values = [point.value for point in measurements]
    return Calibrated.of(factors * np.outer(values, values), factors)


def with_shared_errors(rows: Sequence[Measured], given: ArrayLike | None) -> Points:
    """The rows as `Points`, with the sum of their own covariance and the one that is given."""
    own = Measurements(rows).covariance
    parts = [np.asarray(part, float) for part in (own, given) if part is not None]
    for part in parts:
        check_shared_rows(count := len(rows))
        if part.shape != (count, count):
            raise InputError(f"a covariance of shape {part.shape} does not suit {count} rows")
        if not (np.isfinite(part).all() and np.allclose(part, part.T, rtol=1e-9, atol=0)):
            raise InputError("the covariance must be finite and symmetric")
    factors = given.factors if isinstance(given, Calibrated) and np.any(given.factors) else None
    if given is not None and factors is None:
        factors = _factors_in(np.array([row.value for row in rows]), parts[-1])
    return Points(rows, np.sum(parts, axis=0) if parts else None, factors)


def _factors_in(values: np.ndarray, covariance: np.ndarray) -> np.ndarray | None:
    """The factors of a calibration that was typed by hand, or has been through a file.

    It is in proportion to the measured values. Taken as it stands, it would pull a fit low.
    """
    is_shared = np.triu(covariance, 1) != 0
    sizes, products = covariance[is_shared], np.outer(values, values)[is_shared]
    if len(sizes) > 2 and products.all() and np.ptp(products) > 1e-6 * np.abs(products).max():
        shares = sizes / products
        if np.ptp(shares) < 1e-9 * np.abs(shares).max():
            is_shared |= is_shared.T
            return shares.mean() * (is_shared | np.diag(is_shared.any(axis=0)))
    return None
