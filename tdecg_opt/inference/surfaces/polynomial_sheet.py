"""A response surface for one atom number: a polynomial in the parameters, a spline in time."""

import dataclasses
import functools
import itertools
from collections.abc import Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import scipy
from jax.custom_derivatives import SymbolicZero
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, Float

from ..._support.linear import product
from ..._support.tracing import is_traced
from ...errors import InputError
from ...model import Model
from ...model.model import without_lab
from ...runs import Method
from ..parameters import indices_of, names_by_leaf, parameter_names, values_of
from ..sensitivities.jacobians import Sensitivity
from .sheet import Sheet

# Leja's points: each lies as far as it can from those before it. So they suit every degree, and a
# higher degree reuses the runs of a lower one.
NODES = (0.0, 1.0, -1.0, 0.577, -0.659, 0.839, -0.87, -0.306, 0.322)
ROUNDING = 1e-9

Values = Float[Array, "... quantities times"]  # the last time is inf


def powers_for(degrees: Sequence[int]) -> np.ndarray:
    """The powers k of each term, with Σ k/degree ≤ 1. That term's run is at `NODES[k]`."""
    every = np.array(list(itertools.product(*(range(degree + 1) for degree in degrees))))
    return every[(every / np.array(degrees)).sum(axis=1) <= 1 + ROUNDING]


