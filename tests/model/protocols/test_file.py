import equinox as eqx
import pytest

import tdecg_opt as td

TEXT = """# A squeeze, at 2 µs or so
strength = 0
omega_y = {kind = "Modulate", amplitude = 0.1, frequency = 2}

[[trap]]
kind = "ramp"
to = 2
duration = 1.5
smooth = true

[[trap]]
kind = "through"
times = [1, 2]
values = [1, 0]
"""
PROTOCOL = td.Protocol(
    strength=0,
    omega_y=td.Modulate(0.1, 2),
    trap=[td.Ramp(2, 1.5, smooth=True), td.Through([1, 2], [1, 0])],
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_gives_its_protocol(encoding, newline, tmp_path):
    (tmp_path / "p.toml").write_text(TEXT, encoding, newline=newline)
    assert eqx.tree_equal(td.read_protocol(tmp_path / "p.toml"), PROTOCOL)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "names no channel"),
        ("trap = ", "not valid TOML.*line 1|not valid TOML.*end of"),
        ("trap = {to = 1}", "stage 1 of trap: its kind must be one of hold"),
        ('trap = [1, {kind = "ramp", to = 1}]', "stage 2 of trap: a ramp has the keys to, dur"),
        ('trap = {kind = "hold", for = 1}', "a hold has the keys duration"),
        ('trap = {kind = "hold", duration = -1}', "must be positive"),
        ('trap = {kind = "through", times = [2, 1], values = [0, 0]}', "must rise"),
        ("trap = nan", "must be finite"),
        ("trap = true", "must be a real number"),
        ("self = 1", "cannot drive 'self'"),
    ],
)
def test_a_bad_file_names_its_fault(text, message, tmp_path):
    (tmp_path / "p.toml").write_text(text)
    with pytest.raises(td.InputError, match=message):
        td.Model(protocol=td.read_protocol(tmp_path / "p.toml"))


def test_a_protocols_numbers_have_names():
    names = td.parameter_names(td.Model(protocol=PROTOCOL))
    assert names[5:8] == ["omega_y[0].amplitude", "omega_y[0].frequency", "strength[0].to"]
    assert names[-1] == "trap[1].values[1]"


def test_two_jumps_at_one_instant_are_refused(tmp_path):
    (tmp_path / "protocol.toml").write_text("trap = [0.5, 2]")
    with pytest.raises(td.InputError, match="trap has two jumps at one instant"):
        td.read_protocol(tmp_path / "protocol.toml")
