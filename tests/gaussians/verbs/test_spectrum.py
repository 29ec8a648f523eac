"""Levels against exact solutions and diagonalisation; their strengths, and their slopes."""

import contextlib
import dataclasses
import itertools

import jax
import numpy as np
import pytest

import tdecg_opt as td
from tdecg_opt.runs.execution import checkpoints
from tests import two_atoms
from tests.approx import approx
from tests.oscillator_orbitals import four_on_a_line, three_atom_levels

pytestmark = pytest.mark.filterwarnings("error::tdecg_opt.AccuracyWarning")
slow = pytest.mark.slow


def line(g, atoms=(1, 1), omega=1.0, **more):
    return td.Model(atoms, td.Trap(omega), td.Contact(g), **more)


@pytest.fixture(scope="module")
def pair():
    return td.spectrum(line(2.0), 5, basis=9)


def test_two_atoms_on_a_line(pair):
    np.testing.assert_allclose(pair.relative_energy, two_atoms.on_a_line(2.0, 5), atol=1e-4)
    np.testing.assert_allclose(pair.total_energy - pair.relative_energy, 0.5)
    assert pair.parity == ("even", "x", "even", "x", "even")
    assert np.all((pair.error() > 0) & (pair.error() < 1e-3))


def test_the_states_are_orthonormal_and_have_their_energies(pair):
    overlaps = [[td.overlap(bra, ket) for bra in pair.states[:4]] for ket in pair.states[:4]]
    np.testing.assert_allclose(np.array(overlaps), np.eye(4), atol=1e-7)
    for state, energy in zip(pair.states[:2], pair.relative_energy, strict=False):
        assert td.energy(state, pair.model.potential(), pair.model.trap) == approx(energy, abs=1e-5)


@slow
@pytest.mark.parametrize(("g", "omega"), [(-2.0, 1.0), (-0.5, 1.0), (30.0, 1.0), (10.0, 100.0)])
def test_two_atoms_on_other_lines(g, omega):
    found = td.spectrum(line(g, omega=omega), 6).relative_energy / omega
    np.testing.assert_allclose(found, two_atoms.on_a_line(g / omega**0.5, 6), atol=1e-4)


@slow
@pytest.mark.parametrize(("levels", "basis", "seed"), [(4, 16, 0), (9, 16, 1), (2, 90, 2)])
def test_a_basis_that_is_full_to_rounding_keeps_its_bounds(levels, basis, seed):
    """Each node costs digits, so the high levels are poor, and their errors must say so."""
    with pytest.warns(td.AccuracyWarning) if levels > 8 else contextlib.nullcontext():
        found = td.spectrum(line(2.0, parity="even"), levels, basis, seed)
    misses = found.relative_energy - two_atoms.on_a_line(2.0, 2 * levels)[::2]
    is_covered = (misses > -2e-5) & (misses < 3 * found.error())
    assert np.all(is_covered | np.isnan(misses)) and misses[:4].max() < 1e-4


@slow
@pytest.mark.parametrize(("trap", "ln_kf_a"), [((0.615, 1.63), 1.15), ((1, 1), 0.3), ((2, 1), 3)])
def test_two_atoms_in_a_plane(trap, ln_kf_a):
    model = td.Model((1, 1), td.Trap(*trap), td.Scattering(ln_kf_a, -0.1))
    found, potential = td.spectrum(model, 10), model.potential()
    exact = {
        parity: two_atoms.levels(trap, lambda r: np.asarray(potential(r)), parity, 6)
        for parity in ("even", "x", "y", "xy")
    }
    misses = found.relative_energy - np.sort(np.concatenate(list(exact.values())))[:10]
    assert np.all((misses > -1e-7) & (misses < np.minimum(1e-3, 4 * found.error() + 1e-6)))
    for parity, energy in zip(found.parity, found.relative_energy, strict=True):
        assert np.abs(exact[parity] - energy).min() < 1e-3


