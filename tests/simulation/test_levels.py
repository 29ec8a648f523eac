"""Runs that start in an excited level, or in a mixture."""

import dataclasses
import warnings
from pathlib import Path

import jax
import numpy as np
import pytest

import tdecg_opt as td
from tests import two_atoms
from tests.approx import approx
from tests.simulation.test_files import assert_same

pytestmark = pytest.mark.filterwarnings("error::tdecg_opt.AccuracyWarning")
slow = pytest.mark.slow
SAMPLE = Path(__file__).parents[1] / "reference/run_format_5.h5"
TRAP, TIMES = np.array([0.7, 1.1]), np.array([0.0, 2.0, 11.5])


def free(trap=TRAP, **start):
    return td.Model((1, 1), td.Trap(*trap), td.DoubleGaussian(0, 0), **start)


def free_widths(quanta, trap=TRAP):
    """With so many quanta of the relative motion in each direction, on average."""
    return np.sqrt((1 + np.array(quanta)) * (1 + (trap * TIMES[:, None]) ** 2) / (2 * trap))


@pytest.fixture(scope="module")
def stored():
    """Made by: tdecg expand --atoms 1+1 --fidelity 0.8 --level 1,2 --basis 9 --times 0,1,10.5"""
    return td.load(SAMPLE)


@slow
@pytest.mark.parametrize(
    ("start", "quanta"),
    [
        ({"level": 2}, (0, 1)),
        ({"level": 3}, (2, 0)),
        ({"level": 1, "parity": "x"}, (3, 0)),
        ({"fidelity": 0.8}, (0.2, 0)),
        ({"fidelity": 0.4, "level": (1, 2, 3)}, (0.6, 0.2)),
        ({"fidelity": 1.0}, (0, 0)),
    ],
)
def test_atoms_without_interaction(start, quanta):
    run, widths = td.simulate(free(**start), TIMES), free_widths(quanta)
    np.testing.assert_allclose(np.transpose([run.width_x, run.width_y]), widths, rtol=1e-3)
    assert run.relative_energy == approx(TRAP @ np.add(quanta, 0.5), abs=1e-3)
    speeds = (1 + np.array(quanta)) * TRAP
    assert run.asymptotic_aspect_ratio == approx(np.sqrt(speeds[0] / speeds[1]), rel=1e-3)


def test_a_level_on_a_line():
    found = td.ground_state(td.Model((1, 1), td.Trap(1), td.Contact(2.0), level=2), basis=9)
    assert found.relative_energy == approx(two_atoms.on_a_line(2.0, 3)[2], abs=1e-3)
    assert (found.model.parity, found.model.level) == ("even", 1)
    assert str(found).startswith("Excited state")


@slow
def test_a_level_of_four_atoms_stays_at_rest_in_its_trap():
    model = td.Model((2, 2), protocol=td.Protocol(trap=td.Hold()), parity="even", level=1)
    warnings.filterwarnings("ignore", "aspect_ratio has an error")  # which is on the safe side
    run, levels = td.simulate(model, [0, 1, 2]), td.spectrum(model, 3)
    assert abs(run.relative_energy - levels.relative_energy[1]) < 2 * run.error("relative_energy")
    assert abs(td.overlap(run.states[2], levels.states[1])) > 0.99
    np.testing.assert_allclose(run.width_x, run.width_x[0], rtol=2e-3)


@slow
def test_a_degenerate_level_says_so_unless_its_partner_is_mixed_in():
    with pytest.warns(td.AccuracyWarning, match="degenerate by symmetry"):
        assert td.ground_state(free((1, 1), level=1)).aspect_ratio == 1
    run = td.simulate(free((1, 1), fidelity=0.5, level=(1, 2)), [1.0])
    assert run.aspect_ratio[0] == approx(1, abs=1e-4)


def test_a_mixture_opens_and_comes_back_whole(stored, tmp_path):
    assert [part.ground.parity for part in stored.parts] == ["even", "x", "even"]
    squares = np.array([part.width_x**2 for part in stored.parts])
    np.testing.assert_allclose(stored.width_x**2, np.array([0.8, 0.1, 0.1]) @ squares)
    assert stored.relative_energy == approx(0.8 * 0.15605 + 0.1 * (1.74860 + 2.05501), abs=1e-3)
    assert stored.ground.contact == approx(4.357, abs=2e-3) and "fidelity" in str(stored)
    stored.save(tmp_path / "run.h5")
    assert_same(td.load(tmp_path / "run.h5"), stored)


