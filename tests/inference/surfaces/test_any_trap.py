import json
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from pytest import approx

import tdecg_opt as td
from tdecg_opt.cli.shipped_surfaces import SURVEYS
from tdecg_opt.inference import QUANTITIES
from tdecg_opt.inference.parameters import values_of, with_values
from tdecg_opt.inference.surfaces.scaled_sheet import FROM_PARTS
from tdecg_opt.inference.surfaces.survey import TIMES, Level, Sample, parts_of, sample_of

ROOT = Path(__file__).parents[3]
LAB, LATE = td.Lab(1100, 3500), [0.0, 0.9, 7.0, 45.0]


@pytest.fixture(scope="module")
def surface():
    return td.any_trap_surface()


def test_two_atoms_match_exact_values_and_slopes(surface, exact):
    names = ["ln_kf_a", "effective_range"]
    found = td.sensitivity(td.Model((1, 1)), [*exact["times"], np.inf], names, surface=surface)
    for quantity in ("aspect_ratio", "width_x", "width_y"):
        np.testing.assert_allclose(found.value(quantity)[:-1], exact[quantity], rtol=2e-3)
    assert found.value()[-1] == approx(0.6439, rel=1e-3)
    wanted = np.transpose([exact["d_aspect_ratio"][name] for name in names])
    np.testing.assert_allclose(found.jacobian()[:-1], wanted, atol=2e-3)


@pytest.mark.parametrize(
    ("n", "count", "bound"),
    [(1, 14, 0.003), (2, 14, 0.005), (3, 14, 0.012), (4, 4, 0.038), (5, 3, 0.023)],
)
def test_it_meets_full_runs_that_it_was_not_built_from(surface, n, count, bound):
    """The bounds are the manual's figures, rounded up. That of 4+4 is from a run that heated up."""
    misses, covered, folder = [], 0, ROOT / "data/paper"
    for path in [*folder.glob(f"held_out*_{n}+{n}_*"), *folder.glob(f"walked_wide_{n}+{n}_*")]:
        run = json.loads(path.read_text())["values"]
        model = td.Model((n, n), td.Trap(*run["trap"]), td.Scattering(*run["interaction"]))
        found = surface.sensitivity(model, (), np.array(run["times"]))
        miss = np.abs(found.value() - [*run["aspect_ratio"], run["asymptotic_aspect_ratio"]])
        misses.append((miss / found.value()).max())
        covered += miss.max() <= np.linalg.norm(found.shifts[:, 0], axis=0)[miss.argmax()]
    assert len(misses) == count
    assert max(misses) < bound
    assert np.median(misses) < (0.01 if n < 5 else 0.02)
    assert covered >= min(0.8 * count, count - 1)


def test_another_unit_and_swapped_axes_match_a_run(surface):
    model = td.Model((1, 1), td.Trap(900.0, 400.0), td.Scattering(0.9, -0.3 / 600, 0.1 / 600**0.5))
    run = td.simulate(model, np.array([0, 0.4, 1.3]) / 600)
    for quantity in QUANTITIES:
        wanted = getattr(run, quantity)
        np.testing.assert_allclose(surface(model, run.times, quantity), wanted, rtol=3e-3)


@pytest.mark.parametrize("n", [1, 2, 3, 5])
def test_a_swap_of_the_axes_inverts_the_ratio(surface, n):
    first, second, same = (td.Model((n, n), td.Trap(x, 1 / x)) for x in (0.7, 1 / 0.7, 1))
    np.testing.assert_allclose(surface(first, LATE) * surface(second, LATE), 1, rtol=1e-6)
    widths = surface(first, LATE, "momentum_width_x"), surface(second, LATE, "momentum_width_y")
    np.testing.assert_allclose(*widths, rtol=1e-6)
    np.testing.assert_array_equal(surface(same, [*LATE, np.inf]), 1)


def test_all_ways_to_state_an_interaction_agree(surface):
    at_field = LAB.at_field(700, (1, 3), 7400)
    a3d = 1 / float(td.model.inverse_scattering_length(700, (1, 3)))
    model = td.Model((3, 3), LAB.trap, at_field)
    for way in (LAB.interaction(a3d, 7400), at_field.scattering(model.fermi_momentum)):
        np.testing.assert_allclose(
            surface(td.Model((3, 3), LAB.trap, way), LATE), surface(model, LATE), rtol=1e-8
        )


