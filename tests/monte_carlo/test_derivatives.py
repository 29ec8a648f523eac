import jax
import jax.numpy as jnp
import numpy as np
import pytest

import tdecg_opt as td
from tdecg_opt.monte_carlo.derivatives import energy_slope
from tdecg_opt.monte_carlo.stages.solver import WalkerSolver
from tdecg_opt.runs import job_for
from tests.approx import approx

TINY = td.MonteCarlo(512, ansatz=1)


def pair(numbers):
    return td.Model((1, 1), td.Trap(numbers[1], 1.5), td.Scattering(numbers[0], -0.25))


def test_the_energy_has_its_gradient_from_one_run(monkeypatch, cheap):
    def energy(numbers, **options):
        return td.ground_state(pair(numbers), **options).total_energy

    solved, solve, numbers = [], WalkerSolver.solve, jnp.array([1.0, 0.8])
    monkeypatch.setattr(WalkerSolver, "solve", lambda *each: solved.append(1) or solve(*each))
    found = jax.jit(jax.grad(lambda x: energy(x, method=cheap)))(numbers)
    assert len(solved) == 1
    ground = job_for(pair(numbers), method=cheap)._replace(with_errors=False)(pair(numbers), None)
    noise = np.array([energy_slope(ground, index)[1] for index in (2, 0)])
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


@pytest.mark.slow
def test_a_sensitivity_has_its_errors(exact, cheap):
    found = td.sensitivity(td.Model((1, 1)), [1.0, 2.0], ["ln_kf_a", "omega_x"], method=cheap)
    true = np.transpose([exact["d_aspect_ratio"][name][1:3] for name in ("ln_kf_a", "omega_x")])
    np.testing.assert_allclose(found.jacobian(), true, atol=0.015)
    assert np.all((found.jacobian_error() > 0) & (found.jacobian_error() < 0.05))


@pytest.mark.slow
def test_a_function_of_the_state_has_a_slope():
    def central_density(omega):
        model = td.Model((1, 1), td.Trap(omega, 1.0), td.DoubleGaussian(0, 0))
        return td.observe(lambda g: td.density(g.state, [0], [0])[0, 0], model, None, method=TINY)

    assert jax.grad(central_density)(1.0) == approx(0.5 / np.pi, rel=0.1)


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
