"""The integrals that a state supplies for the observables.

A method registers its own under each, for its kind of state. The input is already checked. A state
refuses what nobody has registered for it.
"""

import functools
from typing import NamedTuple, NoReturn

from jaxtyping import Array, Scalar

from ..errors import InputError
from ..model import Potential, Trap
from ..runs import Shots, Space, Wavefunction
from ..runs.mixed_state import Mixture
from .checks import Spin
from .density_matrix import DensityMatrix


class Sampling(NamedTuple):
    """The options of `sample`."""

    effective_size: int
    chains: int
    seed: int
    pairing_length: float | None
    max_steps: int


def refuse(name: str, state: Wavefunction) -> NoReturn:
    if isinstance(state, Mixture):
        raise InputError(f"a mixture has no {name}: ask each of the state's parts")
    raise InputError(
        f"{name} needs the closed forms of Gaussians, and this state has none: solve the model "
        "with method=CorrelatedGaussians(), or take means over the shots of sample"
    )


@functools.singledispatch
def widths(state: Wavefunction, space: Space) -> Array:
    refuse("widths", state)


@functools.singledispatch
def energy(state: Wavefunction, potential: Potential, trap: Trap | None) -> Scalar:
    refuse("energy", state)


@functools.singledispatch
def close_pairs(state: Wavefunction, distance: Scalar) -> Scalar:
    refuse("close_pairs", state)


@functools.singledispatch
def dimer_population(state: Wavefunction, potential: Potential) -> Scalar:
    refuse("dimer_population", state)


@functools.singledispatch
def density(state: Wavefunction, axes: list[Array], space: Space, spin: Spin) -> Array:
    refuse("density", state)


@functools.singledispatch
def pair_density(state: Wavefunction, axes: list[Array], other: Array, space: Space) -> Array:
    refuse("pair_density", state)


@functools.singledispatch
def relative_density(state: Wavefunction, axes: list[Array], space: Space) -> Array:
    refuse("relative_density", state)


@functools.singledispatch
def independent_density(state: Wavefunction, axes: list[Array], space: Space) -> Array:
    """The `relative_density` that independent atoms would have."""
    refuse("relative_correlator", state)


@functools.singledispatch
def current(state: Wavefunction, axes: list[Array]) -> tuple[Array, Array]:
    """The density of one atom on the grid, and its current."""
    refuse("flow", state)


@functools.singledispatch
def flow_slopes(state: Wavefunction) -> Array:
    refuse("flow_slopes", state)


@functools.singledispatch
def sample(state: Wavefunction, space: Space, sampling: Sampling) -> Shots:
    refuse("sample", state)


@functools.singledispatch
def wavefunction(state: Wavefunction, points: Array, space: Space) -> Array:
    """Ψ at each of the points, which are listed along the first axis."""
    refuse("wavefunction", state)


@functools.singledispatch
def overlap(bra: Wavefunction, ket: Wavefunction) -> Scalar:
    refuse("overlap", bra)


@functools.singledispatch
def one_body_matrix(
    state: Wavefunction, space: Space, spin: Spin, loss: float, size: int | None
) -> DensityMatrix:
    """The matrix in a basis that misses at most `loss` of the trace, if `size` allows."""
    refuse("one_body_matrix", state)


@functools.singledispatch
def two_body_matrix(
    state: Wavefunction, space: Space, loss: float, size: int | None
) -> DensityMatrix:
    refuse("two_body_matrix", state)
