"""Against the closed forms of the Gaussians, which are exact for two atoms."""

import numpy as np
import pytest

import tdecg_opt as td
from tests.approx import approx

X, Y = np.linspace(-2, 2, 9), np.linspace(-1.5, 1.5, 7)


@pytest.mark.parametrize("index", [0, 2])
@pytest.mark.parametrize(
    ("function", "within"),
    [
        (lambda state: td.density(state, X, Y), 0.015),
        (lambda state: td.density(state=state, x=X, spin="up"), 0.015),
        (lambda state: td.pair_density(state, X, Y, [0.25, 0.2]), 0.06),
        (lambda state: td.pair_density(state, X, None, [0.25]), 0.04),
        (lambda state: td.correlator(state, X, Y, [0.25, 0.2], "position"), 0.07),
        (lambda state: td.relative_density(state, X + 0.2, Y, "position"), 0.07),
        (lambda state: td.relative_correlator(state, X + 0.2, Y, "position"), 0.07),
    ],
)
def test_a_density(walked_pair, pair_run, index, function, within):
    found, true = function(walked_pair.states[index]), function(pair_run.states[index])
    np.testing.assert_allclose(found, true, atol=within * np.abs(true).max())


def test_shots_have_the_widths_of_their_run(walked_pair):
    state = walked_pair.states[3]
    shots = td.sample(state, 4000, chains=40, seed=3)
    value, error = shots.mean(lambda points: (points**2).mean(axis=2))
    assert np.all(np.abs(value - td.widths(state) ** 2) < 4 * error) and len(shots.points) == 40
    assert td.widths(state, "momentum")[0] == walked_pair.momentum_width_x[3]
    np.testing.assert_array_equal(shots.points, td.sample(state, 4000, chains=40, seed=3).points)


def test_the_amplitude(walked_pair, pair_run):
    points = 0.5 * np.random.default_rng(0).normal(size=(9, 2, 2))
    ratios = np.exp(walked_pair.states[1].log_amplitude(points)) / td.wavefunction(
        pair_run.states[1], points
    )
    assert np.abs(ratios / ratios.mean() - 1).max() == approx(0, abs=0.05)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("overlap", lambda state: td.overlap(state, state)),
        ("energy", lambda state: td.energy(state, td.DoubleGaussian(0, 0))),
        ("wavefunction", lambda state: td.wavefunction(state, np.zeros((2, 2)))),
        ("flow", lambda state: td.flow(state, X, Y)),
        ("one_body_matrix", td.one_body_matrix),
        ("two_body_matrix", td.two_body_matrix),
        ("dimer_population", lambda state: td.dimer_population(state, td.DoubleGaussian(9, 0))),
        ("evolve", lambda state: td.evolve(state, td.DoubleGaussian(0, 0), 1.0)),
        ("density with space", lambda state: td.density(state, X, Y, "momentum")),
        ("sample with space", lambda state: td.sample(state, space="momentum")),
        ("relative_correlator with space", lambda state: td.relative_correlator(state, X, Y)),
    ],
)
def test_what_needs_closed_forms_is_refused_by_name(walked_pair, name, call):
    with pytest.raises(td.InputError, match=f"^{name}.* needs the closed forms"):
        call(walked_pair.states[0])


def test_the_verbs_of_the_gaussians_refuse_it(walked_pair):
    for call in (
        lambda: td.echo(walked_pair),
        lambda: td.otoc(walked_pair.ground, [0.1]),
        lambda: td.ground_state(walked_pair.model, start=walked_pair.ground),
    ):
        with pytest.raises(td.InputError, match="Gaussians"):
            call()
