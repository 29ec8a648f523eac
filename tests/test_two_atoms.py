"""The oracle is itself checked, against the reference values and a closed form."""

import numpy as np

import tdecg_opt as td
from tests.two_atoms import solve


def test_oracle_gives_the_reference_values(exact):
    potential = td.DoubleGaussian(85.975357, 19.219678)
    found = solve(exact["trap"], lambda r: np.asarray(potential(r)), exact["times"][:4])
    assert abs(found.relative_energy - exact["relative_energy"]) < 1e-7
    for axis, name in enumerate("xy"):
        np.testing.assert_allclose(found.widths[:, axis], exact[f"width_{name}"][:4], rtol=1e-5)
        wanted = exact[f"momentum_width_{name}"][:4]
        np.testing.assert_allclose(found.momentum_widths[:, axis], wanted, rtol=2e-4)


def test_oracle_without_interaction():
    omega, times = np.array([0.6, 1.5]), np.array([0.0, 2.0])
    found = solve(omega, np.zeros_like, times)
    widths = np.sqrt((1 + (omega * times[:, None]) ** 2) / (2 * omega))
    np.testing.assert_allclose(found.widths, widths, rtol=1e-7)
    np.testing.assert_allclose(found.asymptotic_aspect_ratio, np.sqrt(0.6 / 1.5), rtol=1e-7)
