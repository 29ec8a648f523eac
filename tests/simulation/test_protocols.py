"""Driven runs against the scaling solution, and against the two-atom solver in a box."""

import dataclasses
import warnings

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import curve_fit

import tdecg_opt as td
from tests.approx import approx
from tests.two_atoms_in_a_box import Box

pytestmark = pytest.mark.filterwarnings("error::tdecg_opt.AccuracyWarning")
TRAP = np.array([0.615, 1.63])
TIMES = [0.0, 0.4, 1.0, 1.7, 3.0]


class Kicks(td.Stage):
    """A decay, with a jump that it does not announce."""

    rate: float

    def __call__(self, time, start):
        return start * jnp.exp(-self.rate * time) * jnp.where(time > 1.2345, 1.5, 1)


# Each protocol, and its frequencies as written out by hand.
COURSES = {
    "release": (td.Protocol(), lambda t: 0 * TRAP),
    "hold": (td.Protocol(trap=[td.Hold(1), 0]), lambda t: TRAP * (t < 1)),
    "quench": (td.Protocol(omega_x=2, omega_y=0.5), lambda t: np.array([2, 0.5])),
    "ramp": (
        td.Protocol(omega_x=td.Ramp(1.5, 2), omega_y=td.Ramp(0, 1, smooth=True)),
        lambda t: [np.interp(t, [0, 2], [0.615, 1.5]), 1.63 * np.cos(np.pi / 2 * min(t, 1)) ** 2],
    ),
    "modulate": (
        td.Protocol(trap=td.Modulate(0.3, 3.3)),
        lambda t: TRAP * (1 + 0.3 * np.sin(3.3 * t)),
    ),
    "through": (
        td.Protocol(trap=td.Through([0.5, 2], [2, 0.1])),
        lambda t: TRAP * np.interp(t, [0, 0.5, 2], [1, 2, 0.1]),
    ),
    "own": (
        td.Protocol(trap=Kicks(0.4)),
        lambda t: TRAP * np.exp(-0.4 * t) * (1.5 if t > 1.2345 else 1),
    ),
}


def ermakov(frequencies):
    """b″ + ω² b = ω₀²/b³ at the TIMES: b and b′, with a row for each direction."""

    def rates(t, y):
        return np.append(y[2:], TRAP**2 / y[:2] ** 3 - np.square(frequencies(t)) * y[:2])

    found = solve_ivp(rates, (0, 3), [1, 1, 0, 0], "DOP853", TIMES, rtol=1e-12, atol=1e-12)
    return found.y[:2], found.y[2:]


@pytest.mark.parametrize("name", COURSES)
@pytest.mark.parametrize("u0", [0, 1e-9], ids=["exact", "stepped"])
def test_without_interaction_the_cloud_scales(name, u0):
    protocol, frequencies = COURSES[name]
    model = td.Model((1, 1), None, td.DoubleGaussian(u0, 0), protocol)
    run = td.simulate(model, TIMES, basis=1, stepper=td.WMethod(1e-7) if u0 else None)
    scale, rate = ermakov(frequencies)
    omega = TRAP[:, None]
    assert (run.accuracy.steps[-1] > 0) == (u0 > 0)
    np.testing.assert_allclose([run.width_x, run.width_y], scale / np.sqrt(2 * omega), rtol=1e-6)
    momenta = np.sqrt((omega**2 / scale**2 + rate**2) / (2 * omega))
    np.testing.assert_allclose([run.momentum_width_x, run.momentum_width_y], momenta, rtol=1e-6)


def test_switching_the_interaction_off_images_the_momenta():
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "aspect_ratio has an error")  # the basis is small
        run = td.simulate(td.Model((2, 2), protocol=td.Protocol(strength=0)), [0, 2, 40], basis=8)
    for space, momentum in (("width_x", "momentum_width_x"), ("width_y", "momentum_width_y")):
        size, speed = getattr(run, space), getattr(run, momentum)
        np.testing.assert_allclose(speed, speed[0], rtol=1e-7)
        np.testing.assert_allclose(size**2, size[0] ** 2 + (speed[0] * run.times) ** 2, rtol=1e-7)
    wanted = run.momentum_width_x[0] / run.momentum_width_y[0]
    assert run.asymptotic_aspect_ratio == approx(float(wanted), rel=1e-6)


@pytest.mark.slow
def test_exact_and_stepped_pieces_give_the_same_state_and_phase():
    trap = [td.Ramp(2, 1), td.Hold(2), 0.5]  # long enough for the roots to wind
    # By default the steps and ε each turn the phase by 1e-3, in opposite senses.
    finely = {"stepper": td.WMethod(3e-7), "regularisation": td.Tikhonov(1e-12)}
    models = [td.Model((1, 1), protocol=td.Protocol(trap=trap, strength=off)) for off in (0, 1e-9)]
    states = [td.simulate(model, [3.5], 4, **finely).states[0] for model in models]
    assert td.overlap(*states) == approx(1, abs=1e-4)


