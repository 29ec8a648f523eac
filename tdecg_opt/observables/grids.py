"""Sums of Gaussians on a grid. Each is a product of x and y, so the sum is a matrix product."""

import jax.numpy as jnp
from jaxtyping import Array, Complex, Float

from .waves import wave

PerDirection = Complex[Array, "terms 2"]


def on_grid(
    weights: Complex[Array, "... terms"],
    coefficients: list[PerDirection],
    x: Array,
    y: Array,
) -> Float[Array, "... x y"]:
    """Re Σ weight · exp(a x² + b x + c) · the same in y, for the coefficients [a] or [a, b, c]."""

    def factor(direction: int, axis: Array) -> tuple[Array, Array]:
        terms = [(c[:, direction, None], axis ** (2 - k)) for k, c in enumerate(coefficients)]
        return wave(*(sum(part(c) * power for c, power in terms) for part in (jnp.real, jnp.imag)))  # pyright: ignore[reportArgumentType]

    (x_real, x_imaginary), (y_real, y_imaginary) = factor(0, x), factor(1, y)
    real, imaginary = weights.real[..., None], weights.imag[..., None]
    first, second = real * x_real - imaginary * x_imaginary, real * x_imaginary + imaginary * x_real
    return first.mT @ y_real - second.mT @ y_imaginary


def normals_on_grid(weights: Array, variances: PerDirection, x: Array, y: Array) -> Array:
    """The same for normal distributions, of complex variance."""
    return on_grid(weights / normal_area(variances), [-0.5 / variances], x, y)


def normal_area(variances: PerDirection) -> Array:
    return 2 * jnp.pi * jnp.sqrt(variances.prod(axis=-1))
