"""The scattering lengths of ⁶Li, by the magnetic field. lithium_6.csv has the table's credit."""

import functools
from collections.abc import Sequence
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import scipy
from jaxtyping import Array, Scalar, ScalarLike

from ..._support.tracing import is_traced
from ...errors import InputError

MIXTURES = ((1, 2), (1, 3), (2, 3))
NARROW_RESONANCE = (541.0, 546.0)  # in gauss, of the first mixture: the table does not resolve it
TYPICAL = 2000.0  # Bohr radii. arctan(a/this) is smooth through poles and zeros alike


def inverse_scattering_length(field: ScalarLike, states: Sequence[int]) -> Scalar:
    """1/a3D in inverse Bohr radii, for a mixture of two of the three lowest states, in gauss.

    >>> round(1 / float(inverse_scattering_length(744.0, (1, 3))), 1)
    -5588.9
    """
    check_field(field, mixture := checked_mixture(states))
    fields, series = _spline(mixture)
    field = jnp.asarray(field, float)
    piece = jnp.clip(jnp.searchsorted(fields, field) - 1, 0, len(fields) - 2)
    angle = jnp.polyval(jnp.asarray(series)[:, piece], field - jnp.asarray(fields)[piece])
    return jnp.where(_is_known(field, mixture), 1 / (TYPICAL * jnp.tan(angle)), jnp.nan)


def checked_mixture(states: Sequence[int]) -> tuple[int, int]:
    for mixture in MIXTURES:
        if np.shape(states) == (2,) and tuple(states) in (mixture, mixture[::-1]):
            return mixture
    raise InputError(f"states must be one of the mixtures {MIXTURES}, not {states!r}")


def check_field(field: ScalarLike, mixture: tuple[int, int]) -> None:
    if not is_traced(field) and not _is_known(np.asarray(field), mixture):
        low, *_, high = _spline(mixture)[0]
        gap = ", but for the narrow resonance at 543 G" if mixture == MIXTURES[0] else ""
        raise InputError(f"the table of ⁶Li holds {low:g} to {high:g} G{gap}; not {field:g} G")


def _is_known(field: Array | np.ndarray, mixture: tuple[int, int]) -> Array | np.ndarray:
    fields, (low, high) = _spline(mixture)[0], NARROW_RESONANCE
    is_resolved = (field <= low) | (field >= high) | (mixture != MIXTURES[0])
    return (fields[0] <= field) & (field <= fields[-1]) & is_resolved


@functools.cache
def _spline(mixture: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    lines = Path(__file__).with_name("lithium_6.csv").read_text(encoding="utf-8").splitlines()
    fields, *lengths = np.loadtxt([line for line in lines if line[0].isdigit()], delimiter=",").T
    angles = np.unwrap(np.arctan(lengths[MIXTURES.index(mixture)] / TYPICAL), period=np.pi)
    return fields, scipy.interpolate.CubicSpline(fields, angles).c
