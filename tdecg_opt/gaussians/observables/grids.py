"""Sums of Gaussians on a grid. Each is a product over the axes, so the sum is a matrix product."""

import jax.numpy as jnp
from jaxtyping import Array, Complex, Float

from .waves import wave

PerDirection = Complex[Array, "terms directions"]


def on_grid(
    weights: Complex[Array, "... terms"], coefficients: list[PerDirection], *axes: Array
) -> Float[Array, "..."]:
    """Re Σ weight · Π exp(a x² + b x + c) over the axes, for the coefficients [a] or [a, b, c]."""

    def factor(direction: int, axis: Array) -> tuple[Array, Array]:
        terms = [(c[:, direction, None], axis ** (2 - k)) for k, c in enumerate(coefficients)]
        return wave(*(sum(part(c) * power for c, power in terms) for part in (jnp.real, jnp.imag)))  # pyright: ignore[reportArgumentType]

    *early, (last_real, last_imaginary) = map(factor, range(len(axes)), axes)
    real, imaginary = weights.real, weights.imag
    for own_real, own_imaginary in early:  # each adds its axis before that of the terms
        real, imaginary, a, b = (
            real[..., None, :],
            imaginary[..., None, :],
            own_real.T,
            own_imaginary.T,
        )
        real, imaginary = real * a - imaginary * b, real * b + imaginary * a
    return real @ last_real - imaginary @ last_imaginary


def normals_on_grid(weights: Array, variances: PerDirection, *axes: Array) -> Array:
    """A sum of normal distributions of complex variance. Other directions integrate to 1."""
    variances = variances[:, : len(axes)]
    return on_grid(weights / normal_area(variances), [-0.5 / variances], *axes)


def normal_area(variances: PerDirection) -> Array:
    return jnp.sqrt(2 * jnp.pi * variances).prod(axis=-1)
