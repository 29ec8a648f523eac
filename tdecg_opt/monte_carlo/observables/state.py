"""The state that Monte Carlo finds."""

import functools
from collections.abc import Mapping
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Complex, Float

from ..._support.tracing import is_traced
from ...errors import InputError
from ...model import System
from ...observables.checks import checked_points
from ...runs import NotApplicableError, Wavefunction
from ..ansatz.amplitude import Trial, log_amplitude
from ..ansatz.terms import terms_for


class PairedState(Wavefunction):
    """Ψ = Φ(X, Y) exp(J) det φ(r↑, r↓), up to a factor. docs/monte_carlo.md gives its terms.

    Attributes:
        fixed: the widths of the Gaussians that do not follow the cloud's `sizes`.
        shells: the quanta in x and y of the trap's lowest levels.
        centre: c_x and c_y of the centre of mass, as in `State`.
        widths: those that its run measured, in position and in momentum.
    """

    parameters: Complex[Array, " parameters"]
    fixed: Float[Array, " fixed"]
    sizes: Float[Array, "2"]
    shells: Float[Array, "shells 2"]
    centre: Complex[Array, "2"]
    widths: Float[Array, "2 2"]
    system: System = eqx.field(static=True)
    ansatz: int = eqx.field(static=True)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array], system: System, method: Any) -> Self:
        return cls(**arrays, system=system, ansatz=method.ansatz)

    @property
    def trial(self) -> Trial:
        """The relative motion, as the kernels take it."""
        if is_traced(self):
            raise NotApplicableError(
                "JAX cannot trace this state's sampling: give the function to observe, outside jit"
            )
        if not np.isfinite(self.parameters).all():
            raise InputError(
                "this state holds NaN, since it cannot be trusted: see its result's doubts"
            )
        shells: Any = tuple(map(tuple, np.asarray(self.shells, int).tolist()))
        terms = terms_for(self.atoms[0], self.ansatz, shells)
        return Trial(terms, *map(np.asarray, (self.parameters, self.fixed, self.sizes)))

    def log_amplitude(self, points: Float[ArrayLike, "... atoms 2"]) -> Complex[Array, "..."]:
        """ln Ψ at these positions, up to a constant. The atoms of spin up come first."""
        points, trial = checked_points("points", points, (self.system.total, 2)), self.trial
        relative = jnp.vectorize(functools.partial(log_amplitude, trial), signature="(a,d)->()")
        centre = points.mean(axis=-2) ** 2 @ self.centre * self.system.total / 2
        return jax.jit(relative)(points) - centre

    @property
    def is_unknown(self) -> bool:
        return bool(np.isnan(self.widths[0]).any())

    def summary(self) -> dict[str, Any]:
        return {"parameters": len(self.parameters)}