def test_the_observables_of_a_mixture_are_those_of_all_shots(stored):
    state = stored.states[1]
    np.testing.assert_allclose(td.widths(state), [stored.width_x[1], stored.width_y[1]])
    each = [td.close_pairs(part, 1.0) for part in state.parts]
    assert td.close_pairs(state, distance=1.0) == approx(np.dot([0.8, 0.1, 0.1], each))
    for refused in (lambda: td.overlap(state, state), lambda: td.echo(stored)):
        with pytest.raises(td.InputError, match="a mixture has no"):
            refused()


@slow
def test_the_shots_and_the_density_of_a_mixture(stored):
    x = np.linspace(-9, 9, 181)
    density = td.density(stored.states[1], x)
    assert np.trapezoid(x**2 * density, x) == approx(stored.width_x[1] ** 2, rel=1e-4)
    value, error = td.sample(stored.states[1], 4000).aspect_ratio()
    assert abs(value - stored.aspect_ratio[1]) < 4 * error < 0.1


@slow
@pytest.mark.parametrize("derivative", [jax.jacfwd, jax.jacrev])
@pytest.mark.parametrize("fidelity", [0.7, 1.0])
def test_slopes_of_a_mixture(derivative, fidelity):
    def ratio(numbers):
        model = free((numbers[0], 1.1), fidelity=numbers[1])
        return td.simulate(model, TIMES[:2], basis=6).aspect_ratio[1]

    def exact(numbers):
        widths = free_widths((1 - numbers[1], 0), np.array([numbers[0], 1.1]))[1]
        return widths[0] / widths[1]

    point = np.array([0.7, fidelity])
    slopes = [(exact(point + step) - exact(point - step)) / 2e-5 for step in 1e-5 * np.eye(2)]
    np.testing.assert_allclose(derivative(ratio)(point), slopes, rtol=0.01)


@slow
def test_slopes_of_a_level_by_both_rules():
    def ratio(model, rule):
        return td.simulate(model, [2.0], derivative=rule).aspect_ratio[0]

    model, rules = td.Model((1, 1), level=2), (td.Adjoint(), td.CentralDifference())
    adjoint, differences = (jax.tree.leaves(jax.grad(ratio)(model, rule))[:3] for rule in rules)
    np.testing.assert_allclose(adjoint, differences, rtol=0.03)


@slow
def test_jit_needs_the_parity_of_a_level():
    def width(model):
        return td.simulate(model, TIMES[:2], basis=9).width_x

    with pytest.raises(td.InputError, match="must know the parity of a level"):
        jax.jit(width)(free(fidelity=0.9))
    found = jax.jit(width)(free(fidelity=0.9, parity="even"))
    np.testing.assert_allclose(found, free_widths((0.2, 0))[:2, 0], rtol=1e-3)


def test_the_parts_of_a_model():
    model = free(fidelity=0.9, level=[3, 1])
    assert [part.level for part in model.parts] == [None, 1, 3]
    np.testing.assert_allclose(model.shares, [0.9, 0.05, 0.05])
    assert free(level=0).level is None and td.parameter_names(model)[-1] == "fidelity"


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: free(fidelity=90), "share from 0 to 1"),
        (lambda: free(fidelity=np.nan), "share from 0 to 1"),
        (lambda: free(level=-1), "at least 0"),
        (lambda: free(level=1.5), "whole number"),
        (lambda: free(level="one"), "whole number"),
        (lambda: free(level=(1, 2)), "needs a fidelity"),
        (lambda: free(level=(1, 1), fidelity=0.9), "each only once"),
        (lambda: free(level=0, fidelity=0.9), "miss the ground state must be at least 1"),
        (lambda: td.simulate(free(level=3), [1], basis=4), "basis for level 3"),
        (lambda: td.simulate(td.Model((6, 6), fidelity=0.9), [1]), "within one parity"),
        (lambda: td.stochastic_ground_state(free(level=1), 8), "no excited level"),
        (lambda: td.any_trap_surface()(td.Model(fidelity=0.9), [1.0]), "for the ground state"),
        (lambda: td.paper_surface()(td.Model(level=1), [1.0]), "another kind of model"),
        (lambda: td.build_surface(free(level=1), {"omega_x": (0.6, 0.8)}), "for the ground state"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(td.InputError, match=cause):
        call()


def test_a_level_takes_no_start(pair_run):
    with pytest.raises(td.InputError, match="takes no start"):
        td.ground_state(dataclasses.replace(pair_run.model, level=2), start=pair_run.ground)
