import numpy as np
import pytest

import tdecg_opt as td
from tdecg_opt.monte_carlo import method
from tdecg_opt.monte_carlo.ansatz.shells import shells_for
from tdecg_opt.monte_carlo.ansatz.terms import SIZES, terms_for
from tdecg_opt.monte_carlo.walkers.kernel import Kind, Newton, from_planes
from tdecg_opt.monte_carlo.walkers.moves import random_moves
from tdecg_opt.monte_carlo.walkers.native import MOST_OF_ONE_SPIN, NativeWalkers
from tdecg_opt.monte_carlo.walkers.portable import PortableWalkers
from tests.random_trials import FREE, FREQUENCIES, ideal_squares, ideal_trial, random_trial

KERNELS = [NativeWalkers(name) for name in NativeWalkers().supported]
LARGER = [
    pytest.param(*case, marks=pytest.mark.slow) for case in [(1, 2), (3, 1), (5, 3), ((7, 1), 1)]
]


def off(found, true):
    """The median over the walkers, of which a few lie near a node."""
    found, true = (each.reshape(len(each), -1) for each in (found, true))
    return np.median(np.abs(found - true).max(axis=1) / np.abs(true).max(axis=1))


@pytest.mark.parametrize(("pairs", "size"), [((4, 2), 0), *LARGER])
def test_every_native_kernel_follows_the_portable_one(pairs, size):
    trial, positions = random_trial(pairs, size)
    moves = random_moves(np.random.default_rng(1), trial, 0.1, 1, len(positions))
    true = PortableWalkers().probe(trial, positions, True, False)
    walked, accepted = PortableWalkers().walk(trial, positions, moves, False)
    assert accepted.all() and not (accepted == len(positions)).all()
    np.testing.assert_allclose(PortableWalkers().values(trial, positions, False), true.logarithm)
    for kernel in KERNELS:
        for is_single, within in (False, 1e-10), (True, 1e-3):
            found = kernel.probe(trial, positions, True, is_single)
            for logarithm in found.logarithm, kernel.values(trial, positions, is_single):
                assert np.median(np.abs(np.exp(logarithm - true.logarithm) - 1)) < within
            assert max(map(off, found[1:5], true[1:5])) < within
            assert max(off(a.T, b.T) for a, b in zip(found[5:], true[5:], strict=True)) < max(
                within, 1e-6
            )
            moved, _ = kernel.walk(trial, positions, moves, is_single)
            assert (np.abs(moved - walked).max(axis=(1, 2)) < 1e-4).mean() >= 1 - 0.05 * is_single


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("atoms", [3, (3, 2)])
def test_a_real_state_gives_what_the_same_complex_one_does(kernel, atoms):
    trial, positions = random_trial(atoms, 1)
    real = trial._replace(parameters=trial.parameters.real, rates=0.0, growth=0.0)
    same = real._replace(parameters=real.parameters + 0j)
    found, true = (kernel.probe(each, positions, True, False) for each in (real, same))
    np.testing.assert_allclose(np.exp(found.logarithm - true.logarithm), 1)
    np.testing.assert_allclose(np.exp(kernel.values(real, positions, False) - true.logarithm), 1)
    assert max(map(off, found[1:3], true[1:3])) < 1e-10
    assert off(found.tangents.T, true.tangents[0].T) + off(found.slopes.T, true.slopes[1].T) < 1e-6
    moves = random_moves(np.random.default_rng(1), real, 0.1, 1, len(positions))
    np.testing.assert_allclose(
        *(kernel.walk(each, positions, moves, False)[0] for each in (real, same))
    )


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("part", [np.real, np.asarray])
def test_the_factors_follow_their_definition(kernel, part):
    (trial, positions), random = random_trial(2, 0), np.random.default_rng(0)
    local = kernel.probe(trial._replace(parameters=part(trial.parameters)), positions, True, False)
    given = (
        local,
        part(random.normal(size=(64, 2)) @ [1, 1j]),
        random.random(64),
        Newton(0.1, 0.3),
        0,
    )
    for found, true in zip(kernel.factors(*given), PortableWalkers().factors(*given), strict=True):
        np.testing.assert_allclose(found, true, atol=1e-5 * np.abs(true).max())


