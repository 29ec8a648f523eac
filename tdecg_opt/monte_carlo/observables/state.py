"""The state that Monte Carlo finds."""

import dataclasses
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
from ...observables.checks import check_state, checked_points
from ...runs import NotApplicableError, Wavefunction
from ..ansatz.amplitude import Trial, log_amplitude
from ..ansatz.shells import larger_first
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
            check_state(self)
            raise InputError(
                "an excited level by MonteCarlo has its widths alone: its maps and shots need "
                "CorrelatedGaussians"
            )
        shells: Any = tuple(map(tuple, np.asarray(self.shells, int).tolist()))
        terms, parameters = (
            terms_for(larger_first(self.atoms), self.ansatz, shells),
            self.parameters,
        )
        parameters = parameters if np.imag(parameters).any() else np.real(parameters)
        return Trial(terms, *map(np.array, (parameters, self.fixed, self.sizes)))

    @property
    def order(self) -> np.ndarray:
        """For each atom of the `trial`, whose larger spin comes first, its number in this state."""
        up, down = self.atoms
        return np.roll(np.arange(up + down), -up if up < down else 0)

    def log_amplitude(self, points: Float[ArrayLike, "... atoms 2"]) -> Complex[Array, "..."]:
        """ln Ψ at these positions, up to a constant. The atoms of spin up come first."""
        points, trial = checked_points("points", points, (self.system.total, 2)), self.trial
        relative = jnp.vectorize(functools.partial(log_amplitude, trial), signature="(a,d)->()")
        centre = points.mean(axis=-2) ** 2 @ self.centre * self.system.total / 2
        return jax.jit(relative)(points[..., self.order, :]) - centre

    @property
    def is_unknown(self) -> bool:
        return bool(np.isnan(self.widths[0]).any())

    def summary(self) -> dict[str, Any]:
        return {"parameters": len(self.parameters)}


class ShadowState(PairedState):
    """A state close to its `host`. It is measured on the host's draws, and shares their noise.

    Attributes:
        replica: if it has one, each mean is shifted by that `noise_pattern` of the difference.
    """

    host: PairedState
    replica: int | None = eqx.field(static=True)

    @classmethod
    def beside(cls, host: PairedState, state: PairedState, replica: int | None) -> Self:
        fields = {
            field.name: getattr(state, field.name) for field in dataclasses.fields(PairedState)
        }
        return cls(**fields, host=host, replica=replica)
