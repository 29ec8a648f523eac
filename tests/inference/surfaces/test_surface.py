import dataclasses
from pathlib import Path

import equinox as eqx
import jax
import numpy as np
import pytest

import tdecg_opt as td
from tdecg_opt.inference.surfaces.polynomial_sheet import powers_for

FREE = td.Model((1, 1), td.Trap(0.8, 1.5), td.DoubleGaussian(0, 0))
RANGES = {"omega_x": (0.6, 1.0), "omega_y": (1.3, 1.7)}
SAMPLE = Path(__file__).parents[2] / "reference/surface_format_1.h5"


def free_width(omega, times):
    return ((1 + (omega * times) ** 2) / (2 * omega)) ** 0.5


def in_trap(omega_x, omega_y=1.4):
    return td.Model((1, 1), td.Trap(omega_x, omega_y), FREE.interaction)


@pytest.fixture(scope="module")
def surface():
    return td.build_surface(FREE, RANGES, (4, 2), basis=1)


@pytest.mark.filterwarnings("ignore::tdecg_opt.AccuracyWarning")  # so small a basis
def test_a_calibrated_surface_holds_the_error_from_sigma():
    times, model = np.linspace(0, 0.3, 13), td.Model((1, 1))
    (sheet,) = td.build_surface(
        model, {"ln_kf_a": (1, 1.3)}, [1], times, checks=[[1.1]], basis=6
    ).sheets
    usual, wide = (
        td.simulate(td.Model((1, 1), None, td.Scattering(sigma=sigma)), times, 6).width_x
        for sigma in (0.1, 0.14)
    )
    np.testing.assert_allclose(sheet.shifts[-2, 1, :-1], np.log(wide / usual), atol=1e-6)


def test_the_number_of_runs():
    assert [len(powers_for(d)) for d in [(3,), (2, 1), (2, 2), (4, 2)]] == [4, 4, 6, 9]


def test_values_and_slopes_between_the_nodes_match_a_closed_form(surface):
    times = np.array([0.06, 0.7, 4.2, 21.0])

    def width(omega):
        return surface(in_trap(omega), times, "width_x")

    np.testing.assert_allclose(jax.jit(width)(0.67), free_width(0.67, times), rtol=2e-4)
    wanted = jax.jacfwd(free_width)(0.67, times)
    np.testing.assert_allclose(jax.jacrev(width)(0.67), wanted, rtol=5e-3)
    np.testing.assert_allclose(surface(in_trap(0.67), [np.inf]), (0.67 / 1.4) ** 0.5, rtol=5e-4)


def test_the_measured_error_is_the_size_of_the_true_one(surface):
    times = np.linspace(0, 30, 61)
    largest = max(
        np.abs(
            surface(in_trap(x, y), times) * free_width(y, times) / free_width(x, times) - 1
        ).max()
        for x, y in np.random.default_rng(0).uniform([0.6, 1.3], [1.0, 1.7], (20, 2))
    )
    measured = surface.as_dict()["sheets"][0]["errors"]["interpolation"]
    assert largest / 2 < measured < 2 * largest


@pytest.mark.parametrize(
    ("model", "time", "cause"),
    [
        (in_trap(1.01), 1, "omega_x 0.6 to 1, not 1.01"),
        (in_trap(0.8), 31, "times 0 to 30, not 31"),
        (in_trap(0.8), np.nan, "times"),
        (td.Model((1, 1), FREE.trap, td.DoubleGaussian(1, 0)), 1, "u0 = 0 only"),
        (td.Model((1, 1), FREE.trap), 1, "another kind"),
        (FREE.with_atoms((2, 2)), 1, r"1\+1 atoms, not 2\+2"),
    ],
)
def test_it_refuses_to_extrapolate(surface, model, time, cause):
    with pytest.raises(td.InputError, match=cause):
        surface(model, [time])


