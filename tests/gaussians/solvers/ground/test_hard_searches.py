"""Searches that rounding, or a crowd of levels, can lead astray."""

import itertools

import numpy as np
import pytest
import scipy.optimize
from scipy.special import rgamma

import tdecg_opt as td
from tdecg_opt.gaussians.integrals.native import INSTRUCTION_SETS
from tests.approx import approx


def exact_pair(g):
    """The relative energy of 1+1 on a line; Busch et al., Found. Phys. 28, 549 (1998)."""

    def miss(energy):
        return g / 8**0.5 * rgamma(0.75 - energy / 2) + rgamma(0.25 - energy / 2)

    return scipy.optimize.brentq(miss, *((0.5, 1.5) if g > 0 else (-10, 0.5)))


@pytest.mark.parametrize("count", [8, pytest.param(300, marks=pytest.mark.slow)])
def test_no_search_for_two_atoms_on_a_line_fails(count):
    supported = INSTRUCTION_SETS[: INSTRUCTION_SETS.index(td.NativeKernel().instruction_set) + 1]
    kernels = itertools.cycle(itertools.product((1, 2), supported))
    strengths = np.sinh(np.random.default_rng(count).uniform(-1.5, 4, count))
    for seed, g in enumerate(strengths):
        model = td.Model((1, 1), td.Trap(1), td.Contact(g))
        ground = td.ground_state(model, seed=seed, kernel=td.NativeKernel(*next(kernels)))
        assert ground.relative_energy == approx(exact_pair(g), abs=1e-4)


@pytest.mark.parametrize(
    ("atoms", "g", "limit", "slope"),
    [
        ((2, 1), 50, 4.5, 4.039),
        pytest.param((2, 1), 300, 4.5, 4.039, marks=pytest.mark.slow),
        pytest.param((3, 1), 50, 8, 7.084, marks=pytest.mark.slow),
        pytest.param((2, 2), 50, 8, 9.068, marks=pytest.mark.slow),
    ],
)
def test_a_strong_repulsion_ends_on_the_lowest_level(atoms, g, limit, slope):
    """It nears the energy of like fermions as limit − slope/g; the next level, far more slowly."""
    ground = td.ground_state(td.Model(atoms, td.Trap(1), td.Contact(g)))
    assert (limit - ground.total_energy) * g == approx(slope, rel=0.1)
