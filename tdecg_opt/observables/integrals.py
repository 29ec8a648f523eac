"""The integrals that a state supplies for the observables.

A method registers its own under each, for its kind of state. The input is already checked. A state
refuses what nobody has registered for it.
"""

import functools
from concurrent.futures import Executor
from typing import NamedTuple, NoReturn

import numpy as np
from jaxtyping import Array, Scalar

from ..errors import InputError
from ..model import Potential, Trap
from ..runs import Shots, Space, Wavefunction
from ..runs.mixed_state import Mixture
from .checks import Spin
from .density_matrix import DensityMatrix
from .noise import Mean

# The directions over which a ring is averaged. They avoid the axes, so each stands for its mirrors.
ANGLES = (np.arange(48) + 0.5) * np.pi / 24
RING = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])


class View(NamedTuple):
    """How a state is looked at. A state with closed forms needs neither of the last two.

    Attributes:
        blur: the root-mean-square error of one coordinate of one atom.
        draws: of all the atoms; None for the state's own choice.
    """

    space: Space
    blur: Scalar
    draws: int | None = None
    executor: Executor | None = None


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
    if state.is_measured:
        raise InputError(f"{name} cannot be taken from measured shots")
    raise InputError(
        f"{name} needs the closed forms of Gaussians, and this state has none: solve the model "
        "with method=CorrelatedGaussians(), or take means over the shots of sample"
    )


@functools.singledispatch
def widths(state: Wavefunction, space: Space) -> Mean:
    refuse("widths", state)


@functools.singledispatch
def energy(state: Wavefunction, potential: Potential, trap: Trap | None) -> Scalar:
    refuse("energy", state)


@functools.singledispatch
def close_pairs(state: Wavefunction, reaches: list[Array], view: View) -> Mean:
    """The mean of exp(−(a − b)²/2 reach₀² − (a + b)²/2 reach₁²) over the unlike pairs (a, b)."""
    refuse("close_pairs", state)


@functools.singledispatch
def dimer_population(state: Wavefunction, potential: Potential) -> Scalar:
    refuse("dimer_population", state)


@functools.singledispatch
def density(state: Wavefunction, axes: list[Array], spin: Spin, view: View) -> Mean:
    refuse("density", state)


@functools.singledispatch
def pair_density(state: Wavefunction, axes: list[Array], other: Array, view: View) -> Mean:
    refuse("pair_density", state)


@functools.singledispatch
def pair_marginals(
    state: Wavefunction, axes: list[Array], other: Array, view: View
) -> tuple[Mean, Mean]:
    """The two densities behind `pair_density`. If that has noise, they should share it."""
    return density(state, axes, "up", view), density(state, list(other[:, None]), "down", view)


@functools.singledispatch
def combined_density(state: Wavefunction, axes: list[Array], sign: int, view: View) -> Mean:
    """The density of a + sign × b over the unlike pairs (a, b)."""
    refuse("relative_density", state)


@functools.singledispatch
def independent_density(state: Wavefunction, axes: list[Array], sign: int, view: View) -> Mean:
    """The `combined_density` that independent atoms would have."""
    refuse("relative_correlator or total_correlator", state)


@functools.singledispatch
def opposite_densities(state: Wavefunction, radii: Array, view: View) -> tuple[Mean, Mean, Mean]:
    """With k on the `RING` of each radius: the mean of n↑↓(k, −k), and each n↑(k) and n↓(−k)."""
    refuse("pairing_correlator", state)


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
    state: Wavefunction, spin: Spin, loss: float, size: int | None, view: View
) -> DensityMatrix:
    """The matrix in a basis that misses at most `loss` of the trace, if `size` allows."""
    refuse("one_body_matrix", state)


@functools.singledispatch
def two_body_matrix(
    state: Wavefunction, space: Space, loss: float, size: int | None
) -> DensityMatrix:
    refuse("two_body_matrix", state)
