import numpy as np
import pytest
from matplotlib.figure import Figure

import tdecg_opt as td


def test_a_run_is_drawn_on_the_given_axes(pair_run):
    left, right = Figure().subplots(1, 2)
    assert td.plot.aspect_ratio(pair_run, left) is left
    np.testing.assert_array_equal(left.lines[0].get_ydata(), pair_run.aspect_ratio)
    np.testing.assert_array_equal(
        td.plot.widths(pair_run, right).lines[1].get_ydata(), pair_run.width_y
    )


def test_long_time_points_are_drawn_at_infinity():
    points = [td.Measurement((1, 1), np.inf, 0.615, 0.01), td.Measurement((1, 1), 0.0, 1.63, 0.01)]
    result = td.fit(points, td.Model((1, 1), None, td.DoubleGaussian(0, 0)), "omega_x", basis=1)
    for ax in (td.plot.fit(result), td.plot.residuals(result)):
        assert ax.get_xticklabels()[-1].get_text() == "∞"
        assert list(ax.containers[0].lines[0].get_xdata()) == [ax.get_xticks()[-1], 0]


@pytest.mark.filterwarnings("ignore::tdecg_opt.AccuracyWarning")
def test_every_observable_has_a_picture(pair_run):
    state, x, y = pair_run.states[3], np.linspace(-6, 6, 9), np.linspace(-8, 8, 7)
    values, shots = td.density(state, x, y), td.sample(state, 100)
    matrix, moving = td.one_body_matrix(state, size=6), td.flow(state, x, y)
    scrambled = td.Otoc(pair_run.model, x, x, np.exp(1j * x - 1))
    new = Figure().add_subplot
    for draw in (td.plot.density, td.plot.correlator, td.plot.wavefunction):
        mesh = draw(x, y, values, Figure().add_subplot()).collections[0]
        np.testing.assert_array_equal(mesh.get_array(), values.T)
    up, down = td.plot.shot(shots, new()).collections
    np.testing.assert_array_equal([up.get_offsets()[0], down.get_offsets()[0]], shots.points[0, -1])
    assert (
        len(td.plot.pair_distances(shots, pair_run.ground.potential, new()).get_legend().texts) == 2
    )
    assert td.plot.flow(moving, new()).collections[1].U.shape == (9 * 7,)
    for ax, wanted in (
        (td.plot.occupations(matrix, new()), matrix.eigenvalues[:10]),
        (td.plot.otoc(scrambled, new()), np.exp(-1)),
        (td.plot.convergence(pair_run.ground, new()), pair_run.ground.convergence.energies),
    ):
        np.testing.assert_allclose(ax.lines[-1].get_ydata(), wanted)


def test_sensitivities_are_drawn_with_their_limit():
    found = td.sensitivity(td.Model((2, 2)), [1, 5, np.inf], ["ln_kf_a", "effective_range"])
    for draw, wanted in (
        (td.plot.sensitivity, found.jacobian()),
        (td.plot.elasticity, found.elasticity()),
    ):
        ax = draw(found, Figure().add_subplot())
        assert ax.get_xticklabels()[-1].get_text() == "∞"
        np.testing.assert_array_equal(ax.containers[1].lines[0].get_ydata(), wanted[:, 1])