@pytest.mark.parametrize(
    ("trap", "strength", "quanta", "levels"),
    [
        ((1.0,), 3.0, 20, 4),
        pytest.param((1.0,), -3.0, 24, 10, marks=slow),
        pytest.param((1.0, 1.0), -0.8, 9, 10, marks=slow),  # degenerate, within parities and across
        pytest.param((1.0, 1.0), 0.0, 6, 10, marks=slow),
        # Two quanta in x pass one in y, so that many levels cross between these.
        *(pytest.param((1.0, omega), -0.8, 9, 8, marks=slow) for omega in (1.85, 2.0, 2.15)),
        pytest.param((1.0, 1.0, 1.0), -0.5, 6, 9, marks=slow),
        pytest.param((0.8, 1.0, 1.3), 0.5, 6, 7, marks=slow),
    ],
)
def test_no_level_of_three_atoms_is_missed(trap, strength, quanta, levels):
    """The diagonalisation is itself a little too high."""
    model = td.Model((2, 1), td.Trap(*trap), td.GaussianSum([strength], [1.0]))
    found, exact = td.spectrum(model, levels, basis=9 if len(trap) == 1 else 12), {}
    for size in range(len(trap) + 1):
        for odd in itertools.combinations(range(len(trap)), size):
            parity = "".join("xyz"[d] for d in odd) or "even"
            exact[parity] = three_atom_levels(trap, strength, 1.0, odd, quanta)
    every = np.sort(np.concatenate(list(exact.values())))
    np.testing.assert_allclose(found.total_energy, every[:levels], atol=3e-3)
    for parity, own in exact.items():
        listed = found.total_energy[np.array(found.parity) == parity]
        np.testing.assert_allclose(listed, own[: len(listed)], atol=3e-3)


@slow
def test_four_atoms_on_a_line():
    """A diagonalisation falls as 1/√quanta. Those of arXiv:2202.04603 are that of about 32."""
    found, quanta = td.spectrum(line(-0.5, (2, 2)), 3), np.array([10, 12, 14, 16, 18])
    # The second even level of the diagonalisation, and its first odd one, move the centre of mass.
    each = [[*four_on_a_line(-0.5, 0, n)[:1], four_on_a_line(-0.5, 1, n + 1)[1]] for n in quanta]
    series = np.polyfit(quanta**-0.5, each, 2)
    np.testing.assert_allclose(found.total_energy[:2], series[-1], rtol=1e-3)
    published = np.array([3.4129, 4.6065, 5.4492])
    np.testing.assert_allclose(
        [np.polyval(c, 32**-0.5) for c in series.T], published[:2], rtol=3e-4
    )
    assert np.all((published - found.total_energy > 0) & (published - found.total_energy < 0.02))


@slow
def test_all_spin_states_of_a_strong_repulsion_are_found():
    """They lie at 4.5 − K/g. K is 0 for the antisymmetric one, and the others are as 3 to 1."""
    found = td.spectrum(line(50.0, (2, 1)), 4)
    np.testing.assert_allclose(
        50 * (4.5 - found.total_energy[:3]), [4.039, 4.039 / 3, 0], atol=0.06
    )
    assert found.excitation_energy[3] > 1.9


@slow
@pytest.mark.parametrize(
    ("atoms", "parity", "lowest"), [((1, 1), "even", 0.5), ((2, 1), "x", 2.7727)]
)
def test_a_unitary_level_has_a_partner(atoms, parity, lowest):
    """It is the breathing mode, and a modulated trap reaches no other."""
    model = td.Model(atoms, td.Trap(1, 1, 1), td.Scattering3D(0, 0.02), parity=parity)
    found = td.spectrum(model, 3)
    assert found.excitation_energy[1] == approx(2, rel=5e-3)
    assert found.relative_energy[0] == approx(lowest, abs=0.01)
    assert found.strength()[1:] == approx([lowest, 0], abs=0.02 * lowest)


