"""The errors of a result, from the same calculation in the better half of its Gaussians.

The energy's variance says how much of that half's error the whole basis has left. docs/accuracy.md
gives the rule, and how often it holds.
"""

import contextlib
import dataclasses
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from ...errors import ConvergenceError
from ...model import Contact, Model, Potential
from ...runs import Checkpoint, Errors, GroundState, Run, quantities_of
from ..integrals import Kernel
from ..settings import Settings, filled_settings
from ..solvers import WMethod, pruned
from .preparation import measured_ground, problem_for, twin_offset

RELAXING_STEPS, MOST_STOPS, FINEST_TOLERANCE = 25, 12, 3e-4
LARGEST_SHARE, LEAST_SHARE_IF_DRIVEN = 0.4, 0.1
# Factors on the energy's extrapolation, and on the gaps to the half at t = 0.
OF_ENERGY, OF_START = 1.6, 0.8
# The gaps that grow in flight fall with this power of the share. Each kind has its own factor.
POWER, OF_FLIGHT = 0.4, {"aspect": 1.1, "width": 0.85, "momentum": 1.5}
# The half may err as the whole does, so the energy's error E, in ħω, sets the least relative ones.
# They go as E in the trap, and what a flight adds goes as √E, like the error of the wavefunction.
BY_ENERGY = {"aspect": 0.2, "width": 0.2, "momentum": 0.8}
BY_ROOT_OF_ENERGY = {"aspect": 0.1, "width": 0.085, "momentum": 0.5}
HALF_GROWN = 2.5  # the ωt at which a flight has added half of that
BY_STEPS = 0.25  # a width's relative error, over the stepper's tolerance
BY_DRIFT = 3.0  # and over the energy's drift, in ħω for each atom
OF_REST = 0.1  # the long-time ratio's error, over its distance from the last ratio
# Where there is no half to compare with, for each ħω of the residual up to a limit.
BY_RESIDUAL, LARGEST_RESIDUAL = {"aspect": 0.01, "width": 0.02, "momentum": 0.08}, 8.0
ROUNDING = 3e-7  # the least error, in ħω or relative


class Half(NamedTuple):
    """The ground state in half of the Gaussians, if there is one.

    Attributes:
        share: the error of the whole basis over that of the half.
        spread: the standard deviation of the energy, in the whole basis.
        run: its flight to the `stops_of` the times, unless that failed.
    """

    ground: GroundState | None
    share: float
    spread: float
    run: Run | None = None


def half_of(
    ground: GroundState, kernel: Kernel, checkpoint: Checkpoint, steps: int = RELAXING_STEPS
) -> Half:
    """The Gaussians whose loss would cost most, relaxed for some `steps`."""
    model, shapes = ground.model, np.asarray(ground.state.shapes.real)
    problem, kernel = problem_for(model, ground.potential, kernel), kernel.on(model.system)

    def variance(state: GroundState) -> float:
        weights, shapes = (np.array(x.real) for x in state.state.gaussians)
        shifted = problem.hamiltonian.minus(float(state.relative_energy) + twin_offset(model))
        (squares,) = kernel.numbers("squares", shapes, shapes, shifted)
        return abs(float(weights @ squares @ weights))

    whole = variance(ground)
    kept, weights = checkpoint.load((shapes[:0], np.zeros(0)))
    if len(shapes) > 1 and not len(kept):
        with contextlib.suppress(ConvergenceError):
            kept, spectrum, _ = pruned(problem, shapes, half_size(len(shapes)), steps)
            checkpoint.save((kept, weights := problem.weights(spectrum)))
    if not len(kept):
        return Half(None, LARGEST_SHARE, whole**0.5)
    known = ground.convergence, ground.seed
    half = measured_ground(model, ground.potential, kernel, weights, kept, *known)
    return Half(half, min(LARGEST_SHARE, whole / (variance(half) + 1e-300)), whole**0.5)


def half_size(basis: int) -> int:
    return (basis + 1) // 2


def half_settings(model: Model, settings: Settings) -> Settings:
    """The settings of the half, whose flight need not be as fine as the usual one."""
    usual = filled_settings(model, half_size(settings.basis), settings.seed, is_moving=False)
    stepper = WMethod(max(3 * usual.stepper.accuracy, FINEST_TOLERANCE))
    return dataclasses.replace(usual, stepper=stepper)


def ground_with_errors(ground: GroundState, half: Half) -> GroundState:
    frequency, names = float(ground.model.trap.mean_frequency), quantities_of(ground.model)
    if half.ground is None:
        energy = min(half.spread / 5, frequency * ground.model.system.total / 2)
        shares = _each(BY_RESIDUAL, names) * min(half.spread / frequency, LARGEST_RESIDUAL)
        contact = 0.0
    else:
        left = half.share / (1 - half.share)
        gain = abs(float(half.ground.relative_energy - ground.relative_energy))
        energy = min(OF_ENERGY * left * gain, half.spread)
        shares = OF_START * left * _pooled(_gaps(ground, half.ground, names), names)
        contact = OF_ENERGY * left * float(half.ground.contact - ground.contact)
    least = least_error(ground.model, ground.potential) / frequency + 10 ** (
        ground.lost_digits - 16
    )
    by_energy = _each(BY_ENERGY, names) * energy / (frequency + 2 * energy)
    shares = np.hypot(shares, by_energy + least)
    errors: dict[str, Any] = dict.fromkeys(Errors.ENERGIES, np.hypot(energy, least * frequency))
    # The contact is a slope of the interaction's energy, and so shares its relative error.
    missed = errors["relative_energy"] / np.hypot(
        ground.interaction_energy, errors["relative_energy"]
    )
    errors["contact"] = np.hypot(contact, missed * ground.contact)
    errors |= {name: x * getattr(ground, name) for name, x in zip(names, shares, strict=True)}
    return dataclasses.replace(ground, errors=Errors(errors))


