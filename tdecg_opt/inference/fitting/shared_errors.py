"""Errors that rows share, as a covariance."""

from collections.abc import Mapping, Sequence

import numpy as np
from jaxtyping import ArrayLike

from ..._checks import check_type, positive_number
from ...errors import InputError
from ..tables.measurements import ALL_WIDTHS, Measured, Measurements

MOST_ROWS = 3000  # the covariance is a full matrix
FAMILIES = {
    "widths": [name for name in ALL_WIDTHS if name.startswith("width")],
    "momentum_widths": [name for name in ALL_WIDTHS if name.startswith("momentum")],
}


def calibration_covariance(
    measurements: Sequence[Measured], shares: Mapping[str, float]
) -> np.ndarray:
    """That of factors which are known only to a relative error, for `fit(covariance=...)`.

    Args:
        shares: for each factor, what it multiplies: a quantity, "widths" or "momentum_widths".

    >>> import tdecg_opt as td
    >>> synthetic = [td.Measurement((1, 1), time, 2.0, 0.1) for time in (1, 2)]
    >>> calibration_covariance(synthetic, {"aspect_ratio": 0.25}).tolist()
    [[0.25, 0.25], [0.25, 0.25]]
    """
    check_type("shares", shares, Mapping, '{"widths": 0.02}')
    _check_size(len(measurements))
    covariance = np.zeros((len(measurements),) * 2)
    for name, share in shares.items():
        scaled = [p.value * (p.quantity in FAMILIES.get(name, [name])) for p in measurements]
        if not any(scaled):
            raise InputError(f"a calibration is given for {name!r}, which no row measures")
        covariance += positive_number(f"the error of {name}", share) ** 2 * np.outer(scaled, scaled)
    return covariance


def shared_errors(measurements: Sequence[Measured], given: ArrayLike | None) -> np.ndarray | None:
    """The sum of the table's own covariance and the one that is given; None if there is neither."""
    own = measurements.covariance if isinstance(measurements, Measurements) else None
    parts = [np.asarray(part, float) for part in (own, given) if part is not None]
    for part in parts:
        _check_size(count := len(measurements))
        if part.shape != (count, count):
            raise InputError(f"a covariance of shape {part.shape} does not suit {count} rows")
        if not (np.isfinite(part).all() and np.allclose(part, part.T, rtol=1e-9, atol=0)):
            raise InputError("the covariance must be finite and symmetric")
    return np.sum(parts, axis=0) if parts else None


def _check_size(rows: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(
            f"errors can be shared among {MOST_ROWS:,} rows, not {rows:,}: average some"
        )
