import jax.numpy as jnp
import numpy as np
import pytest

import tdecg_opt as td
from tdecg_opt.gaussians.observables.sampling import chains, moves
from tests.approx import approx

pytestmark = pytest.mark.filterwarnings("error::tdecg_opt.AccuracyWarning")


def pulls(state, shots):
    """(sampled − analytic)/error, for smooth bumps in the density and in the pair density."""
    found = []
    n, sizes = state.atoms[0], np.asarray(td.widths(state, shots.space))
    s, step = np.linspace(-1, 1, 61, retstep=True)
    x, y = (0.02 * np.sinh(s * np.arcsinh(300 * size)) for size in sizes)
    area = np.outer(
        *(
            np.hypot(0.02, a) * np.arcsinh(300 * b) * step
            for a, b in zip((x, y), sizes, strict=True)
        )
    )
    grid = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)
    for analytic, pick, widths in (
        (td.density, lambda p: p, [0.4 * sizes, sizes]),
        (
            td.relative_density,
            lambda p: (p[:, :, :n, None] - p[:, :, None, n:]).reshape(*p.shape[:2], -1, 2),
            [0.2, 1.0, sizes],
        ),
    ):
        values = area * analytic(state, x, y, shots.space)
        for width in widths:

            def bump(points, width=width):
                return np.exp(-((points / width) ** 2).sum(axis=-1) / 2)

            mean, error = shots.mean(lambda p, pick=pick, bump=bump: bump(pick(p)).mean(axis=-1))
            found.append((mean - (values * bump(grid)).sum()) / error)
    return np.abs(found)


@pytest.mark.parametrize(("index", "space"), [(0, "position"), (-1, "position"), (-1, "momentum")])
def test_two_atoms_agree_with_the_analytic_densities(pair_run, index, space):
    shots = td.sample(pair_run.states[index], 4000, space)
    assert shots.effective_size >= 4000
    assert list(shots.acceptance) == ["single", "pair_relative", "pair_centre", "redraw"]
    assert pulls(pair_run.states[index], shots).max() < 4
    if space == "position":
        ratio, error = shots.aspect_ratio()
        assert abs(ratio - pair_run.aspect_ratio[index]) < 4 * error < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("index", [0, -1])
def test_six_atoms_agree_with_the_analytic_densities(six_atoms, index):
    assert pulls(six_atoms.states[index], td.sample(six_atoms.states[index])).max() < 4


@pytest.fixture(scope="module")
def three_dimers():
    """One Gaussian with pairs so loose that the choice of partners matters."""
    shape = np.diag([3.0, 3.0, 3.0, 0.5, 0.5]) + 0.3 * np.diag([-1, 0, 1, 0, 0.5])
    return td.State(np.ones(1, complex), np.array([[shape, 1.3 * shape]]) + 0j, np.ones(2, complex))


@pytest.mark.slow
def test_all_moves_together_keep_the_density(three_dimers):
    shots = td.sample(three_dimers, 20_000, pairing_length=1.0)
    assert tuple(shots.acceptance) == moves.MOVES
    assert all(0.02 < rate < 0.95 for rate in shots.acceptance.values())
    assert pulls(three_dimers, shots).max() < 4


@pytest.mark.slow
def test_that_test_fails_without_the_hastings_factor_of_any_move(three_dimers, monkeypatch):
    def forgetful(key, points, lengths):
        """The move to spoil comes in with the lengths, so that this compiles once."""
        proposal = moves.propose(key, points, lengths[0], up=3)
        return proposal._replace(
            log_hastings=jnp.where(proposal.move == lengths[1], 0, proposal.log_hastings)
        )

    lengths = chains._lengths
    monkeypatch.setattr(chains, "_proposer", lambda up: forgetful)
    for move in range(1, len(moves.MOVES)):
        monkeypatch.setattr(chains, "_lengths", lambda *a, move=move: (lengths(*a), move))
        shots = td.sample(three_dimers, 20_000, pairing_length=1.0)
        assert pulls(three_dimers, shots).max() > 4, moves.MOVES[move]


def test_molecules_of_two_atoms(pair_run):
    state, edges = pair_run.states[-1], np.array([0.0, 0.15, 0.5, 1.0, 2.0])
    shots = td.sample(state, 4000)
    ratio, error = shots.molecule_aspect_ratio()
    assert abs(ratio - np.sqrt(state.centre.real[1] / state.centre.real[0])) < 4 * error
    r, step = np.linspace(0.0025, 1.9975, 400, retstep=True)
    radial = np.diag(td.relative_density(state, r / 2**0.5, r / 2**0.5, "position"))
    wanted = np.histogram(r, edges, weights=2 * r * step * radial)[0] / np.diff(edges**2)
    found = shots.pair_distance_density(edges)
    assert np.all(np.abs(found.value - wanted) < 4 * found.error)


def test_the_pairing_is_the_shortest():
    up = np.random.default_rng(0).normal(size=(8, 4, 3, 2)) + 20 * np.arange(3)[:, None]
    shots = td.Shots(np.concatenate([up, up[:, :, [2, 0, 1]] + 0.1], axis=2), "position", {})
    np.testing.assert_allclose(shots.molecules.separations, -0.1)
    np.testing.assert_allclose(shots.molecules.centres, up + 0.05)


def test_the_diagnostics_on_known_chains():
    independent = np.random.default_rng(0).normal(size=(400, 50, 2, 2))
    repeated = td.Shots(independent.repeat(4, axis=1), "position", {})
    assert repeated.effective_size == approx(400 * 50, rel=0.2)
    assert repeated.r_hat < 1.03
    assert (
        td.Shots(independent * np.geomspace(1, 9, 400)[:, None, None, None], "position", {}).r_hat
        > 1.3
    )


def test_chains_that_are_cut_short_say_so(pair_run):
    with pytest.raises(td.ConvergenceError, match="not converged"):
        td.sample(pair_run.states[-1], 10**6, max_steps=1000)
