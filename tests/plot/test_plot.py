import numpy as np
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
