import jax
import numpy as np
import pytest
import scipy.signal

import tdecg_opt as td
from tests.random_states import random_state

AXIS, STEP = np.linspace(-14, 14, 141, retstep=True)


@pytest.mark.parametrize("space", ["position", "momentum"])
def test_pair_densities_integrate_down(space):
    state = random_state(3, 3, 3)
    joint = td.pair_density(state, AXIS, AXIS, [0.4, -0.3], space)
    there = td.density(state, [0.4], [-0.3], space, "down")[0, 0]
    np.testing.assert_allclose(joint.sum() * STEP**2, there, rtol=1e-8)
    assert abs(td.correlator(state, AXIS, AXIS, [0.4, -0.3], space).sum()) * STEP**2 < 1e-9

    up, down = (td.density(state, AXIS, AXIS, space, spin) for spin in ("up", "down"))
    independent = scipy.signal.correlate(up, down, "same") * STEP**2
    relative = td.relative_density(state, AXIS, AXIS, space)
    found = td.relative_correlator(state, AXIS, AXIS, space)
    np.testing.assert_allclose(found, relative - independent, atol=1e-9)
    assert abs(found.sum()) * STEP**2 < 1e-8 < np.abs(found).max() / 1e4


def test_the_pair_density_of_two_atoms_is_the_wavefunction_squared():
    state = random_state(0, 3, 1)
    wanted = abs(td.wavefunction(state, [[0.2, 1.1], [-0.7, 0.5]])) ** 2 / td.overlap(state, state)
    np.testing.assert_allclose(td.pair_density(state, [0.2], [1.1], [-0.7, 0.5])[0, 0], wanted)


@pytest.mark.parametrize("index", [0, 1])
def test_two_atoms_in_momentum_space_match_the_oracle(pair_run, box, index):
    frequencies, time = np.array([0.615, 1.63]), float(pair_run.times[index])
    exact = box.spectrum(frequencies)[1][:, 0] * np.exp(-1j * box.levels * time)
    p, step = np.linspace(-20, 20, 401, retstep=True)
    centre = np.outer(*(np.exp(-2 * p**2 / w) * np.sqrt(2 / np.pi / w) for w in frequencies))
    one = scipy.signal.fftconvolve(box.momentum_density(exact, p, p), centre, "same") * step**2
    wanted = box.momentum_density(exact, p / 2, p / 2) / 4
    wanted -= scipy.signal.fftconvolve(one, one, "same") * step**2
    state, shown = pair_run.states[index], np.s_[140:261:4]
    found = td.density(state, p[shown], p[shown], "momentum")
    np.testing.assert_allclose(found, one[shown, shown], atol=1e-3 * one.max())
    found = td.relative_correlator(state, p[shown], p[shown])
    np.testing.assert_allclose(found, wanted[shown, shown], atol=5e-3 * np.abs(wanted).max())


def test_the_correlator_of_an_expanded_cloud_integrates_to_zero(pair_run):
    s, step = np.linspace(-6, 6, 3001, retstep=True)  # fine enough for the fringes
    p, weights = 0.5 * np.sinh(s), 0.5 * np.cosh(s) * step
    assert abs(weights @ td.relative_correlator(pair_run.states[-1], p, p) @ weights) < 1e-6


def test_the_dimer_population_is_the_exact_one_at_all_times(pair_run, exact):
    found = [td.dimer_population(state, pair_run.ground.potential) for state in pair_run.states]
    np.testing.assert_allclose(found, exact["dimer_population"], atol=2e-4)


@pytest.mark.slow
def test_isotropic_results_are_round():
    state = td.simulate(td.Model((1, 1), td.Trap(1, 1)), [2.0]).states[0]
    x, y = (2.5 * f(np.linspace(0, np.pi / 2, 7)) for f in (np.cos, np.sin))
    for values in (td.density(state, x, y), td.relative_correlator(state, x, y)):
        np.testing.assert_allclose(np.diag(values), values[0, 0], rtol=2e-3)


@pytest.mark.parametrize(
    "observable",
    [
        lambda s: td.wavefunction(s, [[0.3, 0.1], [-0.2, 0.5]], "momentum").real,
        lambda s: td.correlator(s, [0.3], [0.1], [0.2, -0.4])[0, 0],
        lambda s: td.relative_correlator(s, [0.3], [0.1])[0, 0],
        lambda s: td.flow(s, [0.3], [0.1]).velocity.sum() + td.flow_slopes(s)[0],
        lambda s: td.dimer_population(s, td.DoubleGaussian(5.0, 0.0, 0.5)),
    ],
    ids=["wavefunction", "correlator", "relative", "flow", "dimers"],
)
@pytest.mark.slow
def test_derivatives_in_the_state(observable):
    state = random_state(0, 2, 1)

    def changed(x):
        return observable(td.State(state.weights + x, (1 + x) * state.shapes, state.centre + x))

    wanted = (changed(1e-5) - changed(-1e-5)) / 2e-5
    np.testing.assert_allclose(jax.grad(changed)(0.0), wanted, rtol=1e-6)
