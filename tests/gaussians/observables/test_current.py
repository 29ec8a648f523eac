import numpy as np
import pytest

import tdecg_opt as td
from tests.random_states import random_state


def in_free_flight(state, time):
    """Exactly: each Gaussian stays one."""
    spread = np.eye(state.shapes.shape[-1]) + 1j * time * state.shapes
    shapes = state.shapes @ np.linalg.inv(spread)
    norms = (np.linalg.det(state.shapes.real) / np.linalg.det(shapes.real)).prod(axis=1) ** 0.25
    weights = state.weights * norms / np.sqrt(np.linalg.eigvals(spread)).prod(axis=(1, 2))
    return td.State(weights, shapes, state.centre / (1 + 1j * time * state.centre))


def divergence(state, h=1e-3):
    current = td.flow(state, 0.7 + h * np.arange(-1, 2), -0.4 + h * np.arange(-1, 2)).current
    return (current[2, 1, 0] - current[0, 1, 0] + current[1, 2, 1] - current[1, 0, 1]) / (2 * h)


def rate(before, after, step):
    return (td.density(after, [0.7], [-0.4]) - td.density(before, [0.7], [-0.4]))[0, 0] / step


@pytest.mark.parametrize("dimension", [3, 5])
def test_continuity_in_free_flight(dimension):
    state = random_state(1, 3, dimension)
    before, after = (in_free_flight(state, time) for time in (-1e-4, 1e-4))
    np.testing.assert_allclose(rate(before, after, 2e-4), -divergence(state), rtol=1e-4)
    growth = np.log(td.widths(after) / td.widths(before)) / 2e-4
    np.testing.assert_allclose(td.flow_slopes(state), growth, rtol=1e-5)


def test_continuity_with_interaction():
    before, state, after = td.simulate(td.Model((1, 1)), [0.99, 1.0, 1.01]).states
    np.testing.assert_allclose(rate(before, after, 0.02), -divergence(state), rtol=3e-3)


def test_a_free_cloud_flows_linearly():
    free = td.Model((1, 1), td.Trap(1, 2), td.DoubleGaussian(0, 0))
    axis = np.linspace(-30, 30, 61)
    found = td.flow(td.simulate(free, [1.0], basis=1).states[0], axis, axis)
    np.testing.assert_allclose(found.slopes(), [0.5, 0.8], rtol=1e-4)
    assert np.isnan(found.velocity[0, 0]).all()
