"""Times and frequencies with a unit, and results in the laboratory's."""

import json
import re

import hypothesis
import hypothesis.strategies as st
import jax
import numpy as np
import pytest

import tdecg_opt as td
from tdecg_opt.cli import main
from tdecg_opt.runs import times_for
from tests.approx import approx

LAB = td.Lab(1280, 3380)
MICROSECOND = 2e-6 * np.pi * (1280 * 3380) ** 0.5  # in 1/ω
FREE = td.Model((1, 1), LAB, td.DoubleGaussian(0, 0))


def free_width(hertz, seconds):
    """In µm, from nothing but SI constants."""
    omega, mass = 2 * np.pi * hertz, 6.0151228874 * 1.66053907e-27
    return 1e6 * np.sqrt(1.054571817e-34 / (2 * mass * omega) * (1 + (omega * seconds) ** 2))


@pytest.fixture(scope="module")
def run():
    return td.simulate(FREE, [0, "50us", "0.3 ms"], basis=1)


@hypothesis.given(
    st.floats(1e-3, 1e3),
    st.sampled_from([("us", 1), (" µs", 1), ("μs", 1), ("ms", 1e3), (" s", 1e6), ("ns", 1e-3)]),
)
def test_every_spelling_of_a_time(number, unit):
    found = times_for(FREE, [0, f"{number!r}{unit[0]}", "inf"])
    assert found.tolist() == [0, approx(number * unit[1] * MICROSECOND), np.inf]


@pytest.mark.parametrize(
    ("model", "times", "cause"),
    [
        (td.Model((1, 1), LAB.trap), ["50us"], r"Model\(atoms, lab"),
        (FREE, ["50", "150", "300us"], "50 has none"),
        (FREE, [50, "300us"], "50 has none"),
        (FREE, ["50um"], "µs, ms or s, not '50um'"),
        (FREE, ["50 usec later"], "must be a number"),
        (FREE, ["0.3ms", "50us"], "increasing"),
    ],
)
def test_what_is_unclear_is_refused(model, times, cause):
    with pytest.raises(td.InputError, match=cause):
        td.simulate(model, times, basis=1)


def test_a_run_shows_micrometres(run):
    seconds, found = np.array([0, 50e-6, 300e-6]), run.as_dict()
    np.testing.assert_allclose(found["times_us"], 1e6 * seconds)
    np.testing.assert_allclose(found["times"], 1e6 * seconds * MICROSECOND)
    np.testing.assert_allclose(found["width_x_um"], free_width(1280, seconds), rtol=1e-6)
    np.testing.assert_allclose(found["momentum_width_y_per_um"], 0.5 / free_width(3380, 0), 1e-5)
    assert run.ground.as_dict()["total_energy_hz"] == approx(1280 + 3380)
    assert all(text in str(run) for text in ("time (1/ω)", "time (µs)", "width_x (µm)", "(Hz)"))
    assert float(run.to_xarray().width_y.sel(time=300, method="nearest")) == approx(
        free_width(3380, 300e-6), rel=1e-6
    )
    ax = td.plot.widths(run)
    assert "µs" in ax.get_xlabel() and "µm" in ax.get_ylabel()
    np.testing.assert_allclose(ax.lines[0].get_xydata().T, [1e6 * seconds, found["width_x_um"]])


def test_a_file_keeps_the_lab(run, tmp_path):
    run.save(tmp_path / "run.h5")
    assert str(td.load(tmp_path / "run.h5")) == str(run)


def test_the_trap_alone_knows_no_lab():
    """So models of different laboratories can still be stacked for vmap."""
    first, second = (td.Model((1, 1), td.Lab(1000, f).trap) for f in (2000, 3000))
    assert jax.tree.structure(first) == jax.tree.structure(second)


def test_stages_with_units(tmp_path):
    class Decay(td.Stage):
        duration: str

        def __call__(self, time, start):
            return start * (1 - time / self.duration)

    (tmp_path / "a.toml").write_text('trap = {kind = "ramp", to = 0, duration = "0.1ms"}')
    for stage in (td.Ramp(0, "100us"), td.Through([0, "100us"], [1, 0]), Decay("100us")):
        for protocol in (td.Protocol(trap=stage), td.read_protocol(tmp_path / "a.toml")):
            model = td.Model((1, 1), LAB, protocol=protocol)
            assert model.channels("25us")["trap"] == approx(0.75)
            assert model.protocol.duration == approx(100 * MICROSECOND)
    shaken = td.Protocol(trap=[td.Hold("1ms"), td.Modulate(0.1, "5kHz")])
    assert td.Model((1, 1), LAB, protocol=shaken).channels("1050us")["trap"] == approx(1.1)
    with pytest.raises(td.InputError, match="trap in Hz"):
        td.Model((1, 1), protocol=shaken)


@pytest.mark.parametrize("duration", ["-5us", "5kHz", "soon"])
def test_a_bad_duration_is_refused_at_once(duration):
    with pytest.raises(td.InputError, match="duration"):
        td.Hold(duration)