@pytest.mark.slow
def test_a_held_ground_state_only_turns_its_phase():
    run = td.simulate(td.Model((1, 1), protocol=td.Protocol(trap=[td.Hold(2), 0])), [0, 2, 14])
    phase = np.exp(-2j * run.relative_energy)
    assert td.overlap(*run.states[:2]) == approx(phase, abs=1e-5)
    plain = td.simulate(td.Model((1, 1)), [12])
    assert run.width_x[-1] == approx(float(plain.width_x[0]), rel=2e-4)
    assert run.asymptotic_aspect_ratio == approx(float(plain.asymptotic_aspect_ratio), rel=1e-3)


class Oracle:
    """The box's matrices in the eigenstates of the first Hamiltonian, and the centre of mass."""

    def __init__(self, model, **size):
        self.trap, potential = np.asarray(model.trap.frequencies), model.potential()
        box = Box(lambda r: np.asarray(potential(r)), **size)
        # Only the s wave reaches the potential's range, and needs high energies.
        is_kept = (np.arange(len(box.levels)) < box.radial[0].shape[1]) | (box.levels < 100)
        wells = [box.matrix(lambda x, y, s=s: np.exp(-(x**2 + y**2) / s)) for s in (0.02, 0.08)]
        kept = np.ix_(is_kept, is_kept)
        self.levels, modes = np.linalg.eigh(box.hamiltonian(self.trap)[kept])
        self.parts = np.array([modes.T @ part[kept] @ modes for part in (*box.squares, *wells)])
        nodes = np.linspace(0.5, 1.2, 6)
        models = [td.Model((1, 1), model.trap, td.Scattering(node)) for node in nodes]
        self.strengths = np.polyfit(nodes, [each.potential().terms()[0] for each in models], 5)

    def widths(self, frequencies, ln_kf_a, times):
        levels, parts, strengths = self.levels, self.parts, self.strengths

        def rates(t, y):
            state, centre, momentum = y[:-4] * np.exp(-1j * levels * t), y[-4:-2], y[-2:]
            squares = np.square(frequencies(t))
            wells = np.polyval(strengths, ln_kf_a(t)) - np.polyval(strengths, 1.15)
            changes = np.append((squares - self.trap**2) / 4, wells)
            pushed = changes @ (parts @ state.view(float).reshape(-1, 2)).view(complex)[..., 0]
            turned = -1j * np.exp(1j * levels * t) * pushed
            return np.concatenate([turned, momentum, -squares * centre])

        start = np.concatenate([np.arange(len(levels)) == 0, [1, 1], 1j * self.trap])
        found = solve_ivp(rates, (0, times[-1]), start, t_eval=times, rtol=1e-6, atol=1e-6).y
        states = found[:-4] * np.exp(-1j * np.outer(levels, times))
        relative = (states.conj() * (parts[:2] @ states)).sum(axis=1).real
        return np.sqrt(relative / 4 + abs(found[-4:-2]) ** 2 / (4 * self.trap[:, None]))


@pytest.mark.slow
def test_driven_atoms_and_their_gradients_agree_with_the_exact_solver():
    oracle, times = Oracle(td.Model((1, 1)), radius=11.5, waves=7, top=1500.0), [0.5, 1.0, 1.5]

    def widths(numbers):
        depth, to, duration = numbers
        protocol = td.Protocol(trap=td.Modulate(depth, 2.5), ln_kf_a=td.Ramp(to, duration))
        run = td.simulate(td.Model((1, 1), protocol=protocol), times, basis=12)
        found = jnp.stack([run.width_x, run.width_y])
        return found, found

    def exact(numbers):
        depth, to, duration = numbers
        return oracle.widths(
            lambda t: TRAP * (1 + depth * np.sin(2.5 * t)),
            lambda t: np.interp(t, [0, duration], [1.15, to]),
            times,
        )

    point = np.array([0.2, 0.6, 1.2])
    slopes, found = jax.jacfwd(widths, has_aux=True)(point)
    np.testing.assert_allclose(found, exact(point), rtol=1e-3)
    for slope, step in zip(np.moveaxis(slopes, -1, 0), 0.01 * np.eye(3), strict=True):
        wanted = (exact(point + step) - exact(point - step)) / 0.02
        np.testing.assert_allclose(slope[:, -1], wanted[:, -1], rtol=0.05)


def test_quenches_of_trap_and_interaction_agree_with_the_exact_solver():
    protocol = td.Protocol(trap=[1.3, td.Hold(0.5), 0], ln_kf_a=[td.Hold(0.3), 0.7])
    model, times = td.Model((1, 1), td.Trap(1, 1), protocol=protocol), [0.5, 1.0]
    oracle = Oracle(model, radius=32.5, waves=1, top=1500.0)  # a jump throws fast atoms far
    wanted = oracle.widths(
        lambda t: np.full(2, 1.3 * (t < 0.5)), lambda t: 1.15 if t < 0.3 else 0.7, times
    )
    np.testing.assert_allclose(td.simulate(model, times, basis=12).width_x, wanted[0], rtol=1e-3)


