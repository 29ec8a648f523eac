"""Unequal spins, odd states, and one or three directions."""

import functools
import itertools
from pathlib import Path

import jax
import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import gamma

import tdecg_opt as td
from tdecg_opt.gaussians.stages.preparation import problem_for
from tdecg_opt.runs import sectors
from tests.approx import approx
from tests.oscillator_orbitals import three_atoms

slow = pytest.mark.slow
SOFT, NOTHING = td.GaussianSum([1.5], [0.9]), td.DoubleGaussian(0, 0)
TRAPS = {1: (1.2,), 2: (0.8, 1.3), 3: (0.8, 1.3, 1.1)}


def on_a_line(atoms, g):
    return td.Model(atoms, td.Trap(1), td.Contact(g))


def two_atoms_on_a_line(g):
    """The total energy, after Busch, Englert, Rzążewski and Wilkens (1998)."""
    miss = lambda e: g * gamma(0.25 - e / 2) + 8**0.5 * gamma(0.75 - e / 2)  # noqa: E731
    return 0.5 + brentq(miss, *((0.5 + 1e-9, 1.5 - 1e-9) if g > 0 else (-5, 0.5 - 1e-9)))


@functools.cache
def odd_run(directions):
    model = td.Model((2, 1), td.Trap(*TRAPS[directions]), SOFT, parity="x")
    return td.simulate(model, [0, 1.0], basis=8)


@pytest.mark.parametrize("g", [-0.4, 1.14, 2.8])
def test_two_atoms_on_a_line(g):
    found = td.ground_state(on_a_line((1, 1), g))
    assert float(found.total_energy) == approx(two_atoms_on_a_line(g), abs=1e-4)


@pytest.mark.parametrize(
    ("atoms", "g", "diagonalised"),
    [
        ((2, 1), -0.4, 2.24191),
        *(
            pytest.param(*case, marks=slow)
            for case in [
                *[((2, 2), -0.4, 3.52755), ((3, 2), -0.4, 5.89642), ((3, 3), -0.4, 8.15099)],
                *[((4, 3), -0.4, 11.47999), ((4, 4), -0.4, 14.70699)],
                *[((2, 1), 1.14, 3.05207), ((3, 1), 1.14, 5.71873), ((4, 1), 1.14, 9.35968)],
                *[((5, 1), 1.14, 13.98316), ((2, 1), 2.8, 3.52534), ((3, 1), 2.8, 6.39629)],
                *[((4, 1), 2.8, 10.22242), ((5, 1), 2.8, 15.01293)],
            ]
        ),
    ],
)
def test_more_atoms_on_a_line(atoms, g, diagonalised):
    """The values are from arXiv:2202.04603, and lie a little high."""
    assert 0.99 * diagonalised < td.ground_state(on_a_line(atoms, g)).total_energy <= diagonalised


@pytest.mark.parametrize(
    ("directions", "quanta"), [(1, 21), (2, 9), pytest.param(3, 7, marks=slow)]
)
def test_an_odd_state_against_a_diagonalisation(directions, quanta):
    energy, widths = three_atoms(TRAPS[directions], 1.5, 0.9, [0], quanta)
    ground = odd_run(directions).ground
    assert float(ground.total_energy) == approx(energy, abs=1e-3)
    np.testing.assert_allclose(td.widths(ground.state), widths, rtol=2e-3)


@pytest.mark.parametrize("directions", TRAPS)
def test_gaussians_that_coincide_do_not_stop_a_search(directions):
    ground = odd_run(directions).ground
    problem, shapes = problem_for(ground.model, SOFT, td.default_kernel()), ground.state.shapes.real
    once, twice = (problem.solve(np.concatenate([shapes] * copies)) for copies in (1, 2))
    assert twice.energies[0] == approx(once.energies[0], abs=1e-4)


def test_the_lowest_sector_is_found_and_named():
    ground = td.ground_state(td.Model((1, 2), td.Trap(1.3, 0.8), SOFT), basis=8)
    assert ground.parity == ground.model.parity == "y"
    assert float(ground.relative_energy) == approx(float(odd_run(2).relative_energy), abs=1e-3)
    with pytest.raises(Exception, match="parity='y'"):
        energy = jax.jit(lambda m: td.ground_state(m, basis=8).relative_energy)
        energy(td.Model((1, 2), td.Trap(1.3, 0.8), SOFT)).block_until_ready()


@slow
def test_repelling_atoms_follow_hunds_rule():
    """5.4486 is from a diagonalisation. The lowest even state has 5.499."""
    ground = td.ground_state(td.Model((2, 2), td.Trap(1, 1), td.DoubleGaussian(0, 1, 0.25)))
    assert ground.parity == "xy"
    assert 5.44 < ground.relative_energy <= 5.4486


