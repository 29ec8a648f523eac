import dataclasses
from pathlib import Path

import jax
import numpy as np
import pytest

import tdecg_opt as td
from tdecg_opt import plot
from tdecg_opt.monte_carlo.solvers import stepping
from tdecg_opt.runs import WIDTHS, job_for
from tdecg_opt.runs.execution import checkpoints
from tests.approx import approx
from tests.random_trials import ideal_squares

PAIR, TINY = td.Model((1, 1)), td.MonteCarlo(256, ansatz=1)
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def plain(model, times, method=TINY, start=None, **options):
    """Without error bars, which is quicker."""
    job = job_for(model, method=method, cache=options.pop("cache", None))
    return job._replace(with_errors=False, **options)(model, np.array(times), start)


def test_two_atoms_are_exact_within_their_errors(walked_pair, exact):
    for name in ("aspect_ratio", *WIDTHS):
        true, error = np.array(exact[name][:5]), walked_pair.error(name)
        assert np.all(np.abs(getattr(walked_pair, name) - true) < 3.5 * error), name
        assert np.all(error < (0.07 if "momentum" in name else 0.02) * true), name
    miss = abs(walked_pair.relative_energy - exact["relative_energy"])
    assert miss < 3 * walked_pair.error("relative_energy") < 0.003
    assert np.isinf(walked_pair.accuracy.trusted_until)
    miss = abs(walked_pair.asymptotic_aspect_ratio - 0.6439)
    assert miss < 3 * walked_pair.error("asymptotic_aspect_ratio") < 0.06


@pytest.mark.parametrize(
    ("pairs", "trap", "end"),
    [(2, (170.0, 60.0), 0.01)]
    + [pytest.param(n, (0.615, 1.63), 10.0, marks=pytest.mark.slow) for n in (3, 5)],
)
def test_atoms_without_interaction(pairs, trap, end):
    omega, times = np.array(trap), np.linspace(0, end, 5)
    free = td.DoubleGaussian(0, 0, 0.1 / omega.prod() ** 0.25)
    model = td.Model((pairs, pairs), td.Trap(*trap), free)
    run = plain(model, times, td.MonteCarlo(512 if pairs < 3 else 2048, ansatz=1))
    widths = np.sqrt(ideal_squares(pairs, omega) * (1 + np.outer(times, omega) ** 2) / (2 * pairs))
    assert abs(run.ground.interaction_energy) < 1e-3 * model.trap.mean_frequency
    np.testing.assert_allclose(run.aspect_ratio, widths[:, 0] / widths[:, 1], rtol=3e-3)
    np.testing.assert_allclose(run.width_x, widths[:, 0], rtol=3e-3)


@pytest.mark.slow
def test_a_protocol_of_the_trap_and_the_interaction(walked_pair, cheap):
    trap = [td.Ramp(0.6, duration=0.4), td.Hold(0.3), td.Quench(0)]
    model = td.Model((1, 1), protocol=td.Protocol(trap=trap, ln_kf_a=td.Ramp(0.9, duration=0.8)))
    times = [0.3, 0.7, 1.5]
    found, true = plain(model, times, cheap, walked_pair.ground), td.simulate(model, times)
    np.testing.assert_allclose(found.width_x, true.width_x, rtol=6e-3)
    np.testing.assert_allclose(found.width_y, true.width_y, rtol=6e-3)
    assert np.isinf(found.accuracy.trusted_until) and np.isnan(found.asymptotic_aspect_ratio)


def test_a_jump_of_the_interaction_is_not_trusted(walked_pair):
    """It throws out waves that are too fast for the ansatz."""
    model = td.Model((1, 1), protocol=td.Protocol(strength=0))
    assert "cannot be trusted" in plain(model, [0.3], start=walked_pair.ground).accuracy.doubt


@pytest.mark.parametrize("most_retries", [0, 9])
def test_a_leg_that_blows_up_is_taken_again_or_else_ends_the_run(
    walked_pair, monkeypatch, most_retries
):
    def after(self, step, span, last, *rest, usual=stepping.FlightStepper.after):
        if last.time > 0.3 and last.retries <= most_retries:
            last = last._replace(parameters=last.parameters * np.nan)
        return usual(self, step, span, last, *rest)

    monkeypatch.setattr(stepping.FlightStepper, "after", after)
    run = plain(PAIR, [0.1, 1.0], td.MonteCarlo(512, ansatz=1), walked_pair.ground)
    assert np.isfinite(run.aspect_ratio[0]) and "±" not in run.accuracy.doubt
    if most_retries:
        assert np.isnan(run.aspect_ratio[1]) and 0.1 < run.accuracy.trusted_until <= 0.33
        assert "blew up" in run.accuracy.doubt and "nan" in str(run)
        with pytest.raises(td.InputError, match="cannot be trusted"):
            td.sample(run.states[1])
    else:
        assert run.accuracy.retries[1] >= 1 and not run.accuracy.doubt
        assert run.aspect_ratio[1] == approx(0.9625, rel=0.01)


@pytest.mark.parametrize("stage", ["ground state", "flight"])
def test_a_stopped_run_resumes_to_the_same_bits(tmp_path, monkeypatch, stage):
    def stop(name, fraction):
        if name == stage and fraction > 0.2:
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoints, "SECONDS_BETWEEN_SAVES", -1)
    with pytest.raises(KeyboardInterrupt):
        plain(PAIR, [0.5], cache=tmp_path, report=stop)
    reports = []
    resumed = plain(PAIR, [0.5], cache=tmp_path, report=lambda *each: reports.append(each))
    assert min(fraction for name, fraction in reports if name == stage) > 0.2
    jax.tree.map(np.testing.assert_array_equal, resumed, plain(PAIR, [0.5]))


