"""Where a model stops being the experiment. The true bindings are from the formula of `Binding`."""

import dataclasses
import warnings

import jax
import numpy as np
import pytest

import tdecg_opt as td
from tdecg_opt.model import limit_passed
from tests.approx import approx

LAB = td.Lab(1280, 3380)
pytestmark = pytest.mark.filterwarnings("error")


def at_field(field, atoms=(1, 1), tight=7400):
    return td.Model(atoms, LAB.trap, LAB.at_field(field, (1, 3), tight))


@pytest.mark.parametrize(("field", "true"), [(700, 708), (690, 1754)])
def test_a_shallow_dimer_is_right_and_passes(field, true):
    assert -td.calibrate(at_field(field)).dimer_energy * LAB.frequency_unit == approx(
        true, rel=0.03
    )


@pytest.mark.parametrize(("field", "true"), [(680, 4541), (675, 7237)])
def test_a_dimer_that_is_off_is_refused_with_the_true_one(field, true):
    with pytest.raises(td.CalibrationError, match="the true one by") as caught:
        td.calibrate(at_field(field))
    said = float(str(caught.value).split("true one by ")[1].split(". ")[0])
    assert said * LAB.frequency_unit == approx(true, rel=2e-3)


@pytest.mark.parametrize(
    "interaction",
    [
        LAB.with_binding(9000, 7400),
        LAB.at_field(672, (1, 3), 7400),
        td.Scattering(-0.75, -0.2),
        td.Scattering(-0.3, -0.2, 0.14),
        td.Scattering(-1.6, -0.2, 0.05),
    ],
)
def test_the_deep_branch_is_refused(interaction):
    with pytest.raises(td.CalibrationError, match="too small for sigma"):
        td.Model((1, 1), LAB.trap, interaction).potential()


def test_no_calibration_is_wrong_in_silence():
    for ln_kf_a, effective_range in np.random.default_rng(0).uniform([-1.5, -0.4], [1, 0], (12, 2)):
        model = td.Model((1, 1), None, td.Scattering(ln_kf_a, effective_range))
        if not limit_passed(model):
            binding = -float(td.calibrate(model).dimer_energy)
            ln_kappa_a = np.log(binding**0.5 / model.fermi_momentum) + ln_kf_a
            assert ln_kappa_a == approx(binding * effective_range / 2, abs=0.05)


def test_a_protocol_cannot_go_there_unseen():
    def ramp(to):
        return td.Model((1, 1), protocol=td.Protocol(ln_kf_a=[td.Ramp(to, 1), td.Ramp(1.15, 1)]))

    assert not limit_passed(ramp(-0.3), np.array([0.2]))
    assert "the true one" in limit_passed(ramp(-0.3), np.array([2.0]))
    with pytest.raises(td.CalibrationError):
        td.simulate(ramp(-0.9), [2.0])


def test_a_shorter_range_is_advised_only_if_it_helps():
    with pytest.raises(td.CalibrationError, match=r"Take sigma = 0\.07"):
        td.calibrate(model := at_field(685))
    shorter = dataclasses.replace(model.interaction, sigma=0.07)
    assert td.calibrate(dataclasses.replace(model, interaction=shorter)).dimer_energy < 0
    with pytest.raises(td.CalibrationError, match="Take a weaker binding"):
        td.calibrate(at_field(675))


@pytest.mark.parametrize(
    "verb",
    [
        td.ground_state,
        td.estimate,
        td.spectrum,
        lambda model: td.simulate(model, [1]),
        lambda model: jax.grad(lambda own: td.simulate(own, [1]).width_x[0])(model),
        lambda model: td.scan([model], [1]),
        lambda model: td.converge(model, [1]),
        lambda model: td.sensitivity(model, [1]),
        lambda model: td.any_trap_surface()(model, [1]),
        lambda model: td.build_surface(model, {"ln_kf_a": (0.5, 0.6)}),
        lambda model: td.fit([td.Measurement((3, 3), 5.0, 0.87, 0.002)], model, basis=8),
    ],
)
@pytest.mark.filterwarnings("ignore:.*simulations take over")
def test_no_verb_goes_there(verb):
    with pytest.raises(td.CalibrationError, match="the true one"):
        verb(td.Model((3, 3), None, td.Scattering(0.52, -0.38)))


