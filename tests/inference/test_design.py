import jax.numpy as jnp
import numpy as np
import optax
import pytest

import tdecg_opt as td
from examples import dimer_ramp, fast_transfer, trap_shape
from tests.approx import approx

BOUNDS = {"omega_x": (0.2, 1.0), "ln_kf_a": (0.0, 2.0)}


def hill(model, peak=0.3):
    return -((model.trap.omega_x - peak) ** 2) - 0.1 * (model.interaction.ln_kf_a - 1.7) ** 2


@pytest.mark.parametrize("optimiser", [None, optax.sgd(0.5)])
@pytest.mark.parametrize("scale", [1e-9, 1.0])
def test_it_finds_a_known_peak(optimiser, scale):
    def objective(model):
        return hill(model) * (scale if optimiser is None else 1)

    found = td.design(objective, td.Model(), BOUNDS, optimiser=optimiser, steps=60, tolerance=0.01)
    assert found.converged
    assert found.parameters == approx({"omega_x": 0.3, "ln_kf_a": 1.7}, abs=0.02)
    assert found.value == approx(objective(found.model)) == found.objectives.max()


@pytest.mark.parametrize(("peak", "best"), [(0.3, 0.3), (0.0, 0.2)])
def test_a_line_search_stays_within_its_bounds_and_trials(peak, best):
    options = {"optimiser": optax.lbfgs(), "steps": 25, "tolerance": 0.005, "peak": peak}
    found = td.design(hill, td.Model(), BOUNDS, **options)
    assert found.parameters == approx({"omega_x": best, "ln_kf_a": 1.7}, abs=0.02)
    assert np.all((found.bounds[0] <= found.points) & (found.points <= found.bounds[1]))
    with pytest.warns(td.AccuracyWarning, match="not converged in 2 steps"):
        td.design(hill, td.Model(), BOUNDS, **options | {"steps": 2})


def test_a_line_search_can_simulate():
    def miss(model):
        return (td.ground_state(model, 6).relative_energy - 0.8) ** 2

    line, options = td.Model((1, 1), td.Trap(1), td.Contact(0.2)), {"tolerance": 0.01}
    found = td.design(miss, line, {"g": (0, 3)}, maximise=False, optimiser=optax.lbfgs(), **options)
    assert found.converged and found.value < 1e-4


def test_it_stops_at_a_bound_and_says_so():
    found = td.design(lambda m, **o: -hill(m, **o), td.Model(), BOUNDS, maximise=False, peak=0.0)
    assert found.parameters["omega_x"] == 0.2
    assert "omega_x is at a bound" in str(found)
    assert found.confirm(peak=0.2)[1] < found.value


def test_too_few_steps_warn():
    with pytest.warns(td.AccuracyWarning, match="not converged"):
        assert not td.design(hill, td.Model(), BOUNDS, steps=2).converged


def test_a_failure_on_the_way_keeps_what_was_found():
    def cliff(model):
        return jnp.sqrt(1.7 - model.interaction.ln_kf_a) + 9 * model.interaction.ln_kf_a

    with pytest.warns(td.AccuracyWarning) as caught:
        found = td.design(cliff, td.Model(), {"ln_kf_a": (0, 2)})
    assert "stopped at" in str(caught[0].message)
    assert found.value > found.objectives[0] and not found.converged


@pytest.mark.parametrize(
    ("objective", "bounds", "message"),
    [
        (hill, {"u0": (0, 1)}, "no parameter 'u0'"),
        (hill, {"omega_x": (1, 2)}, "starts outside"),
        (hill, {"omega_x": (2, 0.1)}, "rising"),
        (lambda model: model.trap.frequencies, BOUNDS, "one real number"),
        (3, BOUNDS, "objective must be"),
    ],
)
def test_bad_input(objective, bounds, message):
    with pytest.raises(td.InputError, match=message):
        td.design(objective, td.Model(), bounds)


def test_the_best_hold_of_an_ideal_gas_is_a_quarter_period():
    """After a quench from ω = 1 to 2, the momenta are widest at t = π/4."""

    def momentum(model):
        return td.simulate(model, [2.0], basis=1).momentum_width_x[0]

    protocol = td.Protocol(trap=[2, td.Hold(0.3), 0])
    model = td.Model((1, 1), td.Trap(1, 1), td.DoubleGaussian(0, 0), protocol)
    found = td.design(momentum, model, {"trap[1].duration": (0.1, 1.3)})
    assert found.parameters["trap[1].duration"] == approx(jnp.pi / 4, abs=0.03)


def test_the_trap_example_sees_no_effect_without_interaction():
    ideal = td.Model((2, 2), td.Trap(0.5, 9), td.DoubleGaussian(0, 0), td.Protocol())
    assert trap_shape.effect(ideal, basis=2) < 2e-3


@pytest.mark.slow
@pytest.mark.filterwarnings("error:the design stopped")
@pytest.mark.parametrize(
    ("example", "larger"),
    [(dimer_ramp.best_ramp, {"basis": 16, "stepper": None}), (trap_shape.best_trap, {"basis": 24})],
)
def test_each_example_beats_its_start_in_a_larger_basis(example, larger):
    start, best = example().confirm(**larger)
    assert best > 1.02 * start


KNOTS = td.Model(protocol=td.Protocol(trap=td.Through(np.arange(1.0, 21), np.ones(20))))


@pytest.mark.slow
def test_a_penalty_smooths_a_whole_array_of_knots():
    def last(model):
        return model.protocol.channels["trap"][0].values[-1]

    found = td.design(
        last,
        KNOTS,
        {"trap[0].values": (0, 5)},
        penalties=[lambda model: 5 * td.roughness(model)],
        optimiser=optax.lbfgs(1.0, linesearch=None),
        steps=99,
        tolerance=1e-4,
    )
    # x − 5 (x − 1)²/20 is largest at x = 3, along a straight line.
    np.testing.assert_allclose(list(found.parameters.values()), np.linspace(1.1, 3, 20), rtol=2e-3)
    assert (found.value, found.penalties[found.best_trial]) == approx((3, 1), rel=5e-3)
    assert "12 of 20 parameters" in repr(found)
    assert td.plot.ramp(found).lines[1].get_ydata()[-1] == approx(found.value)
    assert td.plot.gradient(found).lines[1].get_ydata().tolist() == [0] * 19 + [2]


@pytest.mark.slow
def test_a_design_reports_the_adjoints_error():
    def width(model):
        return td.simulate(model, [1.0], basis=1).width_x[0]

    model = td.Model(
        (1, 1), None, td.DoubleGaussian(0, 0), td.Protocol(trap=td.Through([0.5, 1], [1, 1]))
    )
    with pytest.warns(td.AccuracyWarning, match="not converged"):
        found = td.design(width, model, {"trap[0].values": (0.5, 2)}, steps=1)
    assert 0 < found.gradient_errors[0] < 0.05
    assert "adjoint's error" in repr(found)


@pytest.mark.slow
def test_the_designed_transfer_beats_the_straight_ramp_in_a_larger_basis():
    straight, designed = fast_transfer.best_transfer().confirm(basis=24)
    assert 1 - designed < (1 - straight) / 2
