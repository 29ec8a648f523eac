import json
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import tdecg_opt as td
from tdecg_opt.monte_carlo.derivatives import rule
from tdecg_opt.monte_carlo.solvers import echo
from tdecg_opt.monte_carlo.stages.solver import WalkerSolver
from tests.approx import approx

TINY = td.MonteCarlo(512, ansatz=1)


def pair(numbers):
    return td.Model((1, 1), td.Trap(numbers[1], 1.5), td.Scattering(numbers[0], -0.25))


def test_the_energy_has_its_gradient_from_one_run(monkeypatch, cheap):
    def energy(numbers, **options):
        return td.ground_state(pair(numbers), **options).total_energy

    solved, solve, numbers = [], WalkerSolver.solve, jnp.array([1.0, 0.8])
    monkeypatch.setattr(WalkerSolver, "solve", lambda *each: solved.append(1) or solve(*each))
    with td.gradient_log() as log:
        found = jax.grad(lambda x: energy(x, method=cheap))(numbers)
    assert len(solved) == 1
    noise = log[0].errors[::-1]
    true = np.array([energy(numbers + h) - energy(numbers - h) for h in 0.01 * np.eye(2)]) / 0.02
    assert np.all(np.abs(found - true) < 3.5 * noise) and np.all(noise < 0.08 * true)


@pytest.mark.parametrize("mode", [jax.jacfwd, pytest.param(jax.jacrev, marks=pytest.mark.slow)])
def test_slopes_in_the_trap_and_in_the_time(mode):
    """Without interaction δx² = (1 + ω² t²)/2ω, and the relative energy holds ω/2."""

    def numbers(point):
        model = td.Model((1, 1), td.Trap(point[0], 1.5), td.DoubleGaussian(0, 0))
        run = td.simulate(model, point[1:], method=td.MonteCarlo(256, ansatz=1))
        return jnp.array([run.width_x[0], run.relative_energy])

    def exact(point):
        return jnp.array([jnp.sqrt((1 + point.prod() ** 2) / (2 * point[0])), point[0] / 2])

    point = jnp.array([0.8, 0.4])
    np.testing.assert_allclose(mode(numbers)(point), jax.jacfwd(exact)(point), rtol=0.02, atol=1e-9)


def driven(numbers, atoms=(1, 1), depth=None):
    """Knots of the trap and of the interaction, a duration, and two numbers of the ground state."""
    protocol = td.Protocol(
        omega_x=[td.Through([0.4, 0.8], numbers[:2]), td.Hold(numbers[2]), 0],
        ln_kf_a=td.Through([0.6, 1.2], numbers[3:5]),
    )
    trap = td.Tweezer(numbers[5], 1.4, depth) if depth else td.Trap(numbers[5], 1.4)
    return td.Model(atoms, trap, td.Scattering(numbers[6], -0.25), protocol)


DRIVEN = jnp.array([0.9, 1.2, 0.3, 1.5, 1.4, 0.8, 1.4])


def gradient_with_errors(method, **model):
    def ratio(numbers):
        return td.simulate(driven(numbers, **model), [1.6], method=method).aspect_ratio[0]

    with td.gradient_log() as log:
        return jax.grad(ratio)(DRIVEN), log[0]


@pytest.mark.slow
@pytest.mark.parametrize("atoms", [(1, 1), (2, 2)])
def test_an_echo_has_the_gradient_of_the_gaussians_within_its_error(atoms):
    found, log = gradient_with_errors(td.MonteCarlo(2048), atoms=atoms)
    true, _ = gradient_with_errors(td.CorrelatedGaussians(), atoms=atoms)
    assert (
        np.linalg.norm(found - true) < 2.5 * np.linalg.norm(log.errors) < 0.3 * np.linalg.norm(true)
    )


@pytest.mark.slow
def test_the_two_modes_agree_in_a_tweezer():
    method = td.MonteCarlo(2048, ansatz=1)
    found, log = gradient_with_errors(method, depth=12.0)
    forward = jax.jacfwd(
        lambda x: td.simulate(driven(x, depth=12.0), [1.6], method=method).aspect_ratio[0]
    )(DRIVEN)
    assert (
        np.linalg.norm(found - forward) < 3 * np.linalg.norm(log.errors) < np.linalg.norm(forward)
    )