class PolynomialSheet(Sheet):
    """The logarithms of the values, through runs at the nodes.

    Attributes:
        model: at the middle of the ranges.
        logarithms: of each node's run.
        misses: ln(run/sheet) for runs with the same settings that it was not built from.
        shifts: the same for runs with another basis, seed or σ; last, the long-time limit's error.
    """

    model: Model
    settings: Method
    names: tuple[str, ...] = eqx.field(static=True)
    degrees: tuple[int, ...] = eqx.field(static=True)
    times: tuple[float, ...] = eqx.field(static=True)
    limits: Float[Array, "2 parameters"]
    logarithms: Values
    misses: Values
    shifts: Values

    def __call__(self, model: Model, times: np.ndarray, row: int) -> Float[Array, " times"]:
        if refusal := self.refusal(model, (), times):
            raise InputError(refusal)
        model = without_lab(model)
        numbers, varied = ravel_pytree(model)[0], np.array(indices_of(self.model, self.names))
        if is_traced(model):
            is_outside = ~self.holds(model)
            numbers = eqx.error_if(numbers, is_outside, "the model lies outside the surface")
        weights, is_known = self._in_time(times)
        values = jnp.exp(self.logarithm(numbers[varied])[row] @ weights)
        if not is_known[row].all():
            values = jnp.where(is_known[row], values, _with_unknown_slope(np.nan, [numbers]))
        leaves = zip(jax.tree.leaves(model), names_by_leaf(model), strict=True)
        fixed = [leaf for leaf, names in leaves if not set(names) & set(self.names)]
        return values * _with_unknown_slope(1.0, jax.tree.map(jnp.asarray, fixed))

    def logarithm(self, values: Array) -> Values:
        """The logarithms at these values of its parameters, and at its own times."""
        powers = powers_for(self.degrees)
        nodes = np.array(NODES)[powers]
        to_coefficients = np.linalg.inv((nodes[:, None] ** powers).prod(axis=-1))
        x = (2 * values - self.limits.sum(axis=0)) / (self.limits[1] - self.limits[0])
        terms = jnp.stack([jnp.prod(jnp.stack(list(map(pow, x, k)))) for k in powers.tolist()])
        return jnp.tensordot(terms @ to_coefficients, jnp.nan_to_num(self.logarithms), axes=1)

    def sensitivity(self, model: Model, names: tuple[str, ...], times: np.ndarray) -> Sensitivity:
        if refusal := self.refusal(model, names, times):
            raise InputError(refusal)
        times = np.append(times, np.inf)
        found = _with_slopes(self, values_of(model, self.names))
        logarithm, slopes = (self._at(np.asarray(each), times) for each in found)
        values, columns = np.exp(logarithm), [self.names.index(name) for name in names]
        misses = self._at(np.asarray(self.misses), times) / np.sqrt(len(self.misses))
        shifts = values * np.vstack([misses, self._at(np.asarray(self.shifts), times)])
        # A miss builds up over about the distance between two nodes.
        spacing = np.diff(self.limits, axis=0)[0] / (2 * np.array(self.degrees))
        errors = (values * np.linalg.norm(misses, axis=0))[..., None] / spacing[columns]
        slopes = np.moveaxis(values * slopes[columns], 0, -1)
        return Sensitivity(model, names, times, values, slopes, errors, shifts, "surface")

    def refusal(self, model: Model, free: Sequence[str], times: np.ndarray) -> str:
        model = without_lab(model)
        if model.protocol is not None and self.model.protocol is None:
            return "the surface is for a sudden release, not for a protocol"
        if _kind_of(model) != _kind_of(self.model):
            own = type(self.model.interaction).__name__
            if type(model.interaction).__name__ != own:
                return f"the surface is for another kind of model, whose interaction is a {own}"
            return f"the surface is for another kind of model: {self.model!r}"
        if stray := [name for name in free if name not in self.names]:
            return f"the surface does not vary {stray[0]}, only {', '.join(self.names)}"
        first, last = self.times[0], self.times[-1]
        times = np.asarray(times)
        is_held = ((first <= times) & (times <= last)) | ((times == np.inf) & self.has_limit)
        if not is_held.all():
            return f"the surface holds the times {first:g} to {last:g}, not {times[~is_held][0]:g}"
        if is_traced((model, self)):
            return ""
        names = parameter_names(model)
        for name, value, own in zip(
            names, values_of(model, names), values_of(self.model, names), strict=True
        ):
            low, high = self.reach(model, name) if name in self.names else (own, own)
            if not low - ROUNDING <= value <= high + ROUNDING:
                held = f"{low:g} to {high:g}" if name in self.names else f"= {own:g} only"
                return f"the surface holds {name} {held}, not {value:g}, and does not extrapolate"
        return ""

    def holds(self, model: Model) -> Array:
        numbers, own = ravel_pytree(without_lab(model))[0], ravel_pytree(self.model)[0]
        varied = np.array(indices_of(self.model, self.names))
        low, high = (own.at[varied].set(limit) for limit in self.limits)
        return jnp.all((low - ROUNDING <= numbers) & (numbers <= high + ROUNDING))

    def reach(self, model: Model, name: str) -> tuple[float, float]:
        ranges = dict(zip(self.names, np.asarray(self.limits).T.tolist(), strict=True))
        return tuple(ranges.get(name, (-np.inf, np.inf)))

    def span(self, model: Model) -> tuple[float, float]:
        return self.times[0], self.times[-1]

    def as_dict(self) -> dict[str, Any]:
        """The errors are the ratio's largest over the times."""
        ranges = {name: list(self.reach(self.model, name)) for name in self.names}
        parts = {"interpolation": self.misses, "basis": self.shifts[:-1], "tail": self.shifts[-1:]}
        return {
            "atoms": self.model.label,
            "Gaussians": self.settings.summary().get("basis", self.settings.name),
            "runs": len(self.logarithms),
            "checks": len(self.misses) + len(self.shifts) - 1,
            "ranges": ranges | {"times": list(self.span(self.model))},
            "errors": {name: float(np.abs(p[:, 0]).max(initial=0)) for name, p in parts.items()},
        }

    @property
    def nodes(self) -> np.ndarray:
        """The values of the parameters in each of its runs."""
        low, high = np.asarray(self.limits)
        return (low + high + np.array(NODES)[powers_for(self.degrees)] * (high - low)) / 2

    @property
    def label(self) -> str:
        return self.model.label

    @property
    def has_limit(self) -> bool:
        """Whether its runs are long enough for the long-time ratio."""
        return is_traced(self) or bool(np.isfinite(np.asarray(self.logarithms)[:, 0, -1]).all())

    def _at(self, own: np.ndarray | Array, times: np.ndarray) -> Any:
        weights, is_known = self._in_time(times)
        return np.where(is_known, own @ weights, np.nan)

    def _in_time(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The matrix from its own times to others, and which quantities have a value at each.

        A width's logarithm is nearly linear in asinh t.
        """
        is_long = np.isinf(times)
        spline = scipy.interpolate.CubicSpline(np.arcsinh(self.times), np.eye(len(self.times)))
        weights = spline(np.arcsinh(np.where(is_long, 0, times))) * ~is_long[:, None]
        is_known = ~is_long | (
            (np.arange(self.logarithms.shape[-2]) == 0)[:, None] & self.has_limit
        )
        return np.vstack([weights.T, is_long]), is_known


@jax.jit
def _with_slopes(sheet: PolynomialSheet, values: Array) -> tuple[Array, Array]:
    return sheet.logarithm(values), jnp.moveaxis(jax.jacfwd(sheet.logarithm)(values), -1, 0)


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _with_unknown_slope(value: float, numbers: list[Array]) -> Array:
    """The value, with NaN for its slope in numbers that are held fixed: 0 would be wrong."""
    return jnp.asarray(value, float)


@functools.partial(_with_unknown_slope.defjvp, symbolic_zeros=True)
def _(value: float, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    changes = [jnp.ravel(each) for each in tangents[0] if not isinstance(each, SymbolicZero)]
    slopes = (product(jnp.full((1, len(change)), np.nan), change)[0] for change in changes)
    return jnp.asarray(value, float), sum(slopes, jnp.zeros(()))


def _kind_of(model: Model) -> object:
    """All of it but its numbers. An older file does not say which lab made the interaction."""
    if getattr(model.interaction, "lab_units", None):
        interaction = dataclasses.replace(model.interaction, lab_units=None)
        model = dataclasses.replace(model, interaction=interaction)
    return jax.tree.structure(dataclasses.replace(model, rivals=None))
