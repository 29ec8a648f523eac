"""The adjoint against exact values. All are from solvers without Gaussians, or from formulas."""

import json
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.flatten_util import ravel_pytree

import tdecg_opt as td
from tdecg_opt.gaussians.derivatives import echo, sweep
from tdecg_opt.runs import gradient_log, natural_steps
from tdecg_opt.runs.derivatives import central_difference
from tdecg_opt.runs.execution import checkpoints
from tests.approx import approx

FREE, SOFT = td.DoubleGaussian(0, 0), td.DoubleGaussian(10, 0.5, 0.3)
DRIVEN = json.loads((Path(__file__).parents[2] / "reference/driven_two_atoms.json").read_text())
QUICK = {"basis": 6, "stepper": td.WMethod(1e-3)}
ADJOINT = {"derivative": td.Adjoint()}


def miss(found, wanted):
    return np.linalg.norm(np.subtract(found, wanted)) / np.linalg.norm(wanted)


@pytest.mark.slow
def test_all_slopes_of_a_driven_pair_come_from_two_more_runs(monkeypatch):
    def ratio(knots):
        channels = {name: td.Through(DRIVEN["times"], values) for name, values in knots.items()}
        model = td.Model((1, 1), td.Trap(*DRIVEN["trap"]), SOFT, td.Protocol(**channels))
        return td.simulate(model, DRIVEN["times"][-1:]).aspect_ratio[0]

    monkeypatch.setattr(
        central_difference, "solve_all", lambda *_: pytest.fail("it took differences")
    )
    with gradient_log() as log:
        found = jax.grad(ratio)({name: jnp.array(DRIVEN[name]) for name in ("omega_x", "strength")})
    for name, slopes in found.items():
        assert miss(slopes, DRIVEN[f"d_{name}"]) < 0.02
    (gradient,) = log
    wanted = DRIVEN["d_omega_x"] + DRIVEN["d_strength"]
    assert np.linalg.norm(gradient.values - wanted) < np.linalg.norm(gradient.errors)
    assert not gradient.failure


@pytest.mark.parametrize(
    "indices",
    [[0, 1], pytest.param([2, 3, 4, 5, 6], marks=pytest.mark.slow)],
    ids=["early", "late"],
)
def test_a_released_pair(exact, indices):
    names = list(exact["d_aspect_ratio"])
    found = td.sensitivity(td.Model((1, 1)), np.array(exact["times"])[indices], names, **ADJOINT)
    for name, slopes, errors in zip(
        names, found.jacobian().T, found.jacobian_error().T, strict=True
    ):
        wanted = np.array(exact["d_aspect_ratio"][name])[indices]
        np.testing.assert_allclose(slopes, wanted, rtol=0.03)
        assert np.all(errors > 0)
    assert np.isnan(found.jacobian("width_x")).all()


def ideal(numbers):
    """The squared width and momentum width, at two times, after a hold in a second trap."""
    first, second, hold, time = numbers
    turned = jnp.cos(second * hold) + 1j * first / second * jnp.sin(second * hold)
    rate = 1j * first * jnp.cos(second * hold) - second * jnp.sin(second * hold)
    early = jnp.cos(0.2 * second) ** 2 + (first / second * jnp.sin(0.2 * second)) ** 2
    return jnp.array([early, abs(turned + rate * (time - hold)) ** 2, abs(rate) ** 2]) / (2 * first)


# Forward mode takes differences, over steps of 3%.
@pytest.mark.parametrize(("mode", "rtol"), [(jax.jacrev, 2e-3), (jax.jacfwd, 1e-2)])
@pytest.mark.slow
def test_traps_durations_and_times_of_an_ideal_gas(mode, rtol):
    def squares(numbers):
        first, second, hold, time = numbers
        protocol = td.Protocol(omega_x=[second, td.Hold(hold), 0])
        model = td.Model((1, 1), td.Trap(first, 1.0), FREE, protocol)
        run = td.simulate(model, jnp.array([0.2, time]), basis=1, **ADJOINT)
        return jnp.append(run.width_x, run.momentum_width_x[1]) ** 2

    point = jnp.array([0.8, 1.5, 0.6, 2.0])
    np.testing.assert_allclose(mode(squares)(point), jax.jacfwd(ideal)(point), rtol=rtol, atol=1e-4)