def test_a_fit_and_a_sensitivity_in_the_lab():
    model, surface = td.Model((2, 2), LAB, LAB.at_field(700, (1, 3), 7400)), td.any_trap_surface()
    found = td.sensitivity(model, ["100us", "400us"], "field")
    widths, length = found.value("width_x"), 1e6 * LAB.length_unit
    table = found.to_xarray().sel(quantity="width_x")
    np.testing.assert_allclose([table.time, table.value], [[100, 400], length * widths])
    np.testing.assert_allclose(found.as_dict()["width_x_um"]["value"], length * widths)
    assert "time (µs)" in str(td.fisher(found, 0.01))

    synthetic = [
        td.MeasuredWidth((2, 2), time, "width_x", float(width), 0.01)
        for time, width in zip(["100us", "0.4ms"], widths, strict=True)
    ]
    fit = td.fit(synthetic, model, "omega_x", bounds={"omega_x": ("1.1kHz", "1500Hz")})
    assert fit.as_dict()["lab_parameters"]["omega_x_hz"]["value"] == approx(1280, rel=1e-3)
    assert "width_x (µm)" in str(fit) and " Hz, or " in str(fit)
    np.testing.assert_allclose(td.plot.fit(fit).lines[0].get_xydata().T, [[100, 400], table.value])
    assert surface(model, ["400us"], "width_x")[0] == approx(widths[1])
    with_lab, without = td.Model((1, 1), td.Model().trap, lab=LAB), td.Model((1, 1))
    assert td.paper_surface()(with_lab, [5.0]) == td.paper_surface()(without, [5.0])


@pytest.mark.parametrize(
    "command",
    [
        "expand --potential 0,0,0.1 --basis 1",
        "converge --potential 0,0,0.1 --bases 1 --seeds 0,1 --epsilons 1e-8",
        "sensitivity --surface any-trap",
    ],
)
def test_commands_take_units(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(f"{command} --atoms 1+1 --trap-hz 1280,3380 --times 0,50us --json".split())
    found = json.loads(capsys.readouterr().out)
    assert found.get("1+1", found)["times_us"] == [0, approx(50)]
    assert "width_x_um" in found.get("1+1", found)


def test_late_bare_times_beside_a_lab_are_refused(capsys):
    command = ["sensitivity", "--atoms", "2+2", "--trap-hz", "1280,3380", "--times"]
    with pytest.raises(SystemExit, match="2"):
        main([*command, "50,150,300"])
    with pytest.raises(SystemExit, match="0"):
        main([*command, "50/omega,300/omega"])
    output, errors = capsys.readouterr()
    assert "write 300us" in errors and "time (1/ω)" in output and "time (µs)" in output


def test_a_design_takes_and_shows_microseconds():
    model = td.Model((1, 1), LAB, protocol=td.Protocol(trap=[td.Hold("30us"), 0]))
    found = td.design(
        lambda own: own.protocol.duration, model, {"trap[0].duration": ("10us", "0.08ms")}
    )
    assert found.value == approx(80 * MICROSECOND)
    assert re.search(r"duration \(µs\) +30 +80 +10 +80", str(found))


def test_values_of_channels_and_a_depth_may_have_units():
    lab = td.Lab(1000, 4000)
    protocol = td.Protocol(
        omega_x=[td.Quench("200Hz"), td.Through(["10us", "20us"], ["1kHz", "2kHz"])],
        depth=td.Ramp("10kHz", "30us"),
        binding_energy=td.Modulate("50Hz", "4kHz"),
    )
    trap = td.Tweezer(0.5, 2, depth="30kHz")
    model = td.Model((1, 1), trap, lab.with_binding(500, 8000), protocol, lab=lab)
    assert model.trap.depth == approx(15) and model.channels("30us")["depth"] == approx(5)
    assert [model.frequencies(t)[0] for t in (0, "20us")] == approx([0.1, 1])
    assert model.protocol.channels["binding_energy"][0].amplitude == approx(50)
    with pytest.raises(td.InputError, match="ln_kf_a must be a number without a unit"):
        td.Model((1, 1), lab, protocol=td.Protocol(ln_kf_a="200Hz"))
    with pytest.raises(td.InputError, match="needs the trap in Hz"):
        td.Model((1, 1), trap)


@pytest.mark.parametrize("mode", [jax.jacfwd, jax.jacrev])
@pytest.mark.parametrize("is_simulated", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_slope_may_be_in_hertz_and_gauss(mode, is_simulated):
    def ratio(numbers):
        lab = td.Lab(numbers[0], 3380)
        model = td.Model((1, 1), lab, lab.at_field(numbers[1], (1, 3), numbers[2]))
        if is_simulated:
            return td.simulate(model, ["150us"]).aspect_ratio[0]
        return model.interaction_for({}).ln_kf_a

    point, steps = np.array([1280.0, 750.0, 7400.0]), np.array([10.0, 2.0, 100.0])
    true = [(ratio(point + h) - ratio(point - h)) / (2 * h.sum()) for h in np.diag(steps)]
    np.testing.assert_allclose(mode(ratio)(point), true, rtol=0.05 if is_simulated else 2e-3)
