"""The default stepper against RKF45, on the same kernel and from the same ground state."""

import tempfile

import tdecg_opt as td

from .timing import seconds, show


def compare(model: td.Model, basis: int, end: float, unit: float) -> None:
    """Prints each ratio and drift too, to show that the accuracy is alike."""
    with tempfile.TemporaryDirectory() as cache:
        for stepper in (td.WMethod(), td.RKF45(1e-5)):
            runs: list[td.Run] = []

            def expand(
                end: float, stepper: td.WMethod | td.RKF45 = stepper, runs: list = runs
            ) -> None:
                runs.append(td.simulate(model, [end], basis, stepper=stepper, cache=cache))

            expand(1e-3)  # compiles, and leaves the ground state in the cache
            taken, run = seconds(lambda: expand(end)), runs[-1]
            note = (
                f"ratio {run.aspect_ratio[0]:.4f}, drift {run.energy_drift:.0e}, "
                f"{run.accuracy.steps[0]} steps"
            )
            name = f"{model.label}, {basis} Gaussians, t = {end:g}, {type(stepper).__name__}"
            show(name, taken, unit, note)


def steppers(unit: float) -> None:
    """The W-method against RKF45"""
    compare(td.Model((2, 2), None, td.Model((2, 2)).potential()), 20, 30.0, unit)
    compare(td.Model((3, 3), None, td.Model((3, 3)).potential()), 48, 1.0, unit)
