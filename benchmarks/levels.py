"""What a spectrum costs, beside a ground state."""

import tdecg_opt as td

from .timing import seconds, show


def levels(unit: float) -> None:
    """Six levels over all parities, against the ground state"""
    plane, line = td.Model((2, 2)), td.Model((2, 2), td.Trap(1), td.Contact(-0.5))
    for name, model in (("2+2 in the plane", plane), ("2+2 on a line", line)):
        td.ground_state(model)  # which compiles
        ground = seconds(lambda: td.ground_state(model))  # noqa: B023
        six = seconds(lambda: td.spectrum(model, 6))  # noqa: B023
        show(f"{name}: the ground state", ground, unit)
        show(f"{name}: six levels", six, unit, f"{six / ground:.1f} times as long")