def test_a_run_is_saved_whole_and_drawn(walked_pair, tmp_path):
    walked_pair.save(tmp_path / "run.h5")
    loaded = td.load(tmp_path / "run.h5")
    assert loaded.method == walked_pair.method and str(loaded) == str(walked_pair)
    jax.tree.map(np.testing.assert_array_equal, loaded, walked_pair)
    assert plot.aspect_ratio(loaded).lines and plot.widths(loaded).lines
    with pytest.raises(td.InputError, match="only Gaussians"):
        plot.convergence(loaded.ground)


@pytest.mark.parametrize("ansatz", [1, 2, 3])
def test_a_released_file_still_holds_its_state(ansatz):
    """Its parameters mean nothing without the order of the terms, which must never change."""
    from tdecg_opt.monte_carlo.stages.results import hamiltonian_of
    from tdecg_opt.monte_carlo.walkers.native import default_kernel
    from tdecg_opt.monte_carlo.walkers.sums import SweepRequest, WalkerBlock, sweep_block

    run = td.load(Path(__file__).parents[1] / f"reference/run_format_3_walked_{ansatz}.h5")
    points = td.sample(run.ground.state, 100).points[:, -4:].reshape(256, 4, 2)
    order = SweepRequest(
        run.ground.state.trial, hamiltonian_of(run.model, run.ground.potential), (), 0, 0
    )
    _, sums = sweep_block(default_kernel(), order, WalkerBlock(points, 0 * points), 0)
    assert sums.mean("energy") == approx(1.99, abs=0.15) and sums.mean("residual") < 1


def test_the_shapes_are_known_before_the_run(walked_pair, cheap):
    like = cheap.placeholder(PAIR, walked_pair.times).result
    shapes = (jax.tree.map(lambda x: (x.shape, x.dtype), each) for each in (like, walked_pair))
    assert next(shapes) == next(shapes)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (td.Model((2, 2), td.Trap(1), td.Contact(1)), "in a plane, not in 1D"),
        (td.Model((13, 13)), r"up to 12\+12"),
        (td.Model((2, 2), parity="xy"), "odd in xy"),
    ],
)
def test_other_models_are_refused_by_name(model, cause):
    with pytest.raises(td.InputError, match=f"MonteCarlo takes only .*{cause}"):
        td.ground_state(model, method=TINY)


@pytest.mark.parametrize(
    "bad",
    [
        {"walkers": 0},
        {"walkers": 1.5},
        {"ansatz": 0},
        {"ansatz": 4},
        {"step": 0},
        {"step": 9},
        {"seed": -1},
        {"client": "tcp"},
    ],
)
def test_a_bad_setting_is_named(bad):
    with pytest.raises(td.InputError, match=next(iter(bad))):
        td.MonteCarlo(**bad)


def test_too_many_walkers_and_foreign_options_are_refused():
    with pytest.raises(td.TooLargeError):
        td.ground_state(PAIR, method=td.MonteCarlo(10**10))
    with pytest.raises(td.InputError, match="basis is no option of MonteCarlo"):
        td.ground_state(PAIR, 8, method=TINY)


@pytest.mark.parametrize(
    ("model", "options", "name"),
    [
        (td.Model((3, 3)), {}, "gaussians"),
        *((td.Model((n, n)), {}, "monte-carlo") for n in (4, 5, 6)),
        (td.Model((4, 4)), {"basis": 8}, "gaussians"),
        (td.Model((3, 2)), {}, "gaussians"),
        (td.Model((4, 3)), {}, "monte-carlo"),
        (td.Model((4, 4), td.Trap(1), td.Contact(1)), {}, "gaussians"),
        (td.Model((4, 4), protocol=td.Protocol(ln_kf_a=2)), {}, "gaussians"),
        (td.Model((4, 4), interaction=td.DoubleGaussian(0, 30)), {}, "gaussians"),
    ],
)
def test_the_default_is_the_method_that_can_do_the_job(model, options, name):
    assert job_for(model, is_moving=False, **options).method.name == name


def test_a_potential_that_it_cannot_solve_is_refused():
    repulsive = td.Model((2, 2), interaction=td.DoubleGaussian(0, 30))
    with pytest.raises(td.InputError, match='parity="even"'):
        td.ground_state(repulsive, method=TINY)
    assert not TINY.refusal(dataclasses.replace(repulsive, parity="even"))
    for omega in (0.1, 1, 30):
        short = td.Model((1, 1), td.Trap(omega, omega), td.Scattering(1, 0, 0.03 / omega**0.5))
        with pytest.raises(td.InputError, match="cannot resolve"):
            jax.grad(lambda model: td.ground_state(model, method=TINY).relative_energy)(short)


def test_an_estimate_counts_the_steps():
    assert 100 < td.estimate(td.Model((6, 6)), [10.0]).steps < 150


@pytest.mark.slow
def test_a_ladder(exact):
    ladder = td.converge(PAIR, [1.0], seeds=[0, 1], method=td.MonteCarlo(512, ansatz=1))
    assert list(ladder.variants) == ["ansatz", "walkers", "step", "seed"] and "by step" in str(
        ladder
    )
    miss = abs(ladder.value("aspect_ratio")[0] - exact["aspect_ratio"][1])
    assert miss < 3 * ladder.error("aspect_ratio")[0] < 0.03
    assert plot.ladder(ladder).lines
