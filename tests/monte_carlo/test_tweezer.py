import jax
import numpy as np
import pytest

import tdecg_opt as td
from tdecg_opt.cli.model_options import ModelOptions
from tdecg_opt.runs import job_for
from tests.approx import approx
from tests.tweezer_on_a_grid import Well

PAPER, FREE = (0.615, 1.63), td.DoubleGaussian(0, 0)
SMALL = td.MonteCarlo(walkers=512, ansatz=1)


def plain_run(model, times, method=SMALL):
    return job_for(model, method=method)._replace(with_errors=False)(model, np.array(times))


def widths_of(run):
    return np.array([run.width_x, run.width_y])


def test_the_grid_gives_the_reference_ratios():
    widths = Well(PAPER, 3, 15).widths([0, 2, 5])
    np.testing.assert_allclose(widths[0] / widths[1], [2.8046, 1.3368, 1.1205], atol=1e-4)


@pytest.mark.parametrize("mode", [jax.jacfwd, jax.jacrev])
def test_the_ideal_energy_and_its_slope(mode):
    low, exact, high = (Well((1.3, 0.8), 3, depth).energy for depth in (11.9, 12, 12.1))
    assert td.Tweezer(1.3, 0.8, 12).ideal_energy((3, 3)) == approx(exact, rel=1e-7)
    slope = mode(lambda depth: td.Tweezer(1.3, 0.8, depth).ideal_energy((3, 3)))(12.0)
    assert slope == approx((high - low) / 0.2, rel=1e-3)


@pytest.mark.parametrize(
    ("pairs", "trap", "depth", "walkers"),
    [(1, (900, 500), 6000, 512), pytest.param(3, PAPER, 15, 2048, marks=pytest.mark.slow)],
)
def test_a_release_without_interaction(pairs, trap, depth, walkers):
    unit = np.prod(trap) ** 0.5
    times, free = np.array([0, 2, 5]) / unit, td.DoubleGaussian(0, 0, 0.1 / unit**0.5)
    model = td.Model((pairs, pairs), td.Tweezer(*trap, depth), free)
    run, exact = plain_run(model, times, td.MonteCarlo(walkers, ansatz=1)), Well(trap, pairs, depth)
    wanted = exact.widths(times)
    np.testing.assert_allclose(widths_of(run), wanted, rtol=5e-3)
    np.testing.assert_allclose(run.aspect_ratio, wanted[0] / wanted[1], rtol=5e-3)
    assert run.ground.total_energy == approx(exact.energy, rel=1e-3)
    assert abs(run.ground.interaction_energy) < 1e-3 * exact.energy


def test_a_deep_one_is_harmonic(exact):
    run = plain_run(td.Model((1, 1), td.Tweezer(*PAPER, 1e9)), exact["times"][:2])
    np.testing.assert_allclose(run.aspect_ratio, exact["aspect_ratio"][:2], rtol=5e-3)
    assert run.relative_energy == approx(0.156053, abs=5e-3)


def held_widths(trap, depth):
    """At t = 0, 1 and 2, after a jump from the paper's trap with a depth of 6."""
    exact = Well(PAPER, 1, 6)
    rows = [exact.widths([0])]
    for _ in range(2):
        exact.hold(trap, depth, 1.0)
        rows.append(exact.widths([0]))
    return np.hstack(rows)


def test_a_jump_of_the_depth():
    run = plain_run(
        td.Model((1, 1), td.Tweezer(*PAPER, 6), FREE, td.Protocol(depth=1e5)), [0, 1, 2]
    )
    np.testing.assert_allclose(widths_of(run), held_widths(PAPER, 1e5), rtol=0.01)
    assert run.width_x[2] / run.width_x[0] < 0.95 and not run.accuracy.doubt


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:aspect_ratio has an error")
@pytest.mark.parametrize(
    ("channels", "trap", "depth"),
    [({"trap": 1.3}, 1.3 * np.array(PAPER), 6 * 1.3**2), ({"omega_x": 1.0}, (1.0, 1.63), 6)],
)
def test_the_error_covers_what_the_mean_field_misses(channels, trap, depth):
    """So shallow a well is its worst case: two atoms are off by 1% within ωt = 2."""
    model = td.Model((1, 1), td.Tweezer(*PAPER, 6), FREE, td.Protocol(**channels))
    run = td.simulate(model, [0, 1, 2], method=SMALL)
    errors = np.array([run.error("width_x"), run.error("width_y")])
    assert np.all(np.abs(widths_of(run) - held_widths(trap, depth)) < errors)
    assert np.all(errors < 0.03 * widths_of(run))


@pytest.mark.slow
@pytest.mark.parametrize("mode", [jax.jacfwd, jax.jacrev])
def test_the_energy_has_a_slope_in_the_depth(mode):
    def energy(depth):
        model = td.Model((1, 1), td.Tweezer(*PAPER, depth), FREE)
        return td.ground_state(model, method=SMALL).relative_energy

    low, high = (Well(PAPER, 1, depth).energy for depth in (9.9, 10.1))
    assert mode(energy)(10.0) == approx((high - low) / 0.2, rel=0.05)


@pytest.mark.slow
def test_the_depth_is_fitted_and_saved(tmp_path):
    exact = Well(PAPER, 1, 8).widths([0, 1])
    synthetic = [
        td.MeasuredWidth((1, 1), time, name, width, 0.002 * width)
        for name, row in zip(("width_x", "width_y"), exact, strict=True)
        for time, width in zip((0, 1), row, strict=True)
    ]
    start = td.Model((1, 1), td.Tweezer(*PAPER, 11), FREE)
    fit = td.fit(synthetic, start, "depth", method=SMALL, simulation_error=False)
    assert fit.parameters["depth"].value == approx(8, abs=0.6)
    run = td.simulate(fit.model, [0, 1], method=SMALL)
    assert np.all(
        np.abs(run.width_y - Well(PAPER, 1, run.model.trap.depth).widths([0, 1])[1])
        < 3 * run.error("width_y")
    )
    run.save(tmp_path / "run.h5")
    assert str(td.load(tmp_path / "run.h5")) == str(run)


def test_what_cannot_be_solved_is_refused_by_name(small_run):
    model = td.Model((2, 2), td.Tweezer(*PAPER, 15))
    assert job_for(model).method.name == "monte-carlo"
    for refused in (
        lambda: td.simulate(model, [1], basis=8),
        lambda: td.ground_state(model, method=td.CorrelatedGaussians()),
        lambda: td.evolve(small_run.states[0], model.potential(), 1, model.trap),
        lambda: td.any_trap_surface()(model, [1.0]),
    ):
        with pytest.raises(td.InputError, match=r"(?i)tweezer"):
            refused()
    with pytest.raises(td.InputError, match="drive the channel trap"):
        td.simulate(td.Model((1, 1), model.trap, FREE, td.Protocol(depth=0)), [1])
    with pytest.raises(td.InputError, match="too shallow"):
        td.ground_state(td.Model((3, 3), td.Tweezer(*PAPER, 2), FREE))


def test_a_shallow_one_is_refused():
    with pytest.raises(td.CalibrationError, match="shallow for 5\\+5"):
        td.calibrate(td.Model((5, 5), td.Tweezer(*PAPER, 8)))


def test_the_option_takes_a_unit():
    assert ModelOptions(trap_hz="1000,4000", depth="30kHz").model().trap.depth == approx(15)
    assert ModelOptions(depth="15").model().trap == td.Tweezer(*PAPER, 15)