@pytest.mark.parametrize(
    "pairs",
    [
        1,
        2,
        4,
        6,
        (2, 1),
        (12, 1),
        *(pytest.param(n, marks=pytest.mark.slow) for n in (8, 9, MOST_OF_ONE_SPIN)),
    ],
)
def test_the_derivatives_agree_with_differences_of_each_other(pairs):
    (trial, positions), kernel, step = random_trial(pairs, 2), KERNELS[-1], 1e-6
    found = kernel.probe(trial, positions, True, False)

    def slope(moved, number):
        low, high = (number(kernel.probe(*moved(h), False, False)) for h in (-step, step))
        return (high - low) / (2 * step)

    def residual(local):
        return local.rate - 0.5j * (local.laplacian + (local.gradient**2).sum(axis=(1, 2)))

    divergence = sum(
        slope(
            lambda h, e=e: (trial, positions + h * e), lambda x, e=e: (x.gradient * e).sum((1, 2))
        )
        for e in np.eye(positions[0].size).reshape(-1, *positions[0].shape)
    )
    assert off(divergence, found.laplacian) < 1e-5
    way = trial.rates[::-1] * np.abs(trial.parameters)
    along = slope(
        lambda h: (trial._replace(parameters=trial.parameters + h * way), positions), residual
    )
    assert off(along, way @ from_planes(found.slopes)) < 1e-4
    at_rest = kernel.probe(trial._replace(growth=0.0), positions, False, False)
    assert off(at_rest.rate, trial.rates @ from_planes(found.tangents)) < 1e-5


@pytest.mark.parametrize("pairs", [1, 3, 5, 7, (2, 1), (4, 3), (6, 5), (7, 2), (12, 1)])
def test_the_first_guess_is_exact_without_interaction(pairs):
    _, positions = random_trial(pairs, 1)
    positions -= positions.mean(axis=1, keepdims=True)
    local = KERNELS[-1].probe(ideal_trial(pairs), positions, False, False)
    kinetic = -(local.laplacian + (local.gradient**2).sum(axis=(1, 2))) / 2
    energies = kinetic + (positions**2).sum(axis=1) @ FREE.trap / 2
    exact = ideal_squares(pairs) @ FREE.trap - FREQUENCIES.sum() / 2
    assert np.median(np.abs(energies - exact)) < 1e-6


def test_the_state_has_the_symmetries_of_a_singlet():
    trial, positions = random_trial(3, 3)
    gradient = KERNELS[-1].probe(trial, positions, False, False).gradient
    for order, signs, shift in (
        ([1, 0, 2, 3, 5, 4], 1, 0),
        ([3, 4, 5, 0, 1, 2], 1, 0),
        (range(6), [-1, 1], 0),
        (range(6), [1, -1], [3.0, -2.0]),
    ):
        moved = positions[:, order] * signs + shift
        found = KERNELS[-1].probe(trial, moved, False, False).gradient
        assert off(found, gradient[:, order] * signs) < 1e-10


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("distance", [30, 1e4, 1e7, 1e15, 1e30, np.inf])
def test_no_jump_out_of_the_cloud_is_accepted(kernel, distance):
    """Its chance of a way back is huge, and must not outweigh a density that has underflowed."""
    for pairs, is_single in (1, True), (1, False), (3, True), (3, False):
        trial, (_, positions) = ideal_trial(pairs), random_trial(pairs, 1)
        moves = random_moves(np.random.default_rng(0), trial, 0.1, 1, len(positions))
        moves.draws[:, 0] = distance
        moves.steps[:, 0] = np.resize([Kind.BESIDE_PARTNER, Kind.ALONE], len(moves.steps))
        assert not kernel.walk(trial, positions, moves, is_single)[1].any()


def test_no_size_depends_on_the_trap():
    """JAX must know it before the trap."""
    for size in range(len(SIZES)):
        traps = np.array([[1, 1], [0.1, 9], [2, 1]])
        assert (
            len(
                {
                    len(terms_for((5, 3), size, shells_for((5, 3), trap, (0,))).names)
                    for trap in traps
                }
            )
            == 1
        )


@pytest.mark.slow
def test_the_portable_kernel_serves_a_whole_search(monkeypatch, exact):
    monkeypatch.setattr(method, "default_kernel", PortableWalkers)
    ground = td.ground_state(td.Model((1, 1)), method=td.MonteCarlo(256, ansatz=1))
    assert abs(ground.relative_energy - exact["relative_energy"]) < 0.003