@pytest.mark.slow
def test_the_long_time_ratio_of_an_ideal_gas():
    def limit(trap):
        return td.simulate(
            td.Model((1, 1), trap, FREE), [12.0], basis=1, **ADJOINT
        ).asymptotic_aspect_ratio

    found = jax.grad(limit)(td.Trap(0.8, 1.25))  # it is √(ω_x/ω_y)
    assert (found.omega_x, found.omega_y) == approx((0.5, -0.32), rel=5e-3)


def assert_slopes_match_differences(losses, model, times, **options):
    """In a seeded direction that moves all numbers at once."""
    (point, rebuild), steps = ravel_pytree(model), ravel_pytree(natural_steps(model))[0]

    def values(point):
        return td.observe(losses, rebuild(point), times, **options | ADJOINT)

    # At the whole steps, the difference itself is 1.5% off.
    change = steps / 4 * np.random.default_rng(0).choice([-1, 1], len(steps))
    parts = jax.jacrev(values)(point) * change
    wanted = (values(point + change) - values(point - change)) / 2
    assert np.all(abs(parts.sum(axis=-1) - wanted) < 0.03 * np.linalg.norm(parts, axis=-1))


@pytest.mark.slow
def test_overlaps_and_their_phases_in_every_number_of_a_protocol():
    def loss(run):
        early, late = run.states
        return abs(td.overlap(run.ground.state, late)) ** 2 + td.overlap(early, late).imag

    protocol = td.Protocol(
        trap=td.Modulate(0.4, 2.5), strength=[td.Through([0.1, 0.2], [0.9, 0.8]), td.Hold(0.1), 1.1]
    )
    model = td.Model((1, 1), td.Trap(0.9, 1.4), SOFT, protocol)
    assert_slopes_match_differences(loss, model, [0.2, 0.6], **QUICK)


@pytest.mark.slow
def test_dimers_and_momenta_under_a_calibrated_protocol():
    def losses(run):
        dimers = td.dimer_population(run.states[1], run.model.potential(1.0))
        return jnp.array([dimers, run.momentum_width_y[0] + run.ground.width_x])

    protocol = td.Protocol(
        trap=[td.Modulate(0.2, 2.5, 0.5), td.Ramp(1.4, 0.3, smooth=True), 0.7],
        ln_kf_a=[td.Ramp(0.8, 0.4), td.Hold(0.2), 1.0],
    )
    model = td.Model((1, 1), td.Trap(0.9, 1.4), td.Scattering(1.15, -0.2, 0.25), protocol)
    assert_slopes_match_differences(losses, model, [0.45, 1.0])


