import diffrax
import jax
import numpy as np
import pytest

import tdecg_opt as td
from tdecg_opt.gaussians.basis import Gaussians, from_point, to_point
from tdecg_opt.gaussians.integrals import Operator
from tdecg_opt.gaussians.observables import expectation
from tdecg_opt.gaussians.solvers import Motion
from tdecg_opt.gaussians.solvers.dynamics.precision import in_best_precision
from tdecg_opt.gaussians.solvers.dynamics.restoration import (
    restore_energy,
    restore_spread,
    spread_of,
)
from tdecg_opt.gaussians.solvers.dynamics.steppers import FEHLBERG, W3
from tests.approx import approx
from tests.random_states import HAMILTONIAN, random_gaussians

KERNEL, KINETIC = td.default_kernel(), Operator.quadratic([1, 1], [0, 0])


def test_order_conditions_of_the_w_method():
    """Order 3 for any Jacobian, order 2 embedded, and no trace of a stiff mode after one step."""
    _, gamma, a, couplings, b, embedded = W3
    full, one = couplings + gamma * np.eye(4), np.ones(4)
    c, g = a @ one, full @ one
    np.testing.assert_allclose([b @ one, b @ c, b @ g], [1, 0.5, 0], atol=1e-14)
    np.testing.assert_allclose(
        [embedded @ one, embedded @ c, embedded @ g], [1, 0.5, 0], atol=1e-14
    )
    third = [b @ c**2, b @ a @ c, b @ a @ g, b @ full @ c, b @ full @ g]
    np.testing.assert_allclose(third, [1 / 3, 1 / 6, 0, 0, 0], atol=1e-14)
    assert b @ np.linalg.solve(a + full, one) == approx(1, abs=1e-13)
    for rate in 1j * np.geomspace(1e-2, 1e4, 50):  # no oscillation grows
        assert abs(1 + rate * b @ np.linalg.solve(np.eye(4) - rate * (a + full), one)) <= 1
    np.testing.assert_allclose([W3.weights @ W3.nodes**k for k in range(3)], [1, 1 / 2, 1 / 3])


def test_order_conditions_of_the_fehlberg_pair():
    a, c = FEHLBERG.a, FEHLBERG.a.sum(axis=1)
    fourth = [
        (c**0, 1),
        (c, 2),
        (c**2, 3),
        (a @ c, 6),
        (c**3, 4),
        (c * (a @ c), 8),
        (a @ c**2, 12),
        (a @ a @ c, 24),
    ]
    fifth = [
        (c**4, 5),
        (c**2 * (a @ c), 10),
        ((a @ c) ** 2, 20),
        (a @ c**3, 20),
        (a @ a @ a @ c, 120),
    ]
    for weights, trees in ((FEHLBERG.b, fourth + fifth), (FEHLBERG.embedded, fourth)):
        np.testing.assert_allclose([n * weights @ tree for tree, n in trees], 1, rtol=1e-13)


def test_the_w_method_runs_inside_diffeqsolve():
    state = random_gaussians(0, 1, 1)
    solution = diffrax.diffeqsolve(
        Motion(KERNEL, KINETIC, td.McLachlan(), td.Tikhonov(1e-12)),
        td.WMethod(),
        *(0.0, 3.0, 0.01, to_point(state)),
        stepsize_controller=diffrax.PIDController(rtol=0, atol=1e-8),
    )
    wanted = state.shapes / (1 + 3j * state.shapes)
    np.testing.assert_allclose(from_point(solution.ys[0]).shapes, wanted, rtol=1e-6)


@pytest.mark.parametrize("chirp", [0.5, 10.0])
def test_the_jacobian_is_exact_in_free_flight(chirp):
    """Free flight leaves no residual, so nothing is missing from the Jacobian. If the turning of
    the tangents were, fast Gaussians would seem stiff, and late times would stall."""
    state = random_gaussians(1, 2, 3, chirp)
    motion, point = Motion(KERNEL, KINETIC, td.McLachlan(), td.Tikhonov(1e-13)), to_point(state)
    change = to_point(random_gaussians(2, 2, 3))
    velocity = jax.jit(lambda point: motion.vf(0, point, None))
    applied = (velocity(point + 1e-5 * change) - velocity(point - 1e-5 * change)) / 2e-5
    solved = jax.jit(lambda v: motion.linearise(point, 0.1).implicit(v))(change - 0.1 * applied)
    np.testing.assert_allclose(solved, change, atol=1e-4)


def test_spread_and_its_rate_follow_free_flight():
    state = random_gaussians(0, 3, 3)

    def flown(time):
        phases = np.exp(
            -0.5j * np.angle(1 + 1j * time * np.linalg.eigvals(state.shapes)).sum((1, 2))
        )
        return Gaussians(
            state.weights * phases,
            np.linalg.inv(np.linalg.inv(state.shapes) + 1j * time * np.eye(3)),
        )

    def squares(time):
        return np.array(
            [expectation(KERNEL, Operator.quadratic([0, 0], t), flown(time)) for t in 2 * np.eye(2)]
        )

    spread = jax.jit(spread_of)(KERNEL, state)[0]
    np.testing.assert_allclose(spread.value, squares(0.0))
    np.testing.assert_allclose(spread.rate, squares(0.5) - squares(-0.5))

    # A cloud that a step left too small is dilated until the trapezoid rule holds again.
    late = flown(2.0)
    shrunk = late._replace(shapes=late.shapes + 1e-3 * late.shapes.real)
    restored, claimed, _ = jax.jit(restore_spread)(KERNEL, shrunk, spread, 2.0)
    found = jax.jit(spread_of)(KERNEL, restored)[0]
    np.testing.assert_allclose(found, claimed)
    np.testing.assert_allclose(found.value, spread.value + spread.rate + found.rate)


def test_restoring_the_energy_leaves_the_spread_alone():
    """Otherwise the two restorations undo each other, ever faster, and the run stalls."""
    state = random_gaussians(0, 5, 3)
    before, squares = jax.jit(spread_of)(KERNEL, state)
    excess = HAMILTONIAN.minus(expectation(KERNEL, HAMILTONIAN, state) - 1e-5)
    restored, error, left = jax.jit(restore_energy)(KERNEL, excess, state, squares, 1.0)
    assert error == approx(1e-5)
    assert abs(left) < 1e-12
    np.testing.assert_allclose(
        jax.jit(spread_of)(KERNEL, restored)[0].value, before.value, rtol=1e-9
    )


def test_a_step_in_single_precision_is_the_same_step(six_atoms):
    state = six_atoms.states[1].gaussians
    hamiltonian, stepper = Operator.hamiltonian(six_atoms.ground.potential), td.WMethod()
    double = Motion(KERNEL, hamiltonian, td.Lagrangian(), td.Tikhonov(1e-4), 0.5)
    single = in_best_precision(double, stepper, state)
    assert single.single
    assert not in_best_precision(double, td.WMethod(1e-5), state).single
    assert not in_best_precision(double, stepper, state._replace(weights=99 * state.weights)).single
    start = to_point(state)
    step = jax.jit(lambda motion: stepper.stages(motion, 0.0, 0.03, start)[0])
    first, second = step(single), step(double)
    distance = double.linearise(start, None).distance  # as the step control measures it
    assert distance(first - second) < stepper.tolerance / 10 < distance(second - start) / 100
