"""A number is right within its error, or it is NaN with its reason."""

import json

import jax
import numpy as np
import pytest

import tdecg_opt as td
from tdecg_opt.runs.derivatives import gradient
from tests.approx import approx
from tests.simulation.test_files import assert_same

pytestmark = pytest.mark.filterwarnings("ignore::tdecg_opt.AccuracyWarning")
FREE = td.DoubleGaussian(0, 0)
FLIPPED = td.Model((1, 1), protocol=td.Protocol(strength=[td.Hold(0.5), -8]))
COARSE = {"basis": 6, "stepper": td.WMethod(1e-2)}  # whose steps are not taken again
WALKED = td.MonteCarlo(1024, ansatz=1)


@pytest.fixture(scope="module")
def lost():
    """Six Gaussians follow the release, but not the flip of the potential at t = 0.5."""
    return td.simulate(FLIPPED, [0, 0.4, 0.6], **COARSE)


def test_what_follows_the_last_trusted_time_is_nan(lost):
    assert lost.accuracy.trusted_until == 0.4
    for name in ("aspect_ratio", "width_x", "momentum_width_y"):
        assert np.isnan([getattr(lost, name), lost.error(name)]).tolist() == [[0, 0, 1]] * 2
    assert np.isfinite(td.widths(lost.states[1])).all()
    with pytest.raises(td.InputError, match="cannot be trusted"):
        td.density(lost.states[2], [0], [0])
    with pytest.raises(td.ConvergenceError, match="cannot be trusted"):
        td.echo(lost)


def test_the_reason_goes_wherever_the_numbers_go(lost, tmp_path):
    lost.save(tmp_path / "run.h5")
    again = td.load(tmp_path / "run.h5")
    assert_same(again, lost)
    texts = str(again), json.dumps(again.as_dict()["warnings"]), again.to_xarray().attrs["warnings"]
    assert all("cannot be trusted after t = 0.4" in text for text in texts)
    found = td.sensitivity(FLIPPED, [0.4, 0.6], "omega_x", **COARSE)
    assert np.isnan(found.jacobian()[:, 0]).tolist() == [0, 1] and "trusted" in str(found)


@pytest.mark.parametrize("transform", [jax.grad, jax.jacfwd])
def test_it_has_no_slope_either(transform):
    def width(trap, index):
        model = td.Model((1, 1), trap, td.Scattering(sigma=0.1), FLIPPED.protocol)
        return td.simulate(model, [0.4, 0.6], **COARSE).width_x[index]

    early, late = (transform(width)(FLIPPED.trap, index).omega_x for index in (0, 1))
    assert early < 0 and np.isnan(late)


def test_no_fit_and_no_surface_is_built_on_it():
    with pytest.raises(td.ConvergenceError, match="cannot be trusted"):
        td.fit([td.MeasuredWidth((1, 1), 0.6, "width_x", 1.0, 0.1)], FLIPPED, "omega_x", **COARSE)
    with pytest.raises(td.ConvergenceError, match="cannot be trusted"):
        td.build_surface(FLIPPED, {"omega_x": (0.6, 0.7)}, [1], [0, 0.2, 0.4, 0.6], **COARSE)


def test_a_failed_adjoint_is_nan_and_by_default_is_replaced(monkeypatch):
    def slopes(rule):
        def width(trap):
            return td.simulate(td.Model((1, 1), trap, FREE), [2.0], 1, derivative=rule).width_x[0]

        return jax.grad(width)(td.Trap(1.0, 1.1)).omega_x

    monkeypatch.setattr(gradient, "LEAST_ECHO", 2.0)
    with pytest.warns(td.AccuracyWarning, match="a gradient is NaN"):
        assert np.isnan(slopes(td.Adjoint()))
    assert slopes(None) == approx(3 / 40**0.5, rel=1e-2)


@pytest.mark.parametrize("frequencies", [(1, 1), (3, 3), (1, 1, 1), (1, 1, 2)])
def test_twins_are_averaged(frequencies):
    """The second atom of spin up has one quantum, in any of the weakest directions."""
    model, times = td.Model((2, 1), td.Trap(*frequencies), FREE), np.array([0, 0.7])
    run, twins = td.simulate(model, times, basis=2), frequencies.count(frequencies[0])
    square = (1.5 + 1 / twins) / 3 / frequencies[0] * (1 + (frequencies[0] * times) ** 2)
    for name in ("width_x", "width_y"):
        assert np.all(np.abs(getattr(run, name) - square**0.5) < 2 * run.error(name) + 1e-4)
    assert np.abs(run.aspect_ratio - 1).max() < 1e-15 and "mean over its members" in str(run)
    member = td.ground_state(td.Model((2, 1), model.trap, FREE, parity="x"), basis=2)
    assert member.aspect_ratio == approx(
        (5 / 3) ** 0.5, abs=2 * float(member.error("aspect_ratio"))
    )


def test_twins_that_a_protocol_tells_apart_are_refused():
    model = td.Model((2, 1), td.Trap(1, 1), FREE, td.Protocol(omega_x=0))
    with pytest.raises(td.InputError, match="degenerate"):
        td.simulate(model, [1], basis=2)


def test_a_level_is_averaged_over_its_twins():
    ground = td.ground_state(td.Model((1, 1), td.Trap(1, 1), td.Scattering(3), level=1), basis=9)
    assert ground.model.rivals and ground.aspect_ratio == 1


def test_an_open_shell_in_a_round_trap_is_round():
    ground = td.ground_state(td.Model((2, 2), td.Trap(2, 2), FREE), method=WALKED)
    assert ground.aspect_ratio == 1
    assert abs(ground.width_x - (0.75 / 2) ** 0.5) < 2 * ground.error("width_x")


def test_a_degeneracy_that_no_symmetry_settles_leaves_only_the_energy():
    ground = td.ground_state(td.Model((3, 3), td.Trap(1, 2), FREE), method=WALKED)
    assert ground.total_energy == approx(15, abs=1e-3)
    assert np.isnan([ground.width_x, ground.aspect_ratio]).all() and "degenera" in ground.doubts[0]


def test_levels_that_may_be_out_of_order_are_nan():
    found = td.spectrum(td.Model((2, 2)), 3, basis=3)
    assert np.isnan(found.total_energy[-1]) and "larger basis" in found.as_dict()["warnings"][0]


@pytest.mark.parametrize(
    ("model", "times", "options"),
    [
        (td.Model((1, 1)), [1], {"method": td.MonteCarlo(step=1e-9)}),
        (td.Model((1, 1)), [1], {"stepper": td.Euler(1e-9)}),
        (td.Model((1, 1)), np.linspace(0, 1, 100_000), {}),
        *(
            (td.Model((1, 1), protocol=td.Protocol(trap=stage)), [time], {"method": method})
            for stage, time in ((td.Hold(), 9e5), (td.Modulate(0.1, 1e7), 1), (td.Quench(1e8), 1))
            for method in (None, WALKED)
        ),
    ],
)
def test_endless_work_is_refused_before_it_begins(model, times, options):
    with pytest.raises(td.InputError, match=r"limit|up to"):
        td.simulate(model, times, progress=lambda *_: pytest.fail("it has begun"), **options)
    with pytest.raises(td.InputError, match=r"limit|up to"):
        td.estimate(model, times, **options)