def test_a_fit_on_a_surface_cannot_end_there():
    deep, surface = td.Model((3, 3), None, td.Scattering(0.52, -0.38)), td.any_trap_surface()
    ratio = float(surface.sheet(deep)(deep, np.array([5.0]), 0)[0])
    with pytest.raises(td.CalibrationError, match="the true one"):
        td.fit(
            [td.Measurement((3, 3), 5.0, ratio, 0.002)],
            td.Model(interaction=td.Scattering(1, -0.38)),
        )


def test_the_tight_trap_must_hold_the_atoms():
    assert not any(limit_passed(at_field(720, (n, n))) for n in range(1, 6))
    assert "highest occupied level of 5+5" in limit_passed(at_field(720, (5, 5), 4200))
    line = td.Model((4, 1), td.Trap(1), td.Quasi1D(0.01, omega_perp=2.5))
    assert "in a line" in limit_passed(line)
    for model in (at_field(720, tight=3000), td.Model((1, 1), td.Trap(1), td.Quasi1D(0.01, 0.9))):
        with pytest.raises(td.InputError, match="too weak to hold"):
            td.ground_state(model)


@pytest.mark.parametrize("factor", [0.013, 1.37, 100])
@pytest.mark.parametrize("trap", [(0.615, 1.63), (1.9, 0.8)])
def test_the_same_physics_in_other_units_gives_the_same_answer(trap, factor):
    def energy(factor):
        scaled = td.Trap(*(factor * np.array(trap))), td.Scattering(1.15, -0.2 / factor)
        return td.ground_state(td.Model((1, 1), *scaled)).relative_energy / factor

    assert energy(factor) == approx(energy(1), abs=1e-6)


def test_the_default_range_is_set_once_and_has_no_slope():
    def sigma(omega):
        return td.Model((1, 1), td.Trap(omega, omega)).interaction.sigma

    assert td.Model().interaction.sigma == td.Model(trap=LAB).interaction.sigma == sigma(1) == 0.1
    assert (jax.jit(sigma)(4.0), jax.grad(sigma)(4.0), jax.jacfwd(sigma)(4.0)) == (0.05, 0, 0)
    assert td.Model(trap=td.Trap(0.01, 100)).interaction.sigma == approx(0.025)


def test_a_range_that_is_not_small_is_remarked_on():
    with pytest.warns(td.AccuracyWarning, match="this potential's shape alone"):
        ground = td.ground_state(td.Model((1, 1), None, td.Scattering(3, -0.2, 0.4)))
    assert ground.as_dict()["warnings"]


@pytest.mark.parametrize("omega", [1e-3, 0.3, 3.0, 9425.0])
def test_a_contact_is_the_same_in_every_unit(omega):
    def energy(omega):
        model = td.Model((1, 1), td.Trap(omega), td.Contact(1.14 * omega**0.5))
        return td.ground_state(model).relative_energy / omega

    assert energy(omega) == approx(energy(1.0), abs=1e-5)


@pytest.mark.parametrize("mass", [7400, 1e-26, 0.006])
def test_a_mass_that_no_atom_has(mass):
    with pytest.raises(td.InputError, match="frequency_z"):
        td.Lab(1280, 3380, mass)


def test_a_model_prints_as_it_is_typed():
    protocol = td.Protocol(trap=[td.Ramp(2, 1), td.Through([1, 2], [3, 4]), td.Hold()])
    for model in (td.Model(), at_field(700), td.Model((2, 1), td.Trap(1), td.Contact(2), protocol)):
        again = eval(str(model), vars(td))
        assert jax.tree.flatten(again)[1] == jax.tree.flatten(model)[1]
        jax.tree.map(np.testing.assert_array_equal, again, model)


def test_the_duration_of_a_protocol_has_derivatives():
    def duration(x):
        return td.Protocol(trap=[td.Ramp(2, x**2), td.Hold(x)], strength=td.Hold(1)).duration

    with warnings.catch_warnings(action="error"):
        assert (duration(2.0), jax.grad(duration)(2.0), jax.jacfwd(duration)(2.0)) == (6, 5, 5)
