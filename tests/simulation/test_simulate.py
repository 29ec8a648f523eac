"""The choices of method, bad input, and what a run says about itself."""

import equinox as eqx
import numpy as np
import pytest

import tdecg_opt as td

PAIR = td.Model((1, 1), None, td.DoubleGaussian(85.975357, 19.219678))


@pytest.mark.parametrize(
    ("options", "tolerance"),
    [
        ({"stepper": td.RKF45()}, 2e-4),
        ({"stepper": td.Euler(2e-5)}, 1e-3),
        ({"regularisation": td.PseudoInverse()}, 2e-4),
        ({"equations": td.McLachlan()}, 2e-4),
    ],
    ids=["rkf45", "euler", "pseudo-inverse", "mclachlan"],
)
@pytest.mark.slow
def test_every_method_follows_the_same_motion(options, tolerance):
    found, usual = (td.simulate(PAIR, [0.3], 6, **choice) for choice in (options, {}))
    np.testing.assert_allclose(found.aspect_ratio, usual.aspect_ratio, rtol=tolerance)
    assert found.method != usual.method
    # The states agree in their global phase too.
    nothing = td.gaussians.integrals.Operator.quadratic([0, 0], [0, 0])
    bra, ket = found.states[0], usual.states[0]
    overlap = bra.weights.conj() @ td.default_kernel().elements(bra.shapes, ket.shapes, nothing)[0]
    assert abs(overlap @ ket.weights - 1) < 1e-3


def test_time_zero_is_the_ground_state(small_run):
    assert small_run.width_x[0] == small_run.ground.width_x
    assert np.isnan(small_run.asymptotic_aspect_ratio)
    assert "needs a run to ωt = 10" in str(small_run)
    assert list(td.simulate(PAIR, [0], 6).accuracy.steps) == [0]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"times": [1, 0.5]}, "increasing order"),
        ({"times": [1, 1]}, "increasing order"),
        ({"times": [-1]}, "negative"),
        ({"times": [np.nan]}, "finite"),
        ({"times": [np.inf]}, "asymptotic_aspect_ratio"),
        ({"times": []}, "at least one"),
        ({"times": None}, "times"),
        ({"basis": 0}, "basis"),
        ({"basis": 2.5}, "whole number"),
        ({"basis": 10**6}, "memory"),
        ({"seed": -1}, "seed"),
        ({"stepper": "rkf45"}, "stepper"),
        ({"derivative": "tangent"}, "derivative"),
        ({"model": eqx.tree_at(lambda m: m.trap.omega_x, PAIR, -1.0)}, "omega_x"),
    ],
)
def test_bad_input_is_refused_by_name(arguments, cause):
    with pytest.raises(td.InputError, match=cause):
        td.simulate(**({"model": PAIR, "times": [1.0]} | arguments))


def test_a_failed_propagation_says_when_and_why():
    with pytest.raises(td.ConvergenceError, match=r"stopped at t = .*normalisable"):
        td.simulate(PAIR, [5.0], 6, stepper=td.Euler(0.05))


def test_a_poor_basis_is_not_trusted():
    with pytest.warns(td.AccuracyWarning, match="cannot be trusted after t = 0: the residual"):
        run = td.simulate(PAIR, [0, 1], basis=1)
    assert run.accuracy.trusted_until == 0


def test_a_drifting_energy_is_not_trusted():
    stepper = td.WMethod(0.1, restore=False)
    with pytest.warns(td.AccuracyWarning, match="energy drifted"):
        run = td.simulate(PAIR, [0, 1e-3, 9], 6, stepper=stepper)
    assert run.accuracy.trusted_until == 1e-3
    assert run.energy_drift >= abs(run.accuracy.energy_error[-1]) > 0


def test_the_residual_falls_with_the_basis_and_is_zero_in_free_flight(pair_run):
    free = td.simulate(td.Model((1, 1), None, td.DoubleGaussian(0, 0)), [1.0], 1)
    assert free.accuracy.residual[0] < 1e-6
    assert pair_run.accuracy.residual[1] < td.simulate(PAIR, [1.0], 6).accuracy.residual[0] / 5


def test_the_error_bar_of_a_ladder_covers_the_exact_value(exact):
    ladder = td.converge(PAIR, [1.0, 2.0], bases=[6, 8], seeds=[0, 1], epsilons=[1e-8, 1e-6])
    assert ladder.reference.method.basis == 8
    assert [len(runs) for runs in ladder.variants.values()] == [1, 1, 1]
    error = ladder.error("aspect_ratio")
    assert np.all(np.abs(ladder.value("aspect_ratio") - exact["aspect_ratio"][1:3]) < error)
    assert np.all(error < 1e-2)
    with pytest.raises(td.InputError, match="two of one"):
        td.converge(PAIR, [1.0], bases=[6], seeds=[0], epsilons=[1e-8])
