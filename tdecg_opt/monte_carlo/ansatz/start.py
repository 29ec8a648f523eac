"""The first guess: the exact state without interaction, joined to the trapped pair's."""

import math

import numpy as np

from ...model import Hamiltonian
from .amplitude import Trial, inverse_lengths
from .pair import Rings
from .shells import Atoms, ideal_widths, shells_for
from .terms import (
    AXES,
    CORE,
    FIXED,
    FLAT,
    WIDE,
    envelope_term,
    orbital_term,
    shell_term,
    terms_for,
    unlike_term,
)

NARROWEST = 0.75  # the first Gaussian's width, over the potential's shortest range
OUTERMOST = 9.0  # of the pair's radial grid


def first_guess(
    atoms: Atoms, size: int, hamiltonian: Hamiltonian, odd: tuple[int, ...] = ()
) -> Trial:
    """A state near the ground state of the Hamiltonian, in any unit."""
    squares, strengths, exponents = map(np.asarray, hamiltonian[:3])
    unit = squares.prod() ** 0.25  # below, ω is 1
    frequencies, strengths, exponents = np.sqrt(squares) / unit, strengths / unit, exponents / unit
    terms = terms_for(atoms, size, shells_for(atoms, frequencies, odd))
    shortest = min(exponents.max() ** -0.5, 0.3)
    rings = Rings.up_to(OUTERMOST, shortest)
    radii, areas = rings.radii, rings.areas
    trapped = radii**2 / 4 + rings.wells(strengths, exponents)
    pair = np.abs(rings.levels(trapped, select="i", select_range=(0, 0))[1][:, 0])
    spread = np.sqrt(areas @ (radii * pair) ** 2)  # √2 without interaction
    fixed = np.geomspace(NARROWEST * shortest, np.clip(1.15 * spread, 3 * shortest, 1.2), FIXED)
    sizes = ideal_widths(atoms, terms.shells, frequencies) * min(1, spread / 2**0.5) ** 0.3

    # The pair's state over that without interaction: its core goes into J, and the rest into φ.
    near = radii < 4
    radii, weights = radii[near], np.sqrt(areas[near] / radii[near]) * pair[near]
    ratio = np.maximum(pair[near], 1e-12) * np.exp(radii**2 / 4)
    ratio = ratio if strengths.any() else np.ones_like(ratio)  # free of the grid's error
    inverse = inverse_lengths(fixed, sizes)[:-1].prod(axis=1) ** 0.5
    gaussians = np.exp(-0.5 * (radii[:, None] * inverse) ** 2)
    logs = _fitted(gaussians, np.log(ratio), weights)
    is_attractive = spread < 2**0.5 - 1e-3
    in_jastrow = list(CORE if is_attractive else range(FLAT))
    ratio *= np.exp(-gaussians[:, in_jastrow] @ logs[in_jastrow])
    values = {unlike_term(k): logs[k] / 2 for k in in_jastrow}
    values |= {envelope_term(k): -frequencies[k] * sizes[k] ** 2 / 2 for k in AXES}
    paired = list(WIDE) if is_attractive else []
    *own, flat = _fitted(gaussians[:, [*paired, FLAT]], ratio / ratio[0], weights / ratio)
    values |= {shell_term((0, 0), k): x for k, x in zip(paired, own, strict=True)}
    for a, b in terms.shells[: atoms[1]]:
        weight = (frequencies * sizes**2) ** [a, b] / [math.factorial(a), math.factorial(b)]
        values[shell_term((a, b))] = weight.prod() if a + b else flat
    unpaired = enumerate(terms.shells[atoms[1] : atoms[0]])
    values |= {orbital_term(column, quanta): 1.0 for column, quanta in unpaired}
    return Trial(terms, terms.filled(values), fixed / unit**0.5, sizes / unit**0.5)


def _fitted(columns: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The coefficients of the columns, by least squares. The last, a constant, is not damped."""
    weights = weights / np.linalg.norm(weights)
    damping = 1e-3 * np.eye(columns.shape[1])[:-1]
    wanted = np.concatenate([values * weights, np.zeros(len(damping))])
    return np.linalg.lstsq(np.vstack([columns * weights[:, None], damping]), wanted)[0]
