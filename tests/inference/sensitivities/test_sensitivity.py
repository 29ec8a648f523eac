import jax
import numpy as np
import pytest

import tdecg_opt as td

FREE = td.Model((1, 1), td.Trap(0.8, 1.5), td.DoubleGaussian(0, 0))


def test_labelled_slopes_and_elasticities_of_a_free_cloud():
    found = td.sensitivity(FREE, [0, 2, np.inf], ["omega_y", "omega_x"], basis=1)
    np.testing.assert_allclose(found.elasticity()[[0, 2]], [[0.5, -0.5], [-0.5, 0.5]], rtol=2e-3)
    np.testing.assert_allclose(found.elasticity("momentum_width_x")[1], [0, 0.5], atol=1e-3)
    wanted = jax.grad(lambda w: ((1 + 4 * w**2) / (2 * w)) ** 0.5)(0.8)
    entry = found.to_xarray().sel(quantity="width_x", time=2, parameter="omega_x")
    assert abs(entry.jacobian - wanted) < entry.jacobian_error < 0.1 * wanted
    assert np.isnan(found.value("width_x")[-1])
    assert "elasticity in ω_x" in repr(found)


@pytest.mark.parametrize(
    ("times", "cause"), [([], "at least one"), ([np.inf, 1], "finite"), ([2, 1], "order")]
)
def test_bad_times_are_refused(times, cause):
    with pytest.raises(td.InputError, match=cause):
        td.sensitivity(FREE, times, "omega_x")


@pytest.mark.slow
def test_the_true_tangent_of_two_atoms_is_exact(exact):
    found = td.sensitivity(td.Model((1, 1)), [0, 1], derivative=td.TrueTangent(), basis=10)
    np.testing.assert_allclose(
        found.jacobian()[:, 0], exact["d_aspect_ratio"]["ln_kf_a"][:2], rtol=5e-3
    )
    assert found.jacobian_error().max() < 2e-4


@pytest.mark.slow
@pytest.mark.parametrize("n", [2, 3])
def test_the_default_gradient_agrees_with_the_scan_of_the_papers_surface(n):
    sheet = td.paper_surface().sheets[n - 1]
    times, options = np.array(sheet.times), {"basis": sheet.settings.basis}
    shown = np.searchsorted(times, [5, 10, 30, np.inf])

    def ratios(ln_kf_a):
        run = td.simulate(td.Model((n, n), None, td.Scattering(ln_kf_a)), times, **options)
        return jax.numpy.append(run.aspect_ratio, run.asymptotic_aspect_ratio)[shown]

    scan = td.sensitivity(
        td.Model((n, n)), [5, 10, 30, np.inf], surface=td.paper_surface()
    ).jacobian()[:, 0]
    np.testing.assert_allclose(jax.jacrev(ratios)(1.15), scan, rtol={2: 0.05, 3: 0.15}[n])