def test_the_kink_of_the_fermi_momentum_is_not_in_the_physics(surface):
    interaction = LAB.at_field(700, (1, 3), 7400)
    each = [td.Model((3, 3), td.Trap(0.7, 1.4 + side), interaction) for side in (-1e-4, 1e-4)]
    below, above = (td.sensitivity(m, LATE, "omega_y", surface=surface).jacobian() for m in each)
    np.testing.assert_allclose(below, above, rtol=0.01, atol=1e-3)


@pytest.mark.parametrize("mode", [jax.jacfwd, jax.jacrev])
def test_slopes_in_the_field_and_the_trap(surface, mode):
    model = td.Model((2, 2), LAB.trap, LAB.at_field(700, (1, 3), 7400))
    names = ["field", "omega_x", "omega_z"]

    def predict(values):
        own = with_values(model, names, values)
        return jnp.append(surface(own, LATE, "width_x"), surface(own, [np.inf]))

    found = td.sensitivity(model, [*LATE, np.inf], names, surface=surface)
    wanted = np.vstack([found.jacobian("width_x")[:-1], found.jacobian()[-1]])
    np.testing.assert_allclose(jax.jit(mode(predict))(values_of(model, names)), wanted, rtol=1e-4)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"trap": td.Trap(0.4, 2.5)}, r"ω_y/ω_x from 0.248 to 4.04, not 6.25"),
        ({"interaction": td.Scattering(4)}, r"ln\(kF a2D\) from .* not 4"),
        ({"interaction": td.Scattering(1, -0.02)}, "r_e ω from"),
        ({"trap": td.Trap(2, 5), "interaction": td.Scattering(1, -0.1, 0.1)}, "σ √ω from"),
        ({"interaction": td.DoubleGaussian(100, 25)}, "not a potential"),
        ({"protocol": td.Protocol(trap=td.Hold(1.0))}, "sudden release"),
        ({"parity": "xy"}, "even"),
        ({"atoms": (2, 1)}, r"not 2\+1"),
    ],
)
def test_it_refuses_what_it_does_not_hold(surface, changes, cause):
    with pytest.raises(td.InputError, match=cause):
        surface(td.Model(**changes), [1.0])


def test_it_refuses_under_jit_too(surface):
    with pytest.raises(Exception, match="outside the surface"):
        jax.jit(lambda x: surface(td.Model(trap=td.Trap(x, 1.6)), [1.0]))(0.3).block_until_ready()


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5])
def test_it_holds_all_of_its_range(surface, n):
    for shape in (0.25, 1, 2, 3, 4):
        model = td.Model((n, n), td.Trap(shape**-0.5, shape**0.5), td.Scattering(5, 1))
        low, high = surface.limits([model], ["ln_kf_a", "effective_range"])
        assert np.all(low <= [0.5 if n < 4 else 0.8, -0.4])
        assert np.all(high >= [3.5, -0.05])


def test_a_fit_finds_the_field_and_the_trap_from_afar(surface, tmp_path):
    true, times = td.Model((1, 1), td.Trap(0.58, 1.8), LAB.at_field(700, (1, 3), 7400)), [0, 2, 8]
    synthetic = [
        td.Measurement((n, n), time, float(value), 0.002)
        for n in (1, 2, 3)
        for time, value in zip(times, surface(true.with_atoms((n, n)), times), strict=True)
    ]
    start = td.Model((1, 1), LAB.trap, LAB.at_field(650, (1, 3), 7400))
    fit = td.fit(synthetic, start, ["field", "omega_x", "omega_y"], priors={"omega_y": (1.8, 0.02)})
    np.testing.assert_allclose(values_of(fit.model, fit.names), [700, 0.58, 1.8], rtol=1e-3)
    assert (fit.surface, fit.doubts) == (surface, [])
    fit.save(tmp_path / "fit.h5")
    assert td.load_fit(tmp_path / "fit.h5").profile("field") == approx(fit.profile("field"))


@pytest.mark.slow
def test_the_tail_continues_a_run(pair_run, exact):
    parts, errors = parts_of(sample_of(td.simulate(pair_run.model, TIMES[TIMES <= 12.5])))
    (column,) = np.flatnonzero(TIMES == 30)
    ratio, width, *_ = np.exp(FROM_PARTS @ parts[:, column])
    assert ratio == approx(exact["aspect_ratio"][-1], rel=2e-3)
    assert width * np.hypot(1, 30) == approx(exact["width_x"][-1], rel=0.01)
    assert not errors[:, TIMES <= 12.5].any()