def share_of_the_sum_rule(found, channel):
    """Σ (E_k − E_0) |⟨k|F|0⟩|² = 2 Σ c² ⟨x·x⟩, where the channel changes H by F = Σ c x·x."""
    omega, names = np.asarray(found.model.trap.frequencies), np.array(found.model.trap.names)
    factors = omega**2 if channel == "trap" else omega * (names == channel)
    squares = sum(found.model.atoms) * td.widths(found.states[0]) ** 2 - 1 / (2 * omega)
    return found.excitation_energy @ found.strength(channel) / (2 * factors**2 @ squares)


def test_the_strengths_fill_their_sum_rule(pair):
    assert 0.995 < share_of_the_sum_rule(pair, "omega_x") <= 1
    np.testing.assert_allclose(pair.strength("trap"), pair.strength("omega_x"))
    assert not pair.strength("g")[[0, 1, 3]].any()


@slow
@pytest.mark.parametrize(
    ("model", "channel"),
    [
        (td.Model((2, 2), td.Trap(1, 1), td.Scattering(1.15, 0), parity="even"), "trap"),
        (td.Model((2, 1), parity="x"), "omega_x"),
        (td.Model((1, 1), parity="even"), "omega_y"),
    ],
)
def test_the_sum_rule_in_a_plane(model, channel):
    """The rest lies in the levels that are not listed."""
    assert 0.93 < share_of_the_sum_rule(td.spectrum(model, 7), channel) < 1.005


@slow
@pytest.mark.parametrize(
    ("model", "channel", "amplitude"),
    [
        (line(2.0), "trap", 0.01),
        (line(-1.0), "g", 0.03),
        (td.Model((1, 1)), "ln_kf_a", 0.03),
        (td.Model((1, 1)), "omega_y", 0.05),
        (td.Model((2, 2), td.Trap(1, 1), td.Scattering(1.15, 0)), "ln_kf_a", 0.02),
    ],
)
def test_a_driven_run_fills_a_line_as_its_strength_says(model, channel, amplitude):
    """In whole periods, which cancel the part that is out of resonance."""
    found = td.spectrum(dataclasses.replace(model, parity="even"), 4)
    level = 1 + np.argmax(found.strength(channel)[1:3] > 0.005)
    frequency = float(found.excitation_energy[level])
    end, drive = (
        8 * np.pi / frequency,
        {"trap": td.Hold(), channel: td.Modulate(amplitude, frequency)},
    )
    state = td.simulate(dataclasses.replace(model, protocol=td.Protocol(**drive)), [end]).states[0]
    target = dataclasses.replace(found.states[level], centre=state.centre)
    expected = np.sin(amplitude * found.strength(channel)[level] ** 0.5 * end / 2) ** 2
    assert abs(td.overlap(target, state)) ** 2 == approx(expected, rel=0.05)


@slow
@pytest.mark.parametrize(
    "interaction",
    [
        td.Lab(1280, 3380).at_field(750, (1, 3), 7400),
        td.Quasi2D(-0.3, 8.0),
        td.DoubleGaussian(80, 19),
    ],
)
def test_every_channel_has_a_strength(interaction):
    found = td.spectrum(td.Model((1, 1), None, interaction, parity="even"), 2, basis=6)
    assert all(own[1] > 0 for own in found.as_dict()["strength"].values())
    assert "strength (trap)" in str(found)


def total_energies(numbers):
    return td.spectrum(line(numbers[0], omega=numbers[1]), 2, basis=4).total_energy


@pytest.mark.parametrize(
    "derivative",
    [
        jax.jacfwd,
        pytest.param(jax.jacrev, marks=slow),
        pytest.param(lambda function: jax.jit(jax.jacrev(function)), marks=slow),
    ],
)
def test_slopes_on_a_line(derivative):
    def exact(numbers):
        return numbers[1] * (two_atoms.on_a_line(numbers[0] / numbers[1] ** 0.5, 2) + 0.5)

    point = np.array([-1.0, 1.3])
    slopes = [(exact(point + step) - exact(point - step)) / 2e-5 for step in 1e-5 * np.eye(2)]
    np.testing.assert_allclose(derivative(total_energies)(point), np.transpose(slopes), atol=3e-3)