def test_an_echo_is_exact_without_interaction_and_resumes(tmp_path, monkeypatch):
    """After a hold in a second trap, δx² = (cos² + (first/second)² sin²)/(2 first)."""

    def square(numbers):
        model = td.Model(
            (1, 1),
            td.Trap(numbers[0], 1.0),
            td.DoubleGaussian(0, 0),
            td.Protocol(omega_x=numbers[1]),
        )
        return td.simulate(model, [0.6], method=TINY, cache=tmp_path).width_x[0] ** 2

    def exact(numbers):
        angle = 0.6 * numbers[1]
        return (jnp.cos(angle) ** 2 + (numbers[0] / numbers[1] * jnp.sin(angle)) ** 2) / (
            2 * numbers[0]
        )

    monkeypatch.setattr(rule, "AHEAD", 1)
    found = jax.grad(square)(point := jnp.array([0.8, 1.5]))
    np.testing.assert_allclose(found, jax.grad(exact)(point), rtol=0.05)
    monkeypatch.setattr(echo, "_step_back", lambda *_: pytest.fail("it flew back again"))
    np.testing.assert_array_equal(jax.grad(square)(point), found)


@pytest.mark.slow
def test_an_echo_that_strays_gives_no_bare_gradient():
    given = json.loads((Path(__file__).parents[1] / "reference/driven_two_atoms.json").read_text())

    def ratio(knots):
        channels = {name: td.Through(given["times"], values) for name, values in knots.items()}
        potential, protocol = td.DoubleGaussian(*given["potential"]), td.Protocol(**channels)
        model = td.Model((1, 1), td.Trap(*given["trap"]), potential, protocol, "even")
        return td.simulate(model, given["times"][-1:], method=td.MonteCarlo(1024)).aspect_ratio[0]

    knots = {name: jnp.array(given[name]) for name in ("omega_x", "strength")}
    with pytest.warns(td.AccuracyWarning, match="the way back missed"):
        assert np.isnan(jax.grad(ratio)(knots)["omega_x"]).all()
    with td.gradient_log() as log:
        jax.grad(ratio)(knots)
    miss = log[0].values - np.array(given["d_omega_x"] + given["d_strength"])
    assert np.linalg.norm(miss) < 2 * np.linalg.norm(log[0].errors)


@pytest.mark.slow
def test_a_sensitivity_has_its_errors(exact, cheap):
    found = td.sensitivity(td.Model((1, 1)), [1.0, 2.0], ["ln_kf_a", "omega_x"], method=cheap)
    true = np.transpose([exact["d_aspect_ratio"][name][1:3] for name in ("ln_kf_a", "omega_x")])
    np.testing.assert_allclose(found.jacobian(), true, atol=0.015)
    assert np.all((found.jacobian_error() > 0) & (found.jacobian_error() < 0.05))


def test_a_function_of_the_state_has_a_slope():
    def central_density(omega):
        model = td.Model((1, 1), td.Trap(omega, 1.0), td.DoubleGaussian(0, 0))
        return td.observe(lambda g: td.density(g.state, [0], [0])[0, 0], model, None, method=TINY)

    assert jax.grad(central_density)(1.0) == approx(0.5 / np.pi, rel=0.03)


@pytest.mark.slow
def test_a_fit_finds_the_exact_interaction(exact):
    rows = [td.MeasuredWidth((1, 1), 1.0, "width_x", exact["width_x"][1], 0.002)]  # synthetic
    start = td.Model((1, 1), interaction=td.Scattering(1.5, -0.2))
    value, error = td.fit(rows, start, method=TINY).parameters["ln_kf_a"]
    assert abs(value - 1.15) < 2 * error < 0.15


@pytest.mark.slow
def test_a_design_finds_the_trap_for_a_width():
    def miss(model, **options):
        return (td.ground_state(model, **options).width_x - 0.5) ** 2

    start = td.Model((1, 1), td.Trap(1.5, 1.0), td.DoubleGaussian(0, 0))
    found = td.design(miss, start, {"omega_x": (1, 3)}, maximise=False, steps=8, method=TINY)
    assert found.parameters["omega_x"] == approx(2, rel=0.05)


@pytest.mark.slow
def test_a_cluster_gives_the_same_slopes_in_both_modes():
    import distributed

    def slopes(client):
        def ratio(values):
            protocol = td.Protocol(omega_x=td.Through([0.1, 0.2, 0.3], values))
            method = td.MonteCarlo(512, ansatz=1, client=client)
            return td.simulate(td.Model((2, 2), protocol=protocol), [0.5], method=method).width_x[0]

        return [mode(ratio)(jnp.array([0.5, 0.4, 0.3])) for mode in (jax.jacfwd, jax.jacrev)]

    options = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": 0}
    with (
        distributed.LocalCluster(
            n_workers=2, processes=False, protocol="tcp", **options
        ) as workers,
        distributed.Client(workers, set_as_default=False) as client,
    ):
        shared = slopes(client)
    assert np.all(np.array(shared) < 0)
    np.testing.assert_array_equal(shared, slopes(None))