def test_only_sectors_that_can_compete_are_searched():
    closed = [td.Model(), td.Model((3, 3), None, td.Model().potential()), on_a_line((3, 2), 1)]
    assert not any(map(sectors.is_open, closed))
    assert sectors.is_open(td.Model((2, 2), None, SOFT)) and sectors.is_open(td.Model((2, 1)))


@pytest.mark.parametrize(
    ("atoms", "directions"),
    [
        ((3, 1), 1),
        ((2, 1), 3),
        *(
            pytest.param(atoms, directions, marks=slow)
            for atoms, directions in itertools.product([(3, 2), (4, 1), (5, 1)], (1, 2, 3))
        ),
    ],
)
def test_shells_fill_without_interaction(atoms, directions):
    levels = sorted((np.array(n) + 0.5) @ TRAPS[directions] for n in np.ndindex(*[5] * directions))
    ground = td.ground_state(td.Model(atoms, td.Trap(*TRAPS[directions]), NOTHING), basis=8)
    filled = sum(levels[: atoms[0]] + levels[: atoms[1]])
    assert float(ground.total_energy) == approx(filled, rel=1e-3)
    assert float(ground.interaction_energy) == approx(ground.total_energy - filled, abs=1e-12)


@pytest.mark.parametrize(
    ("atoms", "parity", "exact", "share"),
    [((1, 1), None, 2, 1e-4), pytest.param((2, 1), "x", 4.272724, 1e-3, marks=slow)],
)
def test_unitary_atoms_at_zero_range(atoms, parity, exact, share):
    ranges = [0.05, 0.1, 0.15]
    models = (
        td.Model(atoms, td.Trap(1, 1, 1), td.Scattering3D(0, r), None, parity) for r in ranges
    )
    energies = [td.ground_state(model).total_energy for model in models]
    assert np.polyfit(ranges, energies, 2)[-1] == approx(exact, rel=share)


@slow
def test_a_unitary_cloud_keeps_its_shape():
    model = td.Model((2, 1), td.Trap(1, 1, 1), td.Scattering3D(0, 0.05), parity="x")
    run = td.simulate(model, [0, 1, 3], basis=16)
    for width in (run.width_x, run.width_y, run.width_z):
        np.testing.assert_allclose(width, width[0] * np.sqrt(1 + run.times**2), rtol=2e-3)


@pytest.mark.parametrize("directions", [1, 3])
@pytest.mark.slow
def test_an_ideal_odd_cloud_and_its_slopes(directions):
    """Its levels hold 1.5 + 1 quanta along x. The protocol is a release at half the frequency."""

    def found(omega):
        trap = td.Trap(omega, *TRAPS[directions][1:])
        model = td.Model((2, 1), trap, td.GaussianSum([0.0], [1.0]), td.Protocol(trap=0.5), "x")
        run = td.simulate(model, [1.0], basis=2, derivative=td.Adjoint())
        return run.width_x[0] + run.relative_energy

    def exact(omega):
        growth = jax.numpy.cos(omega / 2) ** 2 + 4 * jax.numpy.sin(omega / 2) ** 2
        return (2.5 / 3 / omega * growth) ** 0.5 + 2 * omega + sum(TRAPS[directions][1:])

    np.testing.assert_allclose(jax.value_and_grad(found)(0.8), jax.value_and_grad(exact)(0.8), 0.01)


@slow
def test_the_slope_in_g_in_both_modes():
    def width(g, rule):
        return td.simulate(on_a_line((2, 1), g), [1.0], 12, derivative=rule).width_x[0]

    wanted = jax.jacfwd(width)(1.0, td.CentralDifference())
    assert float(jax.grad(width)(1.0, td.Adjoint())) == approx(float(wanted), rel=0.1)


def test_the_wavefunction_of_an_odd_state():
    state, axis = odd_run(1).states[1], np.linspace(-8, 8, 41)
    points = np.stack(np.meshgrid(axis, axis, axis, indexing="ij"), axis=-1)[..., None]
    values, step = np.asarray(td.wavefunction(state, points)), axis[1] - axis[0]
    np.testing.assert_allclose(values, -values[::-1, ::-1, ::-1], atol=1e-9)
    np.testing.assert_allclose(values, -values.swapaxes(0, 1), atol=1e-9)
    chances = np.abs(values) ** 2 * step**2
    np.testing.assert_allclose(
        chances.sum(axis=(0, 1)), td.density(state, axis, spin="down"), atol=3e-3
    )
    waves = np.exp(-1j * np.outer([0.5, -0.7, 0.3], axis)) * step / np.sqrt(2 * np.pi)
    wanted = td.wavefunction(state, [[0.5], [-0.7], [0.3]], "momentum")
    assert np.einsum("abc,a,b,c", values, *waves) == approx(complex(wanted), rel=0.02)


