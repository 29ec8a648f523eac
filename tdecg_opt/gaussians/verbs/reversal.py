"""A run taken back to its start, as a check."""

from typing import Any, Unpack

import jax.numpy as jnp

from ..._support.checks import check_type
from ...errors import ConvergenceError, InputError
from ...runs import Report, Run, job_for, reporter
from ..basis import Gaussians
from ..integrals import Operator
from ..observables import expectation, relative_overlap
from ..settings import kernel_of, numerical_settings
from ..solvers import Driven, Release, drive_of
from ..stages.expansion import motion_for
from ..stages.solver import machine_for
from .evolution import MotionOptions


def echo(run: Run, *, progress: bool | Report = False, **options: Unpack[MotionOptions]) -> float:
    """Run the last state back to t = 0, and give the modulus of its overlap with the first.

    The exact motion gives 1. Friction and the errors of the steps lower it, and most where the
    basis is too small for the state. It is no proof: a poor basis can retrace its own wrong way.

    Args:
        options: `stepper`, `regularisation`, `equations` and `kernel`; by default the run's own.

    >>> import tdecg_opt as td
    >>> print(echo(td.simulate(td.Model((1, 1)), [2.0])))
    1.0000
    """
    check_type("run", run, Run, "simulate(model, times)")
    if run.parts:
        raise InputError("a mixture has no echo: ask each of run.parts")
    model, potential, end = run.model, run.ground.potential, float(run.times[-1])
    if run.accuracy.doubt:
        raise ConvergenceError(f"there is no echo, since {run.accuracy.doubt}")
    kernel_of(run.method)  # refuse another method
    given: dict[str, Any] = {name: option for name, option in options.items() if option is not None}
    job = job_for(model, **(given if "method" in given else numerical_settings(run.method) | given))
    kernel = kernel_of(job.method).on(model.system)
    free = Operator.hamiltonian(potential, None, model.system.directions)
    course = Release(
        motion_for(free, job.settings, kernel), job.settings.stepper, model.trap.frequencies
    )
    if model.protocol is not None and end:
        pieces = [piece.reversed() for piece in drive_of(model, potential, end)[::-1]]
        course = Driven(course, [p._replace(start=end + p.start, end=end + p.end) for p in pieces])

    # H is real, so going back is going forward with the conjugate state.
    state = Gaussians(*map(jnp.conj, run.states[-1].gaussians))
    with (
        machine_for(model, job.settings.basis, kernel_of(job.method)),
        reporter(progress) as report,
    ):
        position = course.start(state, expectation(kernel, free, state))
        for position in course.follow(position, end):  # noqa: B020
            report("echo", float(position.time) / end)
    return float(abs(relative_overlap(kernel, run.ground.state.gaussians, position.state)))
