import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tdecg_opt as td
from tdecg_opt.gaussians.basis import displacement, from_point, geometry_for, tangent_of, to_point
from tests.random_states import random_gaussians


@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_coordinates_are_orthonormal_and_exchanges_keep_the_pairs(n):
    coordinates, permutations, signs, separations = geometry_for(td.System((n, n)))
    np.testing.assert_allclose(coordinates @ coordinates.T, np.eye(2 * n - 1), atol=1e-14)
    np.testing.assert_allclose(coordinates.sum(axis=1), 0, atol=1e-14)
    assert len(permutations) == math.factorial(n) ** 2
    np.testing.assert_allclose(np.linalg.det(permutations), signs)
    distances = np.linalg.norm((separations @ permutations)[:, :, None] - separations, axis=-1)
    assert distances.min(axis=-1).max() < 1e-13


@given(st.integers(0, 999))
def test_points_and_tangents_convert_both_ways(seed):
    state = random_gaussians(seed, 2, 3, chirp=20, decades=4)
    tangent = np.random.default_rng(seed).normal(size=(2, 13, 2)) @ [1, 1j]
    np.testing.assert_allclose(from_point(to_point(state)).weights, state.weights)
    np.testing.assert_allclose(tangent_of(state, displacement(state, tangent)), tangent, atol=1e-9)
