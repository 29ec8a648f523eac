import numpy as np
import pytest

import tdecg_opt as td
from tests.approx import approx

LONG_TIME = [td.Measurement((1, 1), np.inf, 0.65, 0.02)]


@pytest.mark.parametrize(
    "channels",
    [
        {"trap": td.Hold()},
        {"omega_x": 0},
        {"trap": [td.Hold(1), td.Ramp(0.5, 50)]},
        {"strength": td.Modulate(0.1, 2 * np.pi / 30)},
    ],
)
@pytest.mark.parametrize(
    "verb", [lambda model: td.fit(LONG_TIME, model), lambda model: td.sensitivity(model, [np.inf])]
)
def test_without_a_free_flight_there_is_no_long_time_limit(channels, verb):
    with pytest.raises(td.InputError, match="does not end in a free flight"):
        verb(td.Model((1, 1), protocol=td.Protocol(**channels)))


@pytest.mark.slow
def test_the_long_time_limit_waits_for_a_late_release():
    """An ideal gas stays in its ground state, and then flies to √(ω_x/ω_y)."""
    protocol = td.Protocol(trap=[td.Hold(40), 0])
    model = td.Model((1, 1), td.Trap(0.5, 2), td.DoubleGaussian(0, 0), protocol)
    found = td.sensitivity(model, [np.inf], "omega_x", basis=2)
    assert found.value()[0] == approx(0.5, rel=1e-5)
    assert found.jacobian()[0, 0] == approx(0.5, rel=1e-2)
