"""How many pairs are bound."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Scalar

from ..._support.tracing import is_traced
from ...errors import InputError
from ...model import Potential, dimer_energy
from ...observables import integrals
from ...observables.density_matrix import CENTRE_AND_SEPARATION
from ..basis import State
from .oscillators import generator, phase_space
from .terms import PairMoments, total, unlike_pairs

GAUSSIANS = 24  # for the dimer's wavefunction, which they give to about 1e-5


@integrals.dimer_population.register
def _dimer_population(state: State, potential: Potential) -> Scalar:
    binding = _binding(jax.lax.stop_gradient(potential), state.system.directions)
    if not is_traced(binding) and np.isnan(binding):
        raise InputError("this potential binds no dimer")
    return _population(state, potential, binding)


@jax.jit
def _population(state: State, potential: Potential, binding: Array) -> Array:
    scales, weights = _dimer(potential, binding, state.system.directions)
    bra, ket = scales.reshape(1, -1, 1, 1, 1) + 0j, scales.reshape(1, 1, -1, 1, 1) + 0j

    def part(terms: PairMoments) -> Array:
        terms = terms.along(unlike_pairs(state, CENTRE_AND_SEPARATION[1:]))
        factors = generator(phase_space(terms)[:, :, None, None], bra, ket)[0]
        return (weights @ (factors.prod(axis=2) @ terms.weights) @ weights).real

    return max(state.atoms) * total(state, part, at_once=36)


def bound_energy(state: State, potential: Potential) -> Scalar:
    """Σ E_n |⟨n|Ψ⟩|² over the bound s-states of two atoms. A free flight conserves it."""
    directions = state.system.directions
    scales = _all_scales(potential)
    levels, vectors = _levels(potential, scales, directions)
    shapes, others = state.shapes[..., 0, 0], scales[:, None, None]
    overlaps = jnp.sqrt(2 * jnp.sqrt(others * shapes.real) / (others + shapes)).prod(axis=-1)
    amplitudes = overlaps @ state.weights @ vectors
    return jnp.minimum(levels, 0) @ (amplitudes * amplitudes.conj()).real


def _finest(potential: Potential) -> Array:
    return jax.lax.stop_gradient(potential.terms()[1].min())


def _all_scales(potential: Potential) -> Array:
    return jnp.geomspace(1e-4, 1e2 / _finest(potential) ** 2, 2 * GAUSSIANS)


def _binding(potential: Potential, directions: int) -> Array:
    """The binding energy of the lowest dimer, or NaN."""
    if directions == 2:
        return -dimer_energy(potential)
    lowest = _levels(potential, _all_scales(potential), directions)[0][0]
    return jnp.where(lowest < 0, -lowest, jnp.nan)


def _dimer(potential: Potential, binding: Array, directions: int) -> tuple[Array, Array]:
    """The scales c and weights of normalised Gaussians exp(−c r²/2), with r = distance/√2."""
    narrowest = 16 / _finest(potential) ** 2 + binding
    scales = jax.lax.stop_gradient(jnp.geomspace(binding / 20, narrowest, GAUSSIANS))
    return scales, _levels(potential, scales, directions)[1][:, 0]


def _levels(potential: Potential, scales: Array, directions: int) -> tuple[Array, Array]:
    """The s-states of two atoms among Gaussians with these scales: energies, and weights."""
    strengths, ranges = potential.terms()
    sums, products = scales[:, None] + scales, scales[:, None] * scales
    overlap = (2 * jnp.sqrt(products) / sums) ** (directions / 2)
    wells = (1 + 2 / (ranges**2 * sums[..., None])) ** (-directions / 2) @ strengths
    energy = overlap * (directions / 2 * products / sums + wells)
    norms, axes = jnp.linalg.eigh(overlap)
    frame = axes * (norms > 1e-11) / jnp.sqrt(jnp.abs(norms))
    # What is dropped is moved out of the way, to distinct levels above zero.
    dropped = jnp.diag((norms <= 1e-11) * (1.0 + np.arange(len(scales))))
    levels, vectors = jnp.linalg.eigh(frame.T @ energy @ frame + dropped)
    return levels, frame @ vectors