@pytest.mark.parametrize("directions", [1, 3])
def test_densities_have_the_widths_of_the_state(directions):
    state, axis = odd_run(directions).states[1], np.linspace(-8, 8, 33)
    axes = dict.fromkeys("xyz"[:directions], axis)
    found = np.asarray(td.density(state, **axes)) * 0.5**directions
    squares = [
        np.moveaxis(found, d, -1).reshape(-1, 33).sum(0) @ axis**2 for d in range(directions)
    ]
    np.testing.assert_allclose(np.sqrt(squares), td.widths(state), rtol=3e-3)
    np.testing.assert_allclose(found.reshape(33, -1).sum(1) * 2, td.density(state, axis), atol=1e-4)


@pytest.mark.parametrize("directions", [1, pytest.param(3, marks=slow)])
def test_samples_have_the_widths_of_the_state(directions):
    state = odd_run(directions).states[1]
    shots = td.sample(state, 2000)
    mean, error = shots.mean(lambda points: (points**2).mean(axis=2))
    assert np.all(np.abs(mean - td.widths(state) ** 2) < 4 * error)
    assert shots.molecules.centres.shape[2:] == (1, directions)
    assert "2+1" in str(shots) and td.plot.shot(shots).collections


def test_overlaps_of_odd_states():
    def ideal(omega, parity):
        return td.ground_state(td.Model((2, 1), td.Trap(omega), NOTHING, None, parity), 4).state

    each = (2 * 2**0.5 / 3) ** 0.5  # of the lowest levels; that of the second is its cube
    assert abs(td.overlap(ideal(1, "x"), ideal(2, "x"))) == approx(each**5, rel=1e-3)
    assert td.overlap(ideal(1, "x"), ideal(1, "even")) == 0


@pytest.mark.parametrize("directions", TRAPS)
def test_a_run_is_saved_shown_and_drawn(directions, tmp_path):
    run = odd_run(directions)
    run.save(tmp_path / "run.h5")
    loaded = td.load(tmp_path / "run.h5")
    assert jax.tree.structure(loaded) == jax.tree.structure(run)
    jax.tree.map(np.testing.assert_array_equal, loaded, run)
    assert [f"width_{axis}" in str(run) for axis in "xyz"] == [d < directions for d in range(3)]
    assert len(td.plot.widths(run).lines) == directions


def test_format_2_opens():
    """From tdecg expand --atoms 2+1 --trap 1 --contact 1.14 --basis 6 --times 0,0.5"""
    run = td.load(Path(__file__).parents[1] / "reference/run_format_2.h5")
    assert (run.ground.parity, run.width_y, float(run.model.interaction.g)) == ("x", None, 1.14)
    np.testing.assert_allclose(td.widths(run.states[1]), run.width_x[1:])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: odd_run(1).aspect_ratio, "no aspect_ratio in one dimension"),
        (lambda: td.flow(odd_run(3).states[0], [0], [0]), "flow is for the plane"),
        (lambda: td.one_body_matrix(odd_run(1).states[0]), "density matrix is for the plane"),
        (lambda: td.density(odd_run(1).states[0], [0], [0]), "no grid in x, y"),
        (lambda: td.energy(odd_run(1).states[0], SOFT, td.Trap(1, 1)), "2 directions"),
        (lambda: td.Model((1, 1), td.Trap(1)), "take Contact"),
        (lambda: td.Model((1, 1), None, td.Contact(1)), "interaction in 1D"),
        (lambda: td.Model((2, 1), parity="z"), "parity must be"),
        (lambda: td.Scattering3D(50, 0.1).potential(), "no Gaussian well"),
        (lambda: td.fit([td.Measurement((1, 1), 1, 1, 1)], on_a_line((1, 1), 1), "g"), "in 1D"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(call, words):
    with pytest.raises(td.InputError, match=words):
        call()


@pytest.mark.slow
def test_g_is_fitted_to_an_energy(tmp_path):
    (tmp_path / "a.csv").write_text(
        f"N,E_int (kHz),error\n2,{2 * two_atoms_on_a_line(-0.4) - 2},0.02"
    )
    points = td.read_measurements(tmp_path / "a.csv", td.Lab(2000))
    fit = td.fit(points, on_a_line((1, 1), -0.3), "g")
    slope = (two_atoms_on_a_line(-0.399) - two_atoms_on_a_line(-0.401)) / 0.002
    assert fit.parameters["g"] == approx((-0.4, 0.01 / slope), rel=0.01)
    fit.save(tmp_path / "fit.h5")
    assert str(td.load_fit(tmp_path / "fit.h5")) == str(fit)
    assert td.plot.fit(fit).get_xlabel() == "atoms"
