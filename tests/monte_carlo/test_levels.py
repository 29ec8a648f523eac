"""Levels and unequal spins, against exact results and the Gaussians."""

import dataclasses

import jax
import numpy as np
import pytest

import tdecg_opt as td
from tdecg_opt.model.tweezer import _levels
from tests.approx import approx

ROUND = td.Model((1, 1), td.Trap(1, 1), td.Scattering(1.4, -0.15))
FREE = td.DoubleGaussian(0, 0)


@pytest.fixture(scope="module")
def both(cheap):
    return td.spectrum(ROUND, 3, method=cheap), td.spectrum(ROUND, 6, basis=8)


def test_the_two_methods_give_a_level_the_same_name_and_energy(both):
    found, true = both
    assert found.names == ("ground", "monopole 1", "quadrupole 1")
    assert true.names[:3] == ("ground", "triplet dipole 1", "triplet dipole 1")
    assert found.angular_momentum == (0, 0, 2) and "even singlets" in str(found)
    places = np.array([true.index(name) for name in ("monopole", "m=2")])
    miss = np.abs(found.excitation_energy[1:] - true.excitation_energy[places])
    assert np.all(miss < 3 * found.error("excitation_energy")[1:] + 0.002) and miss.max() < 0.04
    assert found.strength("trap")[1] == approx(true.strength("trap")[places[0]], rel=0.1)


@pytest.mark.parametrize("mode", [jax.jacfwd, jax.jacrev])
def test_a_level_has_the_slope_of_the_gaussians(cheap, mode):
    def energy(ln_kf_a, **options):
        model = td.Model((1, 1), ROUND.trap, td.Scattering(ln_kf_a, -0.15), parity="even")
        return td.spectrum(model, 2, **options).relative_energy[1]

    true = mode(energy)(1.4, basis=8)
    assert mode(energy)(1.4, method=cheap) == approx(true, abs=0.04)


@pytest.mark.slow
def test_a_line_is_fitted_by_its_name_and_not_by_a_number(both, cheap):
    line = float(both[1].excitation_energy[3])
    table = {"atoms": "1+1", "level": ["m=0"], "excitation_energy": [line], "error": 0.01}
    options = {"method": cheap, "simulation_error": False}
    assert td.fit(table, ROUND, **options).parameters["ln_kf_a"].value == approx(1.4, abs=0.1)
    with pytest.raises(td.InputError, match="name each line"):
        td.fit(table | {"level": [1]}, ROUND, **options)
    with pytest.raises(td.InputError, match="a name such as"):
        td.read_measurements(table | {"level": ["breathing"]})


def test_a_level_of_free_atoms_expands_as_it_must(cheap):
    """Two quanta in x give the relative motion five times the ⟨x²⟩ of the centre of mass."""
    model = td.Model((1, 1), td.Trap(0.7, 1.5), FREE, parity="even", level=1)
    run = td.simulate(model, times := np.array([0, 1.0]), method=cheap)
    true = np.sqrt(6 / 4 / 0.7 * (1 + (0.7 * times) ** 2))
    assert np.all(np.abs(run.width_x - true) < np.minimum(3 * run.error("width_x"), 0.03 * true))
    assert run.relative_energy == approx(1.1 + 1.4, abs=0.01)
    with pytest.raises(td.InputError, match="has its widths alone"):
        td.density(run.states[0], [0], [0])


def test_a_mixture_of_free_atoms_has_its_long_time_ratio(cheap):
    """Level 1 has two quanta in x, so its mean of p_x² is three times the ground state's."""
    model = td.Model((1, 1), td.Trap(0.7, 1.5), FREE, parity="even", fidelity=0.6)
    run = td.simulate(model, [10.5], method=cheap)
    exact, error = ((0.6 + 0.4 * 3) * 0.7 / 1.5) ** 0.5, run.error("asymptotic_aspect_ratio")
    assert abs(run.asymptotic_aspect_ratio - exact) < 2 * error < 0.1 * exact


def test_a_level_needs_its_parity(cheap):
    with pytest.raises(td.InputError, match="among the singlets"):
        td.simulate(td.Model((1, 1), level=1), [1], method=cheap)


@pytest.mark.slow
def test_a_mixture_in_a_deep_tweezer_is_that_of_the_harmonic_trap():
    start, times = {"parity": "even", "fidelity": 0.7}, [0, 2, 10.5]
    protocol = td.Protocol(trap=td.Ramp(0, duration=0.3))
    true = td.simulate(td.Model((2, 2), protocol=protocol, **start), times)
    model = td.Model((2, 2), td.Tweezer(0.615, 1.63, 500), protocol=protocol, **start)
    found = td.simulate(model, times, method=td.MonteCarlo(4096))
    for name in "aspect_ratio", "width_x", "asymptotic_aspect_ratio":
        error = np.hypot(found.error(name), true.error(name))
        assert np.all(np.abs(getattr(found, name) - getattr(true, name)) < 2.5 * error), name
        assert np.all(error < 0.04 * getattr(true, name)), name


