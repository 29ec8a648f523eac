import numpy as np
import pytest

import tdecg_opt as td
from tests.approx import approx


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: td.Trap(-1, 1), "omega_x must be positive"),
        (lambda: td.Trap(1, 0), "omega_y must be positive"),
        (lambda: td.Trap(np.nan, 1), "omega_x must be finite"),
        (lambda: td.Trap("one", 1), "real number"),
        (lambda: td.Trap(1j, 1), "real number"),
        (lambda: td.Scattering(np.nan), "ln_kf_a"),
        (lambda: td.Scattering(1, np.inf), "effective_range"),
        (lambda: td.DoubleGaussian(1, 1, -0.1), "sigma"),
        (lambda: td.GaussianSum([1, 2], [1]), "one range for each strength"),
        (lambda: td.Model((0, 0)), "at least 1"),
        (lambda: td.ground_state(td.Model((6, 6)), 8), "limit"),
        (lambda: td.Model(6.5), "pair"),
        (lambda: td.Model((1, 1), (1, 1)), "Trap"),
        (lambda: td.Lab(100, -1), "frequency_y"),
    ],
)
def test_bad_input_is_refused_by_name(build, cause):
    with pytest.raises(td.InputError, match=cause):
        build()


@pytest.mark.parametrize(
    ("trap", "levels"), [((1, 1), [1, 2, 2, 3]), ((0.5, 1.2), [0.85, 1.35, 1.85, 2.05])]
)
def test_fermi_energy_is_the_highest_occupied_level(trap, levels):
    assert [float(td.Trap(*trap).fermi_energy(n)) for n in (1, 2, 3, 4)] == approx(levels)


def test_a_3d_scattering_length_gives_the_known_dimer_of_a_thin_trap():
    """Petrov and Shlyapnikov: a weakly bound dimer has 0.288 ħω_z exp(√(2π) l_z/a3D)."""
    lab = td.Lab(1280, 3380)
    length_z = lab.length_unit * np.sqrt(np.sqrt(1280 * 3380) / 7500) / 5.29177e-11  # in Bohr radii
    interaction = lab.interaction(-0.4 * length_z, 7500)
    found = [td.calibrate(td.Model((n, n), lab.trap, interaction)) for n in (1, 3)]
    wanted = 0.288 * 7500 / np.sqrt(1280 * 3380) * np.exp(-np.sqrt(2 * np.pi) / 0.4)
    np.testing.assert_allclose([-each.dimer_energy for each in found], wanted, rtol=3e-3)
    assert found[1].ln_kf_a > found[0].ln_kf_a
    with pytest.raises(td.InputError, match="a3d"):
        lab.interaction(0, 7500)
