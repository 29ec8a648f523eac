"""Potentials between atoms of opposite spin: sums of Gaussians."""

import abc
from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Scalar, ScalarLike

from ..._support.checks import check_finite, check_positive, real_array
from ..._support.summary import Described
from ...errors import InputError


class Potential(Described):
    """V(r) = Σ_k strength_k exp(−r²/2 range_k²). Call it with distances to get its values."""

    @abc.abstractmethod
    def terms(self) -> tuple[Float[Array, " terms"], Float[Array, " terms"]]:
        """The strengths and the ranges."""

    @abc.abstractmethod
    def check(self) -> None:
        """Raise an `InputError` if a field is not valid."""

    def __call__(self, distance: ArrayLike) -> Array:
        strengths, ranges = self.terms()
        return jnp.exp(-0.5 * (jnp.asarray(distance)[..., None] / ranges) ** 2) @ strengths


class DoubleGaussian(Potential):
    """A well inside a barrier: V(r) = −U0 exp(−r²/2σ²) + U1 exp(−r²/8σ²).

    >>> print(DoubleGaussian(100.0, 25.0, 0.1)(0.0))
    -75.0
    """

    u0: Scalar
    u1: Scalar
    sigma: Scalar

    def __init__(self, u0: ScalarLike, u1: ScalarLike, sigma: ScalarLike = 0.1) -> None:
        self.u0 = real_array("u0", u0)
        self.u1 = real_array("u1", u1)
        self.sigma = real_array("sigma", sigma)
        self.check()

    def check(self) -> None:
        check_finite("u0", self.u0)
        check_finite("u1", self.u1)
        check_positive("sigma", self.sigma)

    def terms(self) -> tuple[Float[Array, "2"], Float[Array, "2"]]:
        return jnp.stack([-self.u0, self.u1]), jnp.stack([self.sigma, 2 * self.sigma])


class GaussianSum(Potential):
    """Any sum of Gaussians; a negative strength attracts.

    >>> print(GaussianSum(strengths=[-3.0, 1.0], ranges=[0.1, 0.5])(0.0))
    -2.0
    """

    strengths: Float[Array, " terms"]
    ranges: Float[Array, " terms"]

    def __init__(
        self, strengths: ArrayLike | Sequence[ScalarLike], ranges: ArrayLike | Sequence[ScalarLike]
    ) -> None:
        self.strengths = real_array("strengths", strengths, ndim=1)
        self.ranges = real_array("ranges", ranges, ndim=1)
        self.check()

    def check(self) -> None:
        if not 0 < len(self.strengths) == len(self.ranges):
            raise InputError(
                "a potential needs one range for each strength, and at least one of each: "
                f"got {len(self.strengths)} strengths and {len(self.ranges)} ranges"
            )
        check_finite("strengths", self.strengths)
        check_positive("ranges", self.ranges)

    def terms(self) -> tuple[Float[Array, " terms"], Float[Array, " terms"]]:
        return self.strengths, self.ranges


def attracts(potential: Potential, directions: int) -> bool:
    """Whether it attracts at every wave number. Then the ground state is even, after Lieb."""
    strengths, ranges = map(np.asarray, potential.terms())
    numbers = np.append(0, np.geomspace(0.03 / ranges.max(), 6 / ranges.min(), 200))
    transform = np.exp(-((numbers[:, None] * ranges) ** 2) / 2) @ (strengths * ranges**directions)
    return bool((transform <= 0).all())
