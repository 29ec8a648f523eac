"""A search that grows on from an earlier ground state."""

import jax
import numpy as np
import pytest

import tdecg_opt as td
from tests.approx import approx

WELL = td.DoubleGaussian(85.975357, 19.219678)
PAIR = td.Model((1, 1), None, WELL)
EXACT = 0.156053


@pytest.fixture(scope="module")
def start():
    return td.ground_state(PAIR, 3)


def test_the_history_begins_at_the_start_and_only_falls(start):
    ground = td.ground_state(PAIR, 12, start=start)
    sizes, energies = ground.convergence.sizes, ground.convergence.energies
    assert sizes.tolist() == [3, 4, 6, 8, 10, 12]
    assert energies[0] == approx(start.relative_energy, abs=1e-10)
    assert np.all(np.diff(energies) < 0)
    assert ground.relative_energy == approx(EXACT, abs=1e-4)


def test_a_start_from_another_model_is_forgotten():
    other = td.ground_state(td.Model((1, 1), td.Trap(2, 1), td.DoubleGaussian(40, 15)), 6)
    ground = td.ground_state(PAIR, 12, start=other)
    assert ground.relative_energy == approx(EXACT, abs=1e-4)
    assert ground.aspect_ratio == approx(1.503, abs=1e-3)


def test_it_resumes_to_the_same_bits_and_shares_no_checkpoint(start, tmp_path):
    def stop(stage, fraction):
        if fraction > 0.2:
            raise KeyboardInterrupt

    plain = td.ground_state(PAIR, 8, cache=tmp_path)
    with pytest.raises(KeyboardInterrupt):
        td.ground_state(PAIR, 8, start=start, cache=tmp_path, progress=stop)
    resumed, whole = (td.ground_state(PAIR, 8, start=start, cache=c) for c in (tmp_path, None))
    np.testing.assert_array_equal(resumed.state.shapes, whole.state.shapes)
    assert resumed.convergence.sizes[0] == 3 != plain.convergence.sizes[0]


@pytest.mark.parametrize("mode", [jax.jacfwd, jax.jacrev])
def test_its_slope_is_that_of_hellmann_and_feynman(start, mode):
    def energy(omega):
        ground = td.ground_state(td.Model((1, 1), td.Trap(omega, 1.6), WELL), 6, start=start)
        return ground.total_energy, ground.width_x

    slope, width = jax.jit(mode(energy, has_aux=True))(0.6)
    assert slope == approx(2 * 0.6 * width**2, rel=1e-3)


@pytest.mark.parametrize(
    ("model", "basis", "cause"),
    [
        (td.Model((2, 2)), 6, "differ in atoms"),
        (td.Model((1, 1), td.Trap(1), td.Contact(1)), 6, "differ in directions"),
        (td.Model((1, 1), None, WELL, parity="x"), 6, "differ in parity"),
        (PAIR, 2, "3 Gaussians, more than the basis of 2"),
    ],
)
def test_a_start_that_does_not_fit_is_refused(start, model, basis, cause):
    with pytest.raises(td.InputError, match=cause):
        td.simulate(model, [1], basis, start=start)


def test_a_start_is_a_ground_state_with_plain_numbers(start):
    with pytest.raises(td.InputError, match=r"run\.ground"):
        td.ground_state(PAIR, start=start.state)
    with pytest.raises(td.InputError, match="outside jit"):
        jax.jit(lambda start: td.ground_state(PAIR, start=start))(start)


def test_an_open_parity_is_not_taken_from_the_start():
    start = td.ground_state(td.Model((2, 1), None, WELL, parity="even"), 2)
    with pytest.raises(td.InputError, match="parity='even'"):
        td.ground_state(td.Model((2, 1), None, WELL), 4, start=start)


@pytest.mark.filterwarnings("ignore::tdecg_opt.AccuracyWarning")
def test_every_verb_takes_a_start():
    line = td.Model((1, 1), td.Trap(1), td.Contact(1.0))
    start = td.ground_state(line, 4)
    (run,) = td.scan([line], [0.0], basis=6, start=start)
    assert run.ground.convergence.sizes.tolist() == [4, 6]
    ladder = td.converge(line, [0.0], [6, 2], [0], [1e-8], start=start)
    assert ladder.reference.relative_energy == run.relative_energy
    synthetic = td.MeasuredEnergy((1, 1), float(run.ground.interaction_energy), 0.001)
    assert (
        abs(td.fit([synthetic], line, "g", basis=4, start=start).parameters["g"].value - 1) < 0.02
    )
    with pytest.raises(td.InputError, match="differ in atoms"):
        td.scan([line.with_atoms((2, 1))], [0.0], start=start)
