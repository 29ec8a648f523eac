import jax
import numpy as np
import pytest

import tdecg_opt as td
from tests.random_states import random_state

pytestmark = pytest.mark.filterwarnings("error::tdecg_opt.AccuracyWarning")
POINTS = np.array([[0.3, -0.2], [-0.6, 0.5]])


@pytest.fixture(scope="module")
def four():
    state = random_state(2, 2, 3, chirp=0.1, decades=0.3)
    one = td.one_body_matrix(state, spin="up", trace=0.999999, size=14)
    return state, one, td.two_body_matrix(state, trace=0.999, size=28)


@pytest.mark.slow
def test_they_are_hermitian_and_positive(four):
    for found in four[1:]:
        np.testing.assert_allclose(found.matrix, found.matrix.conj().T, atol=1e-9)
        assert np.linalg.eigvalsh(found.matrix).min() > -1e-7
        assert 0.999 < found.captured_trace < 1 + 1e-6
    assert four[1].eigenvalues[0] < 0.5  # Pauli's bound


@pytest.mark.slow
def test_their_diagonals_are_the_densities(four):
    state, one, two = four
    wanted = td.density(state, *POINTS[:1].T, spin="up")[0, 0]
    np.testing.assert_allclose(one(POINTS[0], POINTS[0]), wanted, rtol=1e-3)
    wanted = td.pair_density(state, *POINTS[:1].T, POINTS[1])[0, 0]
    np.testing.assert_allclose(two(POINTS, POINTS), wanted, rtol=1e-2)


@pytest.mark.slow
def test_the_two_body_matrix_traces_down_to_the_one_body_one(four):
    _, one, two = four
    axis, step = np.linspace(-4, 4, 17, retstep=True)
    others = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    first, second = (np.stack(np.broadcast_arrays(point, others), axis=1) for point in POINTS)
    np.testing.assert_allclose(two(first, second).sum() * step**2, one(*POINTS), rtol=5e-3)


def test_a_correlated_gaussian_has_the_geometric_spectrum_of_mehlers_formula():
    shapes = np.array([4.0, 1.0]).reshape(1, 2, 1, 1) + 0.7j
    state = td.State(np.ones(1, complex), shapes, np.full(2, 1 + 0.7j))
    ratio = ((2 - 1) / (2 + 1)) ** 2
    found = td.one_body_matrix(state, trace=0.999999).eigenvalues[:4]
    np.testing.assert_allclose(found, (1 - ratio) * ratio ** np.arange(4), rtol=1e-6)


@pytest.mark.parametrize("space", ["position", "momentum"])
@pytest.mark.slow
def test_an_expanded_pair_is_its_own_only_orbital(pair_run, space):
    state = pair_run.states[3]
    found = td.two_body_matrix(state, space, size=20)
    np.testing.assert_allclose(found.eigenvalues[:2], [1, 0], atol=1e-3)
    points = np.random.default_rng(0).normal(size=(5, 2, 2))
    ratios = found.orbitals(points, 1)[0] / td.wavefunction(state, points, space)
    np.testing.assert_allclose(ratios / ratios[0], 1, atol=0.05)


def test_a_basis_that_is_too_small_says_so(pair_run):
    with pytest.warns(td.AccuracyWarning, match=r"holds \d\d\.\d% of the trace"):
        td.one_body_matrix(pair_run.states[3], size=6)


@pytest.mark.slow
def test_an_occupation_has_a_derivative():
    def occupation(stiffness):
        shapes = jax.numpy.array([stiffness, 1.0]).reshape(1, 2, 1, 1) + 0j
        state = td.State(np.ones(1, complex), shapes, np.ones(2, complex))
        return td.one_body_matrix(state, size=8).eigenvalues[0]

    wanted = jax.grad(lambda a: 1 - ((a**0.5 - 1) / (a**0.5 + 1)) ** 2)(4.0)
    np.testing.assert_allclose(jax.grad(occupation)(4.0), wanted, rtol=1e-5)
