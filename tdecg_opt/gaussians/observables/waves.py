"""The complex exponential, on which sums of Gaussians spend nearly all their time."""

import math

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

# Taylor series of cos and sin/x in x², good to 1e-16 for |x| ≤ π/2.
COSINE, SINE = (
    np.array([(-1) ** k / math.factorial(2 * k + odd) for k in range(10, -1, -1)]) for odd in (0, 1)
)


def wave(size: Array, phase: Array, is_single: bool = False) -> tuple[Array, Array]:
    """The real and imaginary parts of exp(size + i phase).

    On a CPU, XLA calls the C library for each sine, one at a time. Polynomials run in vector lanes.
    Single precision, which takes half of their terms, begins once the phase has been reduced.
    """
    half = phase / 2 - jnp.pi * jnp.round(phase / (2 * jnp.pi))
    series = np.array([COSINE, SINE]).T
    if is_single:
        half, size = half.astype(np.float32), jnp.maximum(size, -60).astype(np.float32)
        series = series[4:].astype(np.float32)
    cosine = sine = jnp.zeros((), half.dtype)
    for even, odd in series:
        cosine, sine = cosine * half**2 + even, sine * half**2 + odd
    sine, modulus = half * sine, jnp.exp(size)
    return modulus * (cosine**2 - sine**2), modulus * 2 * sine * cosine