@pytest.mark.slow
def test_the_levels_of_a_tweezer_are_those_of_its_well():
    """Without interaction, one atom rises by two quanta in x; or each of the two by one."""
    trap = td.Tweezer(0.7, 1.5, 20)
    found = td.spectrum(td.Model((1, 1), trap, FREE), 2, method=td.MonteCarlo(2048))
    levels = np.asarray(_levels(trap.frequencies, trap.depth, 16))
    nearest = np.array([levels[2] - levels[0], 2 * (levels[1] - levels[0])])
    assert (
        np.abs(found.excitation_energy[1] - nearest).max()
        < 2 * found.error("excitation_energy")[1]
        < 0.05
    )


@pytest.mark.slow
def test_the_strengths_fill_their_sum_rule_and_a_kick_rings_at_the_levels():
    model, method = (
        td.Model((2, 2), td.Trap(0.8, 1.3), td.Scattering(1.6, -0.15)),
        td.MonteCarlo(4096),
    )
    found, ground = td.spectrum(model, 6, method=method), td.ground_state(model, method=method)
    shares = found.excitation_energy * found.strength("omega_x")
    relative = 4 * ground.width_x**2 - 0.5 / 0.8
    assert shares.sum() == approx(2 * 0.8**2 * relative, rel=0.05)
    kick = td.Protocol(trap=td.Hold(), omega_x=[0.85, td.Hold(0.3), 0.8])
    times = np.linspace(0.4, 12, 59)
    run = td.simulate(dataclasses.replace(model, protocol=kick), times, method=td.MonteCarlo(2048))
    # The centre of mass rings at 1.6, too near a level to be told from it. Its part is known.
    swing = (np.cos(1.6 * (times - 0.3)) - np.cos(1.6 * times)) / 1.6
    squares = 4 * np.asarray(run.width_x) ** 2 + (0.85**2 - 0.8**2) / (2 * 0.8**2) * swing
    weaker = found.excitation_energy[np.argsort(found.strength("omega_x")[1:])[-2] + 1]

    def misfit(frequency):
        phases = np.outer(times, [frequency, weaker])
        columns = np.column_stack([np.ones(len(times)), np.cos(phases), np.sin(phases)])
        return np.sum((columns @ np.linalg.lstsq(columns, squares)[0] - squares) ** 2)

    trials = np.arange(1.005, 3, 0.01)
    assert trials[np.argmin(list(map(misfit, trials)))] == approx(
        found.excitation_energy[shares.argmax()], abs=0.08
    )


@pytest.mark.parametrize(
    ("atoms", "parity"), [((2, 1), "x"), pytest.param((6, 5), None, marks=pytest.mark.slow)]
)
def test_unequal_spins_without_interaction(atoms, parity):
    model = td.Model(atoms, td.Trap(0.7, 1.5), FREE, parity=parity)
    run = td.simulate(model, [0.5], method=td.MonteCarlo(512, ansatz=1))
    levels = sorted((0.7 * a + 1.5 * b, a) for a in range(9) for b in range(9))
    quanta = sum(a + 0.5 for count in atoms for _, a in levels[:count])
    assert abs(run.ground.interaction_energy) < 1e-3
    assert run.width_x[0] == approx(np.sqrt(quanta / sum(atoms) / 0.7 * (1 + 0.35**2)), rel=3e-3)


@pytest.mark.slow
@pytest.mark.parametrize("atoms", [(2, 1), (1, 3)])
def test_unequal_spins_agree_with_the_gaussians(atoms, tmp_path):
    model, times = td.Model(atoms, td.Trap(0.7, 1.4), td.Scattering(1.3, -0.2)), [0, 2, 5]
    found, true = td.simulate(model, times, method=td.MonteCarlo(4096)), td.simulate(model, times)
    assert found.ground.parity == true.ground.parity
    assert found.relative_energy < true.relative_energy + 0.02
    np.testing.assert_allclose(found.aspect_ratio, true.aspect_ratio, rtol=0.01)
    found.save(tmp_path / "run.h5")
    axis, state = np.linspace(-2, 2, 5), td.load(tmp_path / "run.h5").states[0]
    for spin in "up", "down":
        own, wanted = (td.density(x, axis, axis, "momentum", spin) for x in (state, true.states[0]))
        np.testing.assert_allclose(own, wanted, atol=0.03 * wanted.max())