@pytest.mark.parametrize(("mode", "n"), [(jax.jacrev, 1), (jax.jacfwd, 1), (jax.jacrev, 2)])
def test_a_ground_state_needs_no_second_search(mode, n, monkeypatch, exact):
    def numbers(model):
        ground = td.ground_state(model, basis=12 // n)
        return jnp.array([ground.relative_energy, ground.aspect_ratio]), ground

    monkeypatch.setattr(
        central_difference, "solve_all", lambda *_: pytest.fail("it searched again")
    )
    slopes, ground = mode(numbers, has_aux=True)(model := td.Model((n, n)))

    def mean_energy(model):
        return td.energy(ground.state, model.potential(), model.trap)

    wanted = jax.tree.leaves(jax.jacfwd(mean_energy)(model))  # Hellmann and Feynman
    np.testing.assert_allclose(np.array(jax.tree.leaves(slopes))[:, 0], wanted, rtol=1e-4)
    if n == 1:
        assert slopes.interaction.ln_kf_a[1] == approx(
            exact["d_aspect_ratio"]["ln_kf_a"][0], rel=0.02
        )


def soft_width(omegas, **options):
    return td.simulate(td.Model((1, 1), td.Trap(*omegas), SOFT), [0.3], **QUICK | options).width_x[
        0
    ]


@pytest.mark.slow
def test_it_resumes_shows_progress_and_uses_the_executor(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "SECONDS_BETWEEN_SAVES", 0.0)
    gradient, point, seen = jax.grad(soft_width), (0.9, 1.4), []

    def interrupt(stage, fraction):
        if stage == "way back, - kick" and fraction > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        gradient(point, cache=tmp_path, progress=interrupt)
    resumed = gradient(point, cache=tmp_path, progress=lambda *report: seen.append(report))
    assert min(fraction for stage, fraction in seen if "way back" in stage) > 0.4

    with ThreadPoolExecutor(2) as executor:
        assert gradient(point, executor=executor, progress=lambda *r: seen.append(r)) == resumed
    assert seen[-1][0] == "2 runs"
    np.testing.assert_allclose(jax.jit(gradient)(point), resumed, rtol=1e-12)


@pytest.mark.slow
def test_a_poor_way_back_is_named_and_the_default_takes_differences(monkeypatch):
    def astray(job, way, strength):
        found = echo(job, way, strength)
        return found._replace(state=found.state._replace(shapes=30 * found.state.shapes))

    echo = sweep.echo
    monkeypatch.setattr(sweep, "echo", astray)
    gradient, point = jax.grad(soft_width), (0.9, 1.4)
    with pytest.warns(td.AccuracyWarning, match="way back was not true"):
        gradient(point, **ADJOINT)
    with warnings.catch_warnings(action="error"):
        assert gradient(point) == gradient(point, derivative=td.CentralDifference())


class Pulse(td.Stage):
    end: float

    def __call__(self, time, start):
        return jnp.where(time < self.end, 2 * start, 0.0)


@pytest.mark.slow
@pytest.mark.parametrize("atoms", [(1, 1), (2, 2)])
def test_a_gaussian_that_settles_out_of_range_costs_no_slope(atoms, monkeypatch):
    def width(strength):
        protocol = td.Protocol(trap=td.Hold(), strength=td.Through([0.5], strength[None]))
        model = td.Model(atoms, None, SOFT, protocol)
        return td.simulate(model, [0.5], **QUICK, **ADJOINT).width_y[0]

    def spoiled(motion, stepper, position, end, watch):
        def overshoot(before, after, stages):
            watch(before, after, stages._replace(settling=-2 * stages.points[0]))

        return propagate(motion, stepper, position, end, overshoot)

    propagate, usual = echo.propagate, jax.grad(width)(0.7)
    monkeypatch.setattr(echo, "propagate", spoiled)
    assert jax.grad(width)(0.7) == approx(usual, rel=0.02)


@pytest.mark.slow
def test_what_the_adjoint_cannot_see_goes_to_differences():
    def width(numbers, function=lambda run: run.width_x[0], **options):
        model = td.Model(
            (1, 1), td.Trap(numbers[0], 1), FREE, td.Protocol(omega_x=Pulse(numbers[1]))
        )
        return td.observe(function, model, [2.0], basis=1, **options)

    point = jnp.array([0.8, 0.6])
    wanted = jax.grad(lambda x: ideal([x[0], 2 * x[0], x[1], 2.0])[1] ** 0.5)(point)
    np.testing.assert_allclose(jax.grad(width)(point), wanted, rtol=5e-3)
    with pytest.raises(td.InputError, match=r"jump at t = 0\.6"):
        jax.grad(width)(point, **ADJOINT)

    def in_numpy(trap, **options):
        model = td.Model((1, 1), trap, FREE)
        return td.observe(lambda run: np.asarray(run.width_x)[0], model, [2.0], basis=1, **options)

    assert jax.grad(in_numpy)(td.Trap(1.0, 1.0)).omega_x == approx(3 / np.sqrt(40), rel=2e-3)
    with pytest.raises(td.InputError, match=r"jax\.numpy"):
        jax.grad(in_numpy)(td.Trap(1.0, 1.0), **ADJOINT)


def test_a_noisy_function_of_a_ground_state_keeps_a_physical_step():
    def width(omega):
        model = td.Model((1, 1), td.Trap(omega, 1.0), FREE)
        return td.observe(lambda g: np.round(float(g.width_x), 4), model, None, basis=1)

    assert jax.grad(width)(0.5) == approx(-1, rel=0.01)
