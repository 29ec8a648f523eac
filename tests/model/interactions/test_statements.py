"""The ways in which a laboratory states the interaction."""

import jax
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import tdecg_opt as td
from tdecg_opt.model import inverse_scattering_length
from tdecg_opt.runs import from_record, natural_steps, to_record
from tests.approx import approx

LAB = td.Lab(1280, 3380)


@pytest.mark.parametrize(("states", "pole"), [((1, 2), 832.18), ((3, 1), 689.68), ((2, 3), 809.76)])
def test_the_resonances_lie_where_zürn_found_them(states, pole):
    assert (
        inverse_scattering_length(pole - 0.1, states)
        > 0
        > inverse_scattering_length(pole + 0.1, states)
    )


def test_a_field_stands_for_its_scattering_length():
    def ln_kf_a(interaction):
        return td.Model((2, 2), LAB.trap, interaction).interaction_for({}).ln_kf_a

    def at(field):
        return ln_kf_a(LAB.at_field(field, (1, 3), 7400))

    assert at(744.0) == approx(ln_kf_a(LAB.interaction(-5588.9, 7400)), rel=1e-12)
    for mode in (jax.grad, jax.jacfwd):
        assert mode(at)(744.3) == approx((at(745.3) - at(743.3)) / 2, rel=1e-3)


def test_a_weak_binding_is_that_of_the_plane():
    interaction = LAB.with_binding(2.0, 7400).scattering(1.0)  # then E = 1/a2D²
    assert np.exp(-2 * interaction.ln_kf_a) == approx(2 / LAB.frequency_unit, rel=2e-3)


@pytest.mark.parametrize(("length", "reach"), [(np.inf, 0.1), (-0.3, 0.2), (1.5, 0.3)])
def test_the_well_in_space_scatters_as_asked(length, reach):
    potential = td.Scattering3D.of_length(length, reach).potential()
    depth, sigma = (float(each[0]) for each in potential.terms())

    def k_cot(k):
        rates = lambda r, u: [u[1], (depth * np.exp(-((r / sigma) ** 2) / 2) - k**2) * u[0]]  # noqa: E731
        value, slope = solve_ivp(rates, (0, 9 * sigma), [0, 1], rtol=1e-11, atol=1e-13).y[:, -1]
        return k / np.tan(np.arctan2(k * value, slope) - k * 9 * sigma)

    found = np.polyfit(np.square([0.05, 0.1, 0.2]), [k_cot(k) for k in (0.05, 0.1, 0.2)], 2)
    assert (-found[2], 2 * found[1]) == approx((1 / length, reach), abs=1e-5)


def test_the_slopes_of_the_well_in_space():
    def depth(x):
        return td.Scattering3D(x, 0.2).potential().strengths[0]

    for mode in (jax.grad, jax.jacfwd):
        assert mode(depth)(0.0) == approx((depth(1e-4) - depth(-1e-4)) / 2e-4, rel=1e-6)


@pytest.mark.parametrize(
    ("lab", "make"),
    [
        (LAB, lambda lab: lab.at_field(750, (1, 3), 7400)),
        (LAB, lambda lab: lab.with_binding(1000, 7400)),
        (td.Lab(1500), lambda lab: lab.interaction(500, 15000)),
        (td.Lab(900, 1000, frequency_z=1200), lambda lab: lab.scattering(np.inf, 1000)),
    ],
)
def test_each_can_be_saved_and_stepped(lab, make):
    model = td.Model((1, 1), lab.trap, make(lab))
    assert to_record(from_record(to_record(model))) == to_record(model)
    assert jax.tree.structure(natural_steps(model)) == jax.tree.structure(model)
    assert all(step > 0 for step in jax.tree.leaves(natural_steps(model)))


@pytest.mark.parametrize(
    ("field", "states", "words"),
    [(200, (1, 3), "holds 300 to 1400 G"), (543, (1, 2), "narrow"), (700, (1, 4), "mixtures")],
)
def test_what_the_table_does_not_hold_is_refused(field, states, words):
    with pytest.raises(td.InputError, match=words):
        LAB.at_field(field, states, 7400)