def test_its_runs_are_those_of_the_command(surface):
    """But for a few by Monte Carlo that could not be trusted."""
    for survey, sheet in zip(SURVEYS, surface.sheets, strict=True):
        planned = np.array(
            [
                Sample(m, own["method"].summary(), *[None] * 3).node
                for m, _, _, own in survey.tasks()
            ]
        )
        is_same = np.isclose(planned[:, None], sheet.nodes, atol=1e-6).all(axis=-1)
        left_out = planned[~is_same.any(axis=1)]
        assert len(left_out) <= 5 and left_out[:, 5].all()
        assert (~is_same.any(axis=0)).sum() == {3: 9, 4: 1, 5: 1, 6: 1}.get(survey.atoms[0], 0)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::tdecg_opt.AccuracyWarning")  # so small a basis
def test_a_survey_builds_a_sheet_through_its_runs():
    survey = SURVEYS[0]._replace(
        strong=(Level(3, td.CorrelatedGaussians(8)),),
        levels=(Level(3, td.CorrelatedGaussians(8)),),
        end=12.5,
    )
    model, times, *_ = survey.tasks()[0]
    found = td.sensitivity(model, times, surface=td.Surface((survey.build(),)))
    miss = np.abs(found.value() - td.simulate(model, times, 8).aspect_ratio)
    assert np.all(miss < 3 * np.linalg.norm(found.shifts[:, 0], axis=0))


def test_format_2_opens(exact):
    """The sheet of two atoms, from the first twenty runs of its survey."""
    loaded = td.load_surface(ROOT / "tests/reference/surface_format_2.h5")
    found = loaded(td.Model((1, 1)), exact["times"])
    np.testing.assert_allclose(found, exact["aspect_ratio"], rtol=3e-3)


def test_format_3_opens():
    """The sheet of 5+5, against the stored run that is among its nodes."""
    loaded = td.load_surface(ROOT / "tests/reference/surface_format_3.h5")
    run = td.load(ROOT / "data/paper/walked_5+5.h5")
    np.testing.assert_allclose(loaded(run.model, run.times), run.aspect_ratio, rtol=0.02)
    assert "walkers" in str(loaded)


def test_format_5_opens(surface):
    """The sheet of 2+2, with its close pairs."""
    loaded = td.load_surface(ROOT / "tests/reference/surface_format_5.h5")
    model = td.Model((2, 2))
    found, own = (
        each.sheet(model).with_pairs(each.sensitivity(model, (), np.ones(1)), {"near": 1.0})
        for each in (loaded, surface)
    )
    assert found.value("near")[0] == approx(own.value("near")[0], rel=0.02)


@pytest.mark.parametrize("name", ["expansion_2+2_32", "expansion_3+3_48", "walked_6+6"])
def test_the_close_pairs_are_those_of_runs_that_it_was_built_without(surface, name):
    run, distances = td.load(ROOT / f"data/paper/{name}.h5"), {"near": 0.6, "far": 2.0}
    found = surface.sensitivity(run.model, (), np.array([2.5]))
    found = surface.sheet(run.model).with_pairs(found, distances)
    for key, distance in distances.items():
        true = td.close_pairs(run.states[list(run.times).index(2.5)], distance)
        error = np.linalg.norm(found.shifts_of(key)[:, 0])
        assert abs(found.value(key)[0] - true) < 2 * error < 0.2 * true


def test_it_can_be_an_argument_of_jit(surface):
    model = td.Model((4, 4), LAB.trap, LAB.at_field(750, (1, 3), 7400))
    found = jax.jit(lambda own, model: own(model, LATE))(surface, model)
    np.testing.assert_allclose(found, surface(model, LATE), rtol=1e-8)


@pytest.mark.filterwarnings("error::tdecg_opt.AccuracyWarning")
def test_two_to_ten_atoms_at_750_gauss_need_no_simulation(surface):
    lab, times = td.Lab(1280, 3380), ["100us", "600us"]
    true = td.Model((1, 1), lab, lab.at_field(750, (1, 3), 7400))
    synthetic = [
        td.Measurement((n, n), time, float(value), 0.005)
        for n in range(1, 6)
        for time, value in zip(times, surface(true.with_atoms((n, n)), times), strict=True)
    ]
    fit = td.fit(synthetic, with_values(true, ["field"], [720]), "field")
    assert fit.surface is surface and fit.parameters["field"].value == approx(750, abs=0.5)


@pytest.mark.parametrize("surface", [td.any_trap_surface, td.paper_surface])
def test_a_fixed_model_may_stand_inside_jit(surface):
    model, surface = td.Model((2, 2)), surface()
    found = jax.jit(lambda factor: factor * surface(model, [5.0]))(2.0)
    np.testing.assert_allclose(found, 2 * surface(model, [5.0]))
