"""The verbs: `ground_state`, `simulate`, `observe` and `estimate`."""

import os
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, TypeVar, Unpack

from .._support.checks import check_type
from .._support.tracing import is_traced
from ..gaussians.integrals import Kernel
from ..gaussians.solvers import Equations, Regularisation, Stepper
from ..model import Model
from ..runs import (
    Automatic,
    Cost,
    Derivative,
    GroundState,
    Method,
    Pipeline,
    Report,
    Run,
    Times,
    checked_times,
    job_for,
    times_for,
)
from .options import EstimateOptions, GroundOptions, ObserveOptions

T = TypeVar("T")


def simulate(
    model: Model,
    times: Times,
    basis: int | None = None,
    seed: int = 0,
    *,
    method: Method | None = None,
    start: GroundState | None = None,
    stepper: Stepper | None = None,
    regularisation: Regularisation | None = None,
    equations: Equations | None = None,
    derivative: Derivative | None = None,
    kernel: Kernel | None = None,
    cache: str | os.PathLike | None = None,
    executor: Executor | None = None,
    progress: bool | Report = False,
) -> Run:
    """Calibrate, find the trapped ground state, release it at t = 0, and follow the expansion.

    It works under `jax.jit`, `jax.grad`, `jax.jacfwd` and `jax.vmap`, with respect to every number
    in the model, and to the times.

    Args:
        model: the atoms, the trap and the interaction; and a protocol, in place of the release.
        times: at which to keep the state, rising and not negative. They are in 1/ω; or like
            "50us", if the model has a `Lab`.
        method: how to solve it: `CorrelatedGaussians(...)`, or `MonteCarlo(...)`, which is the
            default from eight atoms on if it takes the model.
        seed: of the method. The same seed gives the same result.
        basis: this and the next five are short forms for the options of `CorrelatedGaussians`.
        start: a ground state whose Gaussians the search grows on from.
        stepper: `WMethod()`, `RKF45()` or `Euler(step_size)`.
        regularisation: `Tikhonov(epsilon)` or `PseudoInverse(epsilon)`.
        equations: `Lagrangian()` or `McLachlan()`.
        kernel: `NativeKernel()` or `PortableKernel()`.
        derivative: the rule behind JAX's derivatives: `Automatic()`, which chooses between
            `Adjoint()` and `CentralDifference()`; or `TrueTangent()`.
        cache: a folder for checkpoints. The same call then resumes, or returns at once if it ended.
        executor: runs the sides of a difference or an adjoint in parallel; see `local_processes`.
        progress: True for bars on standard error, and for six atoms or more an `estimate` first;
            or a function of a stage's name and fraction.

    Raises:
        InputError: for bad input, before any long calculation.
        ConvergenceError: if the steps stall. A number that cannot be trusted is NaN, and the
            result's `doubts` say why.

    >>> import tdecg_opt as td
    >>> run = td.simulate(td.Model(atoms=(1, 1)), times=[0, 1, 5])
    >>> print(*run.aspect_ratio)
    1.503 0.962 0.676
    """
    return observe(
        _itself,
        model,
        times_for(model, times),
        basis=basis,
        seed=seed,
        method=method,
        start=start,
        stepper=stepper,
        regularisation=regularisation,
        equations=equations,
        derivative=derivative,
        kernel=kernel,
        cache=cache,
        executor=executor,
        progress=progress,
    )


def ground_state(
    model: Model, basis: int | None = None, seed: int = 0, **options: Unpack[GroundOptions]
) -> GroundState:
    """The trapped ground state, by imaginary time. The options are `simulate`'s.

    If the model names a `level`, it is that state. A `fidelity` does not change it.

    >>> import tdecg_opt as td
    >>> print(td.ground_state(td.Model(atoms=(1, 1))).relative_energy)
    0.156053
    """
    return observe(_itself, model, None, basis=basis, seed=seed, **options)


def observe(
    function: Callable[[Any], T],
    model: Model,
    times: Times | None,
    *,
    start: GroundState | None = None,
    derivative: Derivative | None = None,
    executor: Executor | None = None,
    progress: bool | Report = False,
    **options: Unpack[ObserveOptions],
) -> T:
    """`function(simulate(model, times, ...))`, with the derivative rule around the function.

    So anything that is computed from the states has a derivative in the model. If `times` is None,
    the function gets the `GroundState`.

    >>> import jax, tdecg_opt as td
    >>> def central_density(omega):
    ...     model = td.Model((1, 1), td.Trap(omega, omega), td.DoubleGaussian(0, 0))
    ...     return td.observe(lambda g: td.density(g.state, [0], [0])[0, 0], model, None, basis=1)
    >>> print(jax.grad(central_density)(1.0))  # the density is ω/π
    0.3183
    """
    job = job_for(model, is_moving=times is not None, start=start, **options)
    derivative = Automatic() if derivative is None else derivative
    check_type("derivative", derivative, Derivative, "Adjoint()")
    model = model.parts[0] if times is None else model
    checked = None if times is None else times_for(model, times)
    if not is_traced(checked):
        checked_times(checked, model)
    return Pipeline(job, function, derivative, executor, progress)(model, checked)


def estimate(
    model: Model,
    times: Times | None = None,
    basis: int | None = None,
    **options: Unpack[EstimateOptions],
) -> Cost:
    """What `simulate` would cost here; without times, `ground_state`. It takes seconds."""
    checked = checked_times(None if times is None else times_for(model, times))
    job = job_for(model, basis=basis, is_moving=times is not None, **options)
    job.check(model, checked)
    return job.estimate(model, checked)


def _itself(result: T) -> T:
    return result