def stops_of(times: np.ndarray) -> np.ndarray:
    """The indices of the few times at which the half is looked at."""
    return np.unique(np.linspace(0, len(times) - 1, MOST_STOPS).round().astype(int))


def run_with_errors(run: Run, half: Half) -> Run:
    ground, times, names = ground_with_errors(run.ground, half), run.times, quantities_of(run.model)
    frequency = float(run.model.trap.mean_frequency)
    start = np.array([ground.error(name) / getattr(ground, name) for name in names])
    steps = BY_STEPS * run.method.stepper.accuracy * np.minimum(frequency * times / 5, 1)
    energy = float(ground.error("relative_energy")) / frequency
    grown = np.maximum(
        _grown(run, half, names), _least_grown(energy, frequency * np.asarray(times), names)
    )
    drift = np.maximum.accumulate(np.abs(run.accuracy.energy_error)) / (
        frequency * run.model.system.total
    )
    shares = np.sqrt(
        start[:, None] ** 2 + grown**2 + np.asarray(steps) ** 2 + (BY_DRIFT * drift) ** 2
    )
    errors = {name: x * getattr(run, name) for name, x in zip(names, shares, strict=True)}
    if "aspect_ratio" in names:
        by_basis = 1.3 * shares[0, -1] * run.asymptotic_aspect_ratio
        by_rest = OF_REST * (run.asymptotic_aspect_ratio - run.aspect_ratio[-1])
        by_tail = jnp.hypot(run.accuracy.asymptotic_error, by_rest)
        errors["asymptotic_aspect_ratio"] = jnp.hypot(by_basis, by_tail)
    return dataclasses.replace(run, ground=ground, errors=Errors(errors))


def _grown(run: Run, half: Half, names: tuple[str, ...]) -> np.ndarray:
    """The relative errors that the flight adds. They never shrink, though the runs may cross."""
    times, model = np.asarray(run.times), run.model
    if half.run is not None:
        stops = stops_of(times)
        ratios = [np.asarray(getattr(run, n))[stops] / getattr(half.run, n) for n in names]
        gaps = np.log(ratios) - _gaps(run.ground, half.run.ground, names)[:, None]
        # The ground state says little of how well its Gaussians suit another interaction.
        is_driven = model.driven_numbers() or "strength" in getattr(model.protocol, "channels", ())
        share = max(half.share, LEAST_SHARE_IF_DRIVEN) if is_driven else half.share
        largest = np.maximum.accumulate(_pooled(gaps, names), axis=1)
        later = np.searchsorted(stops, np.arange(len(times)))
        return _each(OF_FLIGHT, names)[:, None] * share**POWER * largest[:, later]
    residual = np.fmax.accumulate(np.fmax(run.accuracy.residual, half.spread)) * (times > 0)
    limited = np.minimum(residual / float(model.trap.mean_frequency), LARGEST_RESIDUAL)
    return np.outer(_each(BY_RESIDUAL, names), limited)


def _least_grown(energy: float, times: np.ndarray, names: tuple[str, ...]) -> np.ndarray:
    """The least relative errors that a flight adds, from the energy's error, with ω = 1."""
    size = min(np.sqrt(energy * (1 + 4 * energy)), 3)
    return np.outer(size * _each(BY_ROOT_OF_ENERGY, names), times / (times + HALF_GROWN))


def _each(by_kind: dict[str, float], names: tuple[str, ...]) -> np.ndarray:
    return np.array([by_kind[name.partition("_")[0]] for name in names])


def _gaps(whole: GroundState, half: GroundState, names: tuple[str, ...]) -> np.ndarray:
    return np.log([getattr(whole, name) / getattr(half, name) for name in names])


def _pooled(gaps: np.ndarray, names: tuple[str, ...]) -> np.ndarray:
    """One gap may vanish by chance, so each gets the largest of its kind."""
    sizes = np.abs(gaps)
    kinds = np.array([name.partition("_")[0] for name in names])
    pooled = np.array([sizes[kinds == kind].max(axis=0) for kind in kinds])
    pooled[0] = np.maximum(pooled[0], 0.7 * sizes[kinds == "width"].max(axis=0))
    return pooled


def least_error(model: Model, potential: Potential) -> float:
    """The least error of an energy: rounding, and that of a `Contact`'s finite range."""
    frequency = float(model.trap.mean_frequency)
    g = float(potential.g) / frequency**0.5 if isinstance(potential, Contact) else 0.0
    of_range = float(np.prod(model.atoms)) * (3e-6 * min(abs(g), 1) + 1.2e-6 * min(g, 0) ** 4)
    return frequency * (ROUNDING + of_range)
