"""What a fit says before it goes from the stored surface to simulations."""

import warnings

from ...model import Model
from ...runs import duration, long_time, method_for
from ...simulation import estimate
from ..sensitivities.from_simulations import Simulator
from ..sensitivities.from_spectra import levels_for
from .problem import Problem

EVALUATIONS, CHECKS = 3, 3  # in a usual fit, and for its simulation's error


def announce(reason: str, problem: Problem, simulator: Simulator) -> None:
    def seconds(model: Model, last: float) -> float:
        times = (
            None if simulator.is_static else [long_time(model) if last == float("inf") else last]
        )
        cost = estimate(model, times, **simulator.options)
        levels = (
            levels_for(line.level for line in simulator.lines.values()) if simulator.lines else 0
        )
        return (1 + levels) * cost.ground_state + cost.steps * cost.step

    needs = problem.needs(problem.values)
    slopes = 0 if simulator.is_static else len(problem.simulated_names)
    if method_for(needs[0][0], simulator.options.get("method")).rough():
        runs = 2 + slopes  # the steps from afar add about one run with its slopes
    else:
        runs = EVALUATIONS * (1 + 2 * slopes)
    runs += CHECKS
    total = runs * sum(seconds(model, times[-1]) for model, times in needs)
    case = "atom number" + (" and set of conditions" if problem.measurements.conditions else "")
    warnings.warn(
        f"{reason}. So simulations take over: about {runs} runs for each {case}, which take "
        f"about {duration(total)} here",
        stacklevel=3,
    )
