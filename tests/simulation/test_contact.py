"""Tan's contact, against the slope of the energy and the pairs at short distance."""

from pathlib import Path

import jax
import numpy as np
import pytest

import tdecg_opt as td
from tdecg_opt.model.interactions.tan import contact_change
from tests import two_atoms
from tests.approx import approx

ROOT = Path(__file__).parents[2]
slow = pytest.mark.slow


def test_two_atoms_in_a_plane(pair_run):
    def exact(ln_kf_a):
        model = td.Model((1, 1), interaction=td.Scattering(ln_kf_a))
        potential = model.potential()
        return two_atoms.levels((0.615, 1.63), lambda r: np.asarray(potential(r)), "even", 1, 8)[0]

    ground = pair_run.ground
    assert ground.contact == approx(2 * np.pi * (exact(1.151) - exact(1.149)) / 0.002, rel=1e-5)
    assert 0 < ground.as_dict()["contact_error"] < 1e-4


@pytest.mark.parametrize("g", [2.0, pytest.param(-1.5, marks=slow), pytest.param(25.0, marks=slow)])
def test_two_atoms_on_a_line(g):
    ground = td.ground_state(td.Model((1, 1), td.Trap(1), td.Contact(g)), basis=12)
    low, high = (two_atoms.on_a_line(g + step, 1)[0] for step in (-1e-5, 1e-5))
    assert ground.contact == approx(g**2 * (high - low) / 2e-5, rel=1e-3)


@slow
@pytest.mark.parametrize(
    ("model", "factor"),
    [
        (lambda x: td.Model((2, 2), None, td.Scattering(1.15 + x)), 2 * np.pi),
        (
            lambda x: td.Model((2, 1), td.Trap(2, 3), td.Scattering(0.5 + x, 0), parity="x"),
            2 * np.pi,
        ),
        (lambda x: td.Model((2, 1), td.Trap(1), td.Contact(-2 / (x - 1))), 2),
        (lambda x: td.Model((2, 1), td.Trap(1, 1, 1), td.Scattering3D(x), parity="x"), -4 * np.pi),
        (lambda x: td.Model((1, 1), td.Trap(1, 1, 2), td.Scattering3D(x - 1, 0.2)), -4 * np.pi),
        (lambda x: td.Model((1, 1), None, td.Scattering(1.15 + x), level=2), 2 * np.pi),
    ],
)
def test_it_is_the_slope_of_the_energy(model, factor):
    low, ground, high = (td.ground_state(model(x)) for x in (-0.05, 0, 0.05))
    slope = (high.relative_energy - low.relative_energy) / 0.1
    assert ground.contact == approx(factor * slope, rel=0.01)


@slow
@pytest.mark.parametrize("atoms", [(1, 1), (2, 1)])
@pytest.mark.parametrize("directions", [1, 2, 3])
def test_it_counts_the_pairs_at_short_distance(atoms, directions):
    """Outside the potential, their density is C (f(r) − λ)²/S², with S the unit sphere's area."""
    interaction = td.Contact(2.0), td.Scattering(1.0, 0, 0.015), td.Scattering3D(0.5, 0.02)
    parity = "x" if atoms == (2, 1) else None
    model = td.Model(atoms, td.Trap(*[1] * directions), interaction[directions - 1], parity=parity)
    ground, r = td.ground_state(model, basis=32), (0.02, 0.12, 0.07)[directions - 1]
    if directions == 3:  # the grid has two axes, so the pairs are counted within two distances
        inner, outer = (np.prod(atoms) * td.close_pairs(ground.state, x) for x in (r, 2 * r))
        radii = np.linspace(0, 1, 4000)
        shell = np.exp(-(radii**2) / (8 * r**2)) - np.exp(-(radii**2) / (2 * r**2))
        expected = np.trapezoid(shell * (1 - 0.5 * radii) ** 2, radii) / (4 * np.pi)
        assert outer - inner == approx(ground.contact * expected, rel=0.06)
        return
    node = 2 * np.exp(1.0 - np.euler_gamma) / model.fermi_momentum
    wave = (r + 1) / 2 if directions == 1 else np.log(r / node) / (2 * np.pi)
    density = td.relative_density(ground.state, [r], [0] if directions == 2 else None, "position")
    assert np.prod(atoms) * density.item() == approx(ground.contact * wave**2, rel=0.03)


@slow
@pytest.mark.parametrize("derivative", [jax.jacfwd, jax.jacrev])
def test_its_own_slope(derivative):
    def contact(ln_kf_a):
        return td.ground_state(td.Model((1, 1), None, td.Scattering(ln_kf_a))).contact

    assert derivative(contact)(1.15) == approx((contact(1.16) - contact(1.14)) / 0.02, rel=2e-3)


@pytest.mark.parametrize("seed", range(3))
def test_the_change_of_any_potential_moves_a2d_alone(seed):
    rng = np.random.default_rng(seed)
    potential = td.GaussianSum([-rng.uniform(30, 90), rng.uniform(0, 9)], rng.uniform(0.1, 0.2, 2))
    strengths, exponents = np.split(1e-5 * contact_change(potential, 2), 2)
    low, high = (
        np.array(
            td.scattering_parameters(
                td.GaussianSum(
                    potential.strengths + side * strengths,
                    (potential.ranges**-2 + side * exponents) ** -0.5,
                )
            )
        )
        for side in (-1, 1)
    )
    np.testing.assert_allclose((high - low) / 2e-5, [2 * np.pi, 0], atol=1e-3)


def test_atoms_without_interaction_have_none():
    for potential in td.DoubleGaussian(0, 0), td.Contact(0.0):
        assert not contact_change(potential, 1).any()


def test_stored_runs_agree_and_an_older_file_gets_a_contact(six_atoms):
    walked = td.load(ROOT / "data/paper/walked_3+3.h5").ground
    assert walked.contact == approx(six_atoms.ground.contact, rel=0.01)
    older = td.load(ROOT / "tests/reference/run_format_3_walked_2.h5").ground
    assert older.contact > 0 and np.isnan(older.error("contact"))


@slow
def test_monte_carlo_is_right_within_its_error():
    walked = td.ground_state(td.Model((2, 2)), method=td.MonteCarlo(2048))
    summed = td.ground_state(td.Model((2, 2)))
    assert abs(walked.contact - summed.contact) < 3 * walked.error("contact") < 0.1 * summed.contact
