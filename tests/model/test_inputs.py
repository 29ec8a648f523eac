"""Numbers as users have them: as text, as quantities, or made for another laboratory."""

import astropy.units as u
import numpy as np
import pint
import pytest

import tdecg_opt as td
from tdecg_opt.runs import times_for, to_record
from tests.approx import approx

LAB = td.Lab(1280, 3380)


@pytest.fixture(params=[pint.UnitRegistry().Quantity, u.Quantity], ids=["pint", "astropy"])
def quantity(request):
    return request.param


def test_a_quantity_keeps_its_unit(quantity):
    model, wanted = td.Model((1, 1), LAB), np.array([5e-6, 15e-6]) / LAB.time_unit
    assert td.Lab(quantity(1.28, "kHz"), quantity(3380, "Hz")) == LAB
    for times in (quantity(np.array([5.0, 15]), "us"), [quantity(5, "us"), quantity(0.015, "ms")]):
        np.testing.assert_allclose(times_for(model, times), wanted)
    held = td.Model((1, 1), LAB, protocol=td.Protocol(trap=td.Hold(quantity(5, "us"))))
    assert held.protocol.duration == approx(wanted[0])
    made = LAB.at_field(quantity(70, "mT"), (1, 3), quantity(7.4, "kHz"))
    assert (made.field, made.omega_z) == approx((700, 7400 / LAB.frequency_unit))
    assert LAB.interaction(quantity(52.917721, "nm"), 7400).a3d == approx(1000)
    assert LAB.with_binding(quantity(0.7, "kHz"), 7400).binding_energy == approx(700)
    assert td.Measurement(2, quantity(5, "us"), 1.0, 0.1).time.endswith(" s")


@pytest.mark.parametrize(
    "call",
    [
        lambda q: td.Trap(q(1.28, "kHz"), q(3.38, "kHz")),
        lambda q: td.Lab(q(8042, "rad/s"), 3380),
        lambda q: td.Lab(q(3, "m"), 3380),
        lambda q: td.simulate(td.Model((1, 1)), q(np.array([5.0]), "us")),
        lambda q: td.MeasuredWidth((1, 1), 1.0, "width_x", q(3, "um"), q(0.1, "um")),
        lambda q: td.Model(protocol=td.Protocol(omega_x=td.Ramp(q(3, "kHz"), 1.0))),
    ],
)
def test_a_quantity_that_cannot_be_converted_is_refused(quantity, call):
    with pytest.raises(td.InputError, match=r"quantity|trap in Hz"):
        call(quantity)


@pytest.mark.parametrize(
    "made_in",
    [
        lambda lab: lab.with_binding(700, 7400),
        lambda lab: lab.at_field(720, (1, 3), 7400),
        lambda lab: lab.interaction(-9000, 7400),
    ],
)
def test_an_interaction_keeps_its_meaning_in_another_lab(made_in):
    other = td.Lab(2000, 5000)
    moved, own = (td.Model((1, 1), other, made_in(lab)).interaction_for({}) for lab in (LAB, other))
    assert to_record(moved) == approx(to_record(own))


def test_it_does_so_on_a_line_and_in_space():
    for labs, made_in in (
        ((td.Lab(900), td.Lab(1500, mass=40)), lambda lab: lab.interaction(300, 9e3)),
        (
            (td.Lab(9, 9, frequency_z=9), td.Lab(8, 7, frequency_z=5)),
            lambda x: x.scattering(-9e4, 9e3),
        ),
    ):
        moved, own = (td.Model((1, 1), labs[1], made_in(lab)).potential().terms() for lab in labs)
        np.testing.assert_allclose(moved, own)


def test_numbers_may_be_text_and_atoms_a_total():
    assert td.Lab("1280", "3380", "6.0151228874") == LAB
    typed = td.Model("2+2", td.Trap("0.615", "1.63"), td.Scattering("1.15", "-0.2"))
    assert repr(typed) == repr(td.Model(4)) == repr(td.Model((2, 2)))
    assert td.Measurement(4, "5", "0.9", "0.01") == td.Measurement("2+2", 5.0, 0.9, 0.01)
    assert td.MonteCarlo("512") == td.MonteCarlo(512)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("trap = " + "[" * 3000 + "]" * 3000, "nested"),
        ("trap = " + "{a = " * 3000 + "1" + "}" * 3000, "nested"),
        ("trap = [" + "{kind = 'hold', duration = 1}," * 600 + "]", "stages"),
        ("#" * 2_000_000, "larger"),
        (f"trap = {{kind = 'through', times = {[*range(6000)]}, values = {[1] * 6000}}}", "times"),
    ],
    ids=range(5),
)
def test_a_protocol_past_its_limits_is_refused(text, cause, tmp_path):
    (tmp_path / "protocol.toml").write_text(text)
    with pytest.raises(td.InputError, match=cause):
        td.read_protocol(tmp_path / "protocol.toml")
