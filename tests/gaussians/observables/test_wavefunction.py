import numpy as np
import pytest

import tdecg_opt as td
from tdecg_opt.gaussians.observables.waves import wave
from tests.random_states import random_state


def test_the_complex_exponential_is_numpys():
    phases = np.random.default_rng(0).normal(size=1000) * np.geomspace(1e-3, 1e3, 1000)
    real, imaginary = wave(-np.ones(1000), phases)
    np.testing.assert_allclose(real + 1j * imaginary, np.exp(1j * phases - 1), atol=1e-12)


def test_the_two_spaces_are_fourier_transforms_and_overlaps_are_integrals():
    state, other = (random_state(seed, 2, 1, chirp=0.2, decades=0.4) for seed in (0, 1))
    other = td.State(other.weights, other.shapes, 1.2 * other.centre.conj())
    axis, step = np.linspace(-6, 6, 25, retstep=True)
    points = np.stack(np.meshgrid(*[axis] * 4, indexing="ij"), axis=-1).reshape(-1, 2, 2)
    values = td.wavefunction(state, points)
    momenta = np.array([[0.3, -0.5], [0.1, 0.8]])
    wanted = np.exp(-1j * (points * momenta).sum(axis=(1, 2))) @ values * step**4 / (2 * np.pi) ** 2
    np.testing.assert_allclose(td.wavefunction(state, momenta, "momentum"), wanted, rtol=1e-4)
    wanted = np.vdot(td.wavefunction(other, points), values) * step**4
    np.testing.assert_allclose(td.overlap(other, state), wanted, rtol=1e-5)


@pytest.mark.parametrize("space", ["position", "momentum"])
def test_like_atoms_are_fermions(space):
    state, points = random_state(0, 2, 5), np.random.default_rng(0).normal(size=(6, 2))
    orders = [[0, 1, 2, 3, 4, 5], [1, 0, 2, 3, 4, 5], [0, 1, 2, 5, 4, 3], [1, 2, 0, 3, 4, 5]]
    values = td.wavefunction(state, points[np.array(orders)], space)
    np.testing.assert_allclose(values / values[0], [1, -1, -1, 1], atol=1e-10)


def test_the_norm_of_four_atoms_by_importance_sampling():
    state = random_state(0, 2, 3, chirp=0.1, decades=0.4)
    points = np.random.default_rng(0).normal(size=(40_000, 4, 2))
    drawn = np.exp(-(points**2).sum(axis=(1, 2)) / 2) / (2 * np.pi) ** 4
    ratios = np.abs(td.wavefunction(state, points)) ** 2 / drawn
    assert abs(ratios.mean() - td.overlap(state, state)) < 4 * ratios.std() / 200


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda s: td.wavefunction(s, np.zeros((3, 2))), r"must end in \(2, 2\)"),
        (lambda s: td.wavefunction(s, "here"), "real numbers"),
        (lambda s: td.overlap(s, random_state(0, 1, 3)), "other atom numbers"),
        (lambda s: td.density(s, [0], [0], spin="left"), "spin"),
        (lambda s: td.pair_density(s, [0], [0], [0, 0, 0]), "one point"),
        (lambda s: td.one_body_matrix(s, trace=1), "below 1"),
        (lambda s: td.two_body_matrix(s, size=0), "size"),
        (lambda s: td.sample(s, chains=2), "chains"),
        (lambda s: td.flow(None, [0], [0]), "state"),
        (lambda s: td.dimer_population(s, td.DoubleGaussian(0, 5)), "no dimer"),
    ],
)
def test_bad_arguments_are_refused(call, cause):
    with pytest.raises(td.InputError, match=cause):
        call(random_state(0, 1, 1))