def breathing(potential, basis):
    """The frequency of the relative motion's breathing, after a quench of 0.5% to ω = 1."""
    times = np.linspace(0, 6, 25)
    model = td.Model((1, 1), td.Trap(1.005, 1.005), potential, td.Protocol(omega_x=1, omega_y=1))
    run = td.simulate(model, times, basis)
    signal = np.asarray(run.width_x) ** 2 - [0.25 / state.centre[0].real for state in run.states]

    def wave(t, mean, amplitude, frequency):
        return mean + amplitude * np.cos(frequency * t)

    return curve_fit(wave, times, signal, (signal.mean(), -np.ptp(signal) / 2, 2.1))[0][2]


@pytest.mark.slow
def test_a_weak_quench_gives_the_breathing_frequency():
    potential = td.Model((1, 1), td.Trap(1, 1)).potential()
    levels = Box(lambda r: np.asarray(potential(r)), waves=1).spectrum([1, 1])[0]
    assert abs(levels[1] - levels[0] - 2) > 0.05
    assert breathing(potential, 12) == approx(levels[1] - levels[0], abs=1e-3)
    assert breathing(td.DoubleGaussian(0, 0), 1) == approx(2, abs=1e-6)


@pytest.mark.slow
def test_an_interrupted_run_resumes_across_a_jump(tmp_path, monkeypatch):
    monkeypatch.setattr("tdecg_opt.runs.execution.checkpoints.SECONDS_BETWEEN_SAVES", -1.0)
    model = td.Model((1, 1), protocol=td.Protocol(trap=[td.Ramp(2, 0.5), 0]))

    def interrupt(stage, fraction):
        if stage == "expansion" and fraction > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        td.simulate(model, [1.0], 4, cache=tmp_path, progress=interrupt)
    resumed, whole = td.simulate(model, [1.0], 4, cache=tmp_path), td.simulate(model, [1.0], 4)
    np.testing.assert_allclose(resumed.width_x, whole.width_x, rtol=1e-12)
    other = dataclasses.replace(model, protocol=td.Protocol(trap=[td.Ramp(1.5, 0.5), 0]))
    assert td.simulate(other, [1.0], 4, cache=tmp_path).width_x > 1.05 * whole.width_x


@pytest.mark.parametrize("name", COURSES)
def test_a_saved_run_keeps_its_protocol(name, tmp_path):
    protocol, frequencies = COURSES[name]
    model = td.Model((1, 1), None, td.DoubleGaussian(0, 0), protocol)
    td.simulate(model, TIMES, basis=1).save(tmp_path / "run.h5")
    loaded = td.load(tmp_path / "run.h5").model
    for time in TIMES:
        np.testing.assert_allclose(loaded.frequencies(time), frequencies(time), atol=1e-6)


@pytest.mark.slow
def test_every_number_of_a_driven_model_has_a_slope_under_jit():
    def width(model):
        return td.simulate(model, [1.0], basis=1).width_x[0]

    protocol = td.Protocol(omega_x=[td.Hold(0.5), 0])
    slopes = jax.jit(jax.grad(width))(td.Model((1, 1), None, td.DoubleGaussian(0, 0), protocol))
    hold, quench = slopes.protocol.channels["omega_x"]
    wanted = -0.615 * 0.5 / 2 / np.sqrt((1 + (0.615 * 0.5) ** 2) / (2 * 0.615))
    assert hold.duration == approx(float(wanted), rel=1e-3)
    assert quench.to == approx(0, abs=1e-4)


@pytest.mark.parametrize(
    ("channels", "message"),
    [
        ({"u0": 1.0}, "cannot drive 'u0', only trap"),
        ({"trap": [td.Hold(), 0]}, "only the last stage of trap"),
        ({"trap": []}, "at least one stage"),
        ({"trap": np.sin}, "must be a subclass of Stage"),
        ({"trap": "off"}, "must be a number"),
        ({"omega_x": td.Ramp(-1, 1)}, "makes omega_x -"),
        ({"trap": Kicks(-1e4)}, "makes trap inf"),
        ({"sigma": -0.1}, "sigma must be positive"),
        ({"effective_range": 50}, "no double Gaussian"),
    ],
)
def test_a_bad_protocol_is_refused_before_the_ground_state(channels, message):
    def fail(stage, fraction):
        raise AssertionError(stage)

    with pytest.raises(td.InputError, match=message):
        td.simulate(td.Model((3, 3), protocol=td.Protocol(**channels)), [1.0], progress=fail)


def test_what_cannot_follow_a_protocol_says_so():
    model = td.Model((2, 2), protocol=td.Protocol(strength=0))
    with pytest.raises(td.InputError, match="protocol"):
        td.paper_surface()(model, [1.0])
    with pytest.raises(td.InputError, match="sudden release only"):
        td.sensitivity(model, [1.0], derivative=td.TrueTangent())
