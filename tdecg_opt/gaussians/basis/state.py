"""The wavefunction."""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float, ScalarLike

from ...model import System
from ...runs import Wavefunction
from .tangent import Gaussians


class State(Wavefunction):
    """Ψ = Φ(X, Y) · (n!)⁻¹ Σ_P sign(P) P Σ_j u_j g_j(x, y), with norm 1.

    g_j ∝ exp(−xᵀ A_j x/2 − yᵀ B_j y/2) is a normalised Gaussian in the relative coordinates of
    `Geometry`, and P exchanges like atoms. The centre of mass, X = Σ x_k/√N, separates exactly:
    Φ ∝ exp(−c_x X²/2 − c_y Y²/2). It is the same in one direction or in three. An odd state has one
    more coordinate: see `System`.

    Attributes:
        weights: u_j.
        shapes: A_j and B_j, complex symmetric, with positive definite real parts.
        centre: c_x and c_y.
        system: the atoms and the directions. By default, the spins are taken as even.
    """

    weights: Complex[Array, " basis"]
    shapes: Complex[Array, "basis directions dim dim"]
    centre: Complex[Array, " directions"]
    system: System = eqx.field(static=True)

    def __init__(
        self, weights: Any, shapes: Any, centre: Any, system: System | None = None
    ) -> None:
        self.weights, self.shapes, self.centre = weights, shapes, centre
        self.system = System.of_shapes(shapes.shape) if system is None else system

    @property
    def gaussians(self) -> Gaussians:
        return Gaussians(self.weights, self.shapes)

    @property
    def is_unknown(self) -> bool:
        return bool(np.isnan(self.weights).any())

    def summary(self) -> dict[str, Any]:
        """At most `lost_digits` of 16 cancel in a mean value: each exchange's term is ≤ (Σ|u|)²."""
        lost = np.log10(self.system.exchanges * np.abs(self.weights).sum() ** 2)
        return {"basis": len(self.weights), "lost_digits": float(lost)}


def centre_squares(centre: Complex[Array, " directions"]) -> Float[Array, "2 directions"]:
    """⟨X²⟩ and ⟨P²⟩ of the centre of mass."""
    return jnp.stack([jnp.ones(len(centre)), jnp.abs(centre) ** 2]) / (2 * centre.real)


def centre_at(
    frequencies: Float[Array, " directions"], time: ScalarLike
) -> Complex[Array, " directions"]:
    """The exact `State.centre` at `time` after release from a trap with these frequencies."""
    return frequencies / (1 + 1j * frequencies * time)


def centre_after(
    centre: Complex[Array, " directions"],
    frequencies: Float[Array, " directions"],
    time: ScalarLike,
) -> Complex[Array, " directions"]:
    """Any `State.centre` after a time in a trap with these frequencies, which may be zero."""
    cosine, reach = jnp.cos(frequencies * time), time * jnp.sinc(frequencies * time / jnp.pi)
    return (centre * cosine + 1j * frequencies**2 * reach) / (cosine + 1j * centre * reach)
