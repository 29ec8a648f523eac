"""Seeded random Gaussians, and their values on grids."""

import numpy as np

import tdecg_opt as td
from tdecg_opt import GaussianSum, State
from tdecg_opt.gaussians.basis import Gaussians, geometry_for
from tdecg_opt.gaussians.integrals import Operator

POTENTIAL = GaussianSum([-40.0, 12.0, 0.5], [0.3, 0.5, 1.1])
HAMILTONIAN = Operator.hamiltonian(POTENTIAL, np.array([0.7, 1.4])).minus(0.3)


def random_symmetric(rng, count, dimension):
    matrices = rng.normal(size=(count, 2, dimension, dimension))
    return (matrices + matrices.mT) / 2


def random_gaussians(seed, count, dimension, chirp=0.5, decades=1.0):
    rng = np.random.default_rng(seed)
    axes = np.linalg.eigh(random_symmetric(rng, count, dimension))[1]
    stiffness = 10 ** (decades * (rng.random((count, 2, 1, dimension)) - 0.5))
    real = (axes * stiffness) @ axes.mT
    shapes = (real + real.mT) / 2 + 1j * chirp * random_symmetric(rng, count, dimension)
    return Gaussians(rng.normal(size=count) + 1j * rng.normal(size=count), shapes)


def random_state(seed, count, dimension, **options):
    return State(
        *random_gaussians(seed, count, dimension, **options), np.array([0.8 - 0.3j, 1.2 + 0.5j])
    )


def factor_on_grid(shape, points):
    """One direction's normalised Gaussian at the points (..., dim), for each exchange."""
    permutations = geometry_for(td.System(((len(shape) + 1) // 2,) * 2)).permutations
    exchanged = np.einsum(
        "...a,pab,...b->p...", points, permutations @ shape @ permutations.mT, points
    )
    return np.linalg.det(shape.real / np.pi) ** 0.25 * np.exp(-exchanged / 2)