@slow
@pytest.mark.parametrize("derivative", [jax.jacfwd, jax.jacrev])
def test_slopes_in_a_plane(derivative):
    def energies(numbers):
        model = td.Model((2, 1), td.Trap(numbers[0], 1.4), td.Scattering(numbers[1], -0.1))
        return td.spectrum(model, 3, basis=18).excitation_energy

    point = np.array([0.7, 1.0])
    slopes = [(energies(point + step) - energies(point - step)) / 0.04 for step in 0.02 * np.eye(2)]
    np.testing.assert_allclose(derivative(energies)(point), np.transpose(slopes), atol=0.02)


@slow
def test_what_has_no_derivative_says_so():
    with pytest.raises(td.InputError, match="first derivatives only"):
        jax.hessian(lambda x: total_energies(x)[0])(np.ones(2))
    with pytest.raises(td.InputError, match="and not its strength"):
        jax.grad(lambda g: td.spectrum(line(g), 3, basis=3).strength()[2])(1.0)
    mapped = jax.vmap(lambda g: td.spectrum(line(g), 2, basis=4))(np.array([0.0, 2.0]))
    np.testing.assert_allclose(mapped.total_energy, [[1, 2], [1.4874, 2]], atol=2e-3)


def test_an_interrupted_search_resumes_to_the_same_bits(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "SECONDS_BETWEEN_SAVES", 0.0)
    arguments, seen = (line(1.0, parity="even"), 2, 6), []

    def interrupt(_, fraction):
        if fraction > 0.2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        td.spectrum(*arguments, cache=tmp_path, progress=interrupt)
    resumed = td.spectrum(*arguments, cache=tmp_path, progress=lambda _, x: seen.append(x))
    assert seen[1] > 0.2
    np.testing.assert_array_equal(resumed.relative_energy, td.spectrum(*arguments).relative_energy)


@slow
def test_a_basis_that_is_too_small_says_so():
    with pytest.warns(td.AccuracyWarning, match="a level may be missing"):
        td.spectrum(td.Model((2, 2), parity="even"), 3, basis=2)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: td.spectrum(line(1.0), 0), "levels must be at least 1"),
        (lambda: td.spectrum(line(1.0), 2.5), "whole number"),
        (lambda: td.spectrum(line(1.0), 1000), "at most 40"),
        (lambda: td.spectrum("2+2"), "model must be"),
        (lambda: td.spectrum(td.Model((6, 6)), basis=8), "too many for Gaussians"),
        (lambda: td.spectrum(td.Model((1, 1), td.Tweezer(1, 1, 15)), basis=8), "[Tt]weezer"),
        (lambda: td.spectrum(line(1.0), method=td.MonteCarlo()), "in a plane"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(td.InputError, match=cause):
        call()


def test_the_plot_joins_the_levels_of_each_parity(pair):
    other = dataclasses.replace(pair, model=line(1.0), relative_energy=2 * pair.relative_energy)
    ax = td.plot.spectrum([pair, other], quantity="relative_energy")
    assert ax.get_xlabel() == "$g$"
    second_even = ax.containers[1].lines[0].get_xydata()
    np.testing.assert_allclose(second_even, [[1, 2 * 2.83896], [2, 2.83896]], atol=1e-3)
    assert [each.get_text() for each in td.plot.spectrum(pair).get_xticklabels()] == ["even", "x"]
    with pytest.raises(td.InputError, match="differ in no parameter"):
        td.plot.spectrum([pair, pair])
    with pytest.raises(td.InputError, match="channel must be one of trap, omega_x, g"):
        pair.strength("field")
