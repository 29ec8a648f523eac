import numpy as np
import pytest

from tdecg_opt.inference.surfaces.regression import (
    Regression,
    likeliest_smoothness,
    telling_places,
)
from tdecg_opt.inference.surfaces.smoothness import Smoothness, crossings_of

REGION = np.array([[0, -0.3, -0.4], [1.4, 1.3, -0.05]])
START = Smoothness(pairs=3)


def truth(nodes):
    """Odd in the shape, with a step that sharpens, and a bias from a coarse basis."""
    shape, length, reach, coarse, *_ = nodes.T
    width = 0.12 * np.exp(-0.9 * length)
    step = sum(np.sin(np.arctan((shape + side * 0.72) / width)) for side in (1, -1))
    return (shape * (0.5 + 0.1 * length * reach) + 0.1 * step + 0.01 * coarse * shape)[:, None]


def at_random(seed, count):
    return np.pad(np.random.default_rng(seed).uniform(*REGION, (count, 3)), ((0, 0), (0, 3)))


@pytest.fixture(scope="module", params=[0, 1])
def regression(request):
    nodes = np.pad(telling_places(REGION, START, 48), ((0, 0), (0, 3)))
    nodes = np.vstack([nodes + np.array([0, 0, 0, 2, 0, 0]), nodes[:10]])
    noise = np.random.default_rng(request.param).normal(size=(58, 1)) * (1 + nodes[:, 3:4])
    results = truth(nodes) + 1e-3 * noise
    sizes = 1 + nodes[:, 3]
    smoothness = likeliest_smoothness(nodes, lambda _: (sizes, {-1: results}), START)
    return Regression(nodes, sizes, results, smoothness, -1)


def test_coarse_runs_are_corrected_by_a_few_fine_ones(regression):
    nodes = at_random(5, 200)
    misses = (regression(nodes) - truth(nodes))[:, 0]
    errors = np.array([regression.error(node[None], np.ones(1))[0] for node in nodes])
    assert np.sqrt(np.mean(misses**2)) < 3e-3  # the coarse ones are up to 3e-2 off
    assert 0.5 < np.linalg.norm(misses) / np.linalg.norm(np.hypot(errors, regression.scatter)) < 2
    assert 5e-4 < regression.scatter[0] < 2e-3
    assert np.log(2) + regression.smoothness.crossing == pytest.approx(0.72, abs=0.02)


def test_it_is_odd_and_exact_in_a_round_trap(regression):
    nodes = at_random(6, 5)
    mirrored, round_trap = (nodes * np.array([sign, 1, 1, 1, 1, 1]) for sign in (-1, 0))
    np.testing.assert_allclose(regression(mirrored), -regression(nodes), atol=1e-9)
    assert not regression(round_trap).any()


def test_more_places_keep_the_first_ones():
    few, many = (telling_places(REGION, START, count) for count in (5, 12))
    np.testing.assert_array_equal(few, many[:5])
    assert len(np.unique(many, axis=0)) == 12


def test_the_levels_cross_where_they_must():
    found = [np.exp(crossings_of(pairs)[1]).round(6).tolist() for pairs in (2, 3, 4, 5)]
    assert found == [[1], [2], [1, 3], [1, 2, 4]]


@pytest.mark.parametrize(("pairs", "ratio"), [(1, 0.6142), (2, 0.8687), (3, 1.0639)])
@pytest.mark.parametrize("side", [1, -1])
def test_without_interaction_it_is_the_ideal_gas(pairs, ratio, side):
    node = np.array([[side * np.log(1.63 / 0.615), 1e9, -0.2, 0, 0, 0]])
    smoothness = Smoothness(anchor=0.4, pairs=pairs, crossing=0.1)
    parts = smoothness.ideal(node, np.array([np.inf]))
    assert np.exp(side * parts[0, 0, 0]) == pytest.approx(ratio, abs=1e-4)
    assert smoothness.covariance(node, node, -1) < 1e-15