def test_it_refuses_under_jit_too_and_has_no_quiet_zero_slopes(surface):
    with pytest.raises(Exception, match="outside the surface"):
        jax.jit(lambda omega: surface(in_trap(omega), [1.0]))(1.2).block_until_ready()
    slopes = eqx.filter_grad(lambda model: surface(model, [1.0])[0])(FREE)
    assert np.isfinite(slopes.trap.omega_x)
    assert np.isnan(slopes.interaction.u0)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"ranges": {"omega_x": (1, 0.5)}}, "rising"),
        ({"ranges": {"mass": (0, 1)}}, "no parameter"),
        ({"ranges": {"omega_x": (-1, 1)}}, "positive"),
        ({"degrees": (2,)}, "for each range"),
        ({"times": [0, 1]}, "four times"),
        ({"checks": [(0.8, 1.5)]}, "at a node"),
        ({"checks": [(2.0, 1.5)]}, "within each range"),
        ({"checks": []}, "within each range"),
    ],
)
def test_a_bad_request_is_refused_before_any_run(arguments, cause):
    with pytest.raises(td.InputError, match=cause):
        td.build_surface(FREE, **{"ranges": RANGES} | arguments, progress=pytest.fail)


def test_it_comes_back_whole(surface, tmp_path):
    surface.save(tmp_path / "surface.h5")
    loaded = td.load_surface(tmp_path / "surface.h5")
    assert jax.tree.structure(loaded) == jax.tree.structure(surface)
    jax.tree.map(np.testing.assert_array_equal, loaded, surface)
    with pytest.raises(td.FileError, match="not a run file, but a surface file"):
        td.load(tmp_path / "surface.h5")


def test_format_1_opens(exact):
    loaded = td.load_surface(SAMPLE)
    assert loaded.origin.startswith("tdecg surface")
    np.testing.assert_allclose(
        loaded(td.Model((1, 1)), [1, 2]), exact["aspect_ratio"][1:3], rtol=1e-3
    )


def test_the_papers_surface_matches_exact_values_and_slopes(exact):
    names = ["ln_kf_a", "effective_range"]
    found = td.sensitivity(td.Model((1, 1)), exact["times"], names, surface=td.paper_surface())
    for quantity in ("aspect_ratio", "width_y", "momentum_width_x"):
        np.testing.assert_allclose(found.value(quantity), exact[quantity], rtol=2e-3)
    wanted = np.transpose([exact["d_aspect_ratio"][name] for name in names])
    np.testing.assert_allclose(found.jacobian(), wanted, atol=1e-3)


def test_the_papers_surface_agrees_with_a_fresh_run_between_its_times():
    model = td.Model((1, 1), None, td.Scattering(1.5, -0.2))
    wanted = td.simulate(model, [0.3, 3.3, 11.0]).aspect_ratio
    np.testing.assert_allclose(td.paper_surface()(model, [0.3, 3.3, 11.0]), wanted, rtol=3e-4)
    assert [sheet.model.label for sheet in td.paper_surface().sheets] == ["1+1", "2+2", "3+3"]


def test_the_papers_surface_holds_six_atoms_within_its_error(six_atoms):
    found = td.sensitivity(
        six_atoms.model, [*six_atoms.times.tolist(), np.inf], surface=td.paper_surface()
    )
    wanted = np.append(six_atoms.aspect_ratio, six_atoms.asymptotic_aspect_ratio)
    assert np.all(
        np.abs(found.value() - wanted) <= 1.1 * np.linalg.norm(found.shifts[:, 0], axis=0)
    )


def test_a_surface_that_is_off_is_caught_by_verify(surface):
    (sheet,) = surface.sheets
    wrong = td.Surface((dataclasses.replace(sheet, logarithms=sheet.logarithms + 0.02),))
    points = [td.Measurement((1, 1), np.inf, 0.7, 0.01)]
    good = td.fit(points, FREE, "omega_x", surface=surface, verify=True, basis=1)
    np.testing.assert_allclose(good.verified, 0.7, rtol=5e-4)
    assert "from a response surface" in repr(good)
    assert not good.doubts
    with pytest.warns(td.AccuracyWarning, match="full simulation differs"):
        td.fit(points, FREE, "omega_x", surface=wrong, verify=True, basis=1)


def test_format_4_opens():
    """Made by: tdecg surface --atoms 1+1 --trap-hz 1280,3380 --trap-z-hz 7400 --states 1,3
    --field 710 --range field=700,720 --degrees 1 --times 0,1,2,3 --basis 6"""
    surface, lab = td.load_surface(SAMPLE.with_name("surface_format_4.h5")), td.Lab(1280, 3380)
    model = td.Model((1, 1), lab, lab.at_field(705, (1, 3), 7400))
    assert surface.sheets[0].model.interaction.lab_units == model.interaction.lab_units
    np.testing.assert_allclose(surface(model, [2]), td.any_trap_surface()(model, [2]), rtol=0.01)
