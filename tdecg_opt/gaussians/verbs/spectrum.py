"""The lowest levels of the relative motion, and how strongly a modulation reaches them."""

import dataclasses
import os
import warnings
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, Float

from ..._support.checks import check_type, whole_number
from ..._support.linear import product, refuse_second_order
from ..._support.summary import Section, Summarised, Table, joined, warnings_of, with_errors
from ..._support.tracing import is_traced, on_host
from ...errors import AccuracyWarning, InputError
from ...model import Model, check_limits, range_note
from ...model.amounts import printed, with_lab_keys
from ...model.preparation import MOST_LEVELS
from ...runs import Job, Method, Report, job_for, reporter
from ...runs.derivatives.pullback import calibration_row, channel_slopes, ground_jacobian
from ...runs.execution.memory import check_memory
from ..basis import State, centre_at
from ..integrals import Kernel
from ..method import CorrelatedGaussians
from ..settings import kernel_of, memory_needed
from ..solvers.ground.race import most_gaussians
from ..stages.levels import Levels, levels_of
from ..stages.solver import machine_for

ENERGIES = ("total_energy", "relative_energy", "excitation_energy")
LARGEST_ERROR = 0.1  # of a level, in ħω
PerLevel = Float[Array, " levels"]


class Spectrum(Summarised):
    """What `spectrum` returns. Each array and tuple has an entry for each level, lowest first.

    Attributes:
        relative_energy: with the trap on, and without the centre of mass. Each is an upper bound.
    """

    model: Model
    relative_energy: PerLevel
    _found: Levels
    basis: int = eqx.field(static=True)
    seed: int = eqx.field(static=True)

    @property
    def total_energy(self) -> PerLevel:
        """The energies with the centre of mass in its ground state."""
        return (
            self.relative_energy
            + sum(jax.tree.leaves(self.model.trap), jnp.zeros(()))[..., None] / 2
        )

    @property
    def excitation_energy(self) -> PerLevel:
        """Above the first level. A modulation at this frequency is resonant."""
        return self.relative_energy - self.relative_energy[..., :1]

    def error(self, quantity: str = "relative_energy") -> PerLevel:
        """The error of one of the three energies: about how far a level lies too high."""
        if quantity not in ENERGIES:
            raise InputError(f"quantity must be one of {', '.join(ENERGIES)}, not {quantity!r}")
        errors = self._found.energies - self._found.floors[..., :-1]
        if quantity != "excitation_energy":
            return errors
        return jnp.maximum(errors, errors[..., :1]).at[..., 0].set(0)  # both lie too high

    @property
    def parity(self) -> tuple[str, ...]:
        """The directions in which each is odd, as in "xy"; or "even"."""
        return tuple(map(self._plain("parity").parity, range(len(self.relative_energy))))

    @property
    def states(self) -> tuple[State, ...]:
        """The state of each level, for the observables and for `evolve`."""
        found = self._plain("states", self.model)
        centre = centre_at(self.model.trap.frequencies, 0.0)
        systems = (dataclasses.replace(self.model, parity=each).system for each in self.parity)
        each = ((found.gaussians(level, own), own) for level, own in enumerate(systems))
        return tuple(
            State(jnp.asarray(weights + 0j), jnp.asarray(shapes + 0j), centre, system)
            for (weights, shapes), system in each
        )

    def strength(self, channel: str = "trap") -> np.ndarray:
        """|⟨level|∂H/∂channel|first level⟩|², for any channel that a `Protocol` can drive.

        On resonance, `Modulate(amplitude, frequency)` moves the share sin²(amplitude √strength t/2)
        into a level. It reaches only those with the parity of the first.
        """
        strengths = self._strengths()
        if channel not in strengths:
            raise InputError(f"channel must be one of {', '.join(strengths)}, not {channel!r}")
        return strengths[channel]

    @property
    def doubts(self) -> list[str]:
        """Why any of its numbers is NaN, and remarks on the others."""
        return _doubts(self.model, self._plain("doubts", self.model), self.basis)

    def as_dict(self) -> dict[str, Any]:
        own = {"parity": list(self.parity), "strength": self._strengths()}
        settings = {"gaussians": self._found.sizes, "basis": self.basis, "seed": self.seed}
        energies = with_lab_keys(with_errors(self, *ENERGIES), self.model.lab)
        return energies | own | settings | {"warnings": self.doubts}

    def sections(self) -> list[Section]:
        if self.relative_energy.ndim > 1:
            return [repr(self)]
        strengths = self._strengths()
        channels = "trap", next(name for name in strengths if name not in self.model.trap_channels)
        columns = {"level": range(len(self.parity)), "parity": self.parity}
        energies = with_errors(self, "total_energy", "excitation_energy")
        columns |= joined(printed(energies, self.model.lab))
        columns |= {f"strength ({n})": [f"{x:.3g}" for x in strengths[n]] for n in channels}
        title = f"Levels of {self.model.label} atoms, with basis {self.basis} and seed {self.seed}"
        return [title, Table(columns), *warnings_of(self.doubts)]

    def _strengths(self) -> dict[str, np.ndarray]:
        found = self._plain("strength", self.model)
        slopes = channel_slopes(self.model, calibration_row(self.model, found.potential))
        return {n: (found.couplings @ np.asarray(slopes[n])) ** 2 for n in self.model.channels()}

    def _plain(self, what: str, *more: object) -> Levels:
        if is_traced((self._found, more)) or self.relative_energy.ndim > 1:
            raise InputError(f"only a spectrum's energies pass through JAX, and not its {what}")
        return jax.tree.map(np.asarray, self._found)


def spectrum(
    model: Model,
    levels: int = 6,
    basis: int | None = None,
    seed: int = 0,
    *,
    method: Method | None = None,
    kernel: Kernel | None = None,
    cache: str | os.PathLike | None = None,
    progress: bool | Report = False,
) -> Spectrum:
    """The lowest levels of the relative motion in the trap, by Gaussians.

    They are those of all parities, unless the model names one. A degenerate level is listed once
    for each of its states. The energies have first derivatives, which cost no further search.

    Args:
        levels: how many, with the ground state.
        basis: as for a ground state. A parity gets a third of it more for each level that it holds.

    >>> import tdecg_opt as td
    >>> pair = td.Model((1, 1), td.Trap(1), td.Contact(2.0))
    >>> print(*spectrum(pair, 2, basis=6).total_energy)
    1.487 2.000
    """
    levels = whole_number("levels", levels, 1)
    if levels > MOST_LEVELS:
        raise InputError(f"levels must be at most {MOST_LEVELS}, not {levels}")
    job = _job_for(model, levels, cache, method=method, kernel=kernel, basis=basis, seed=seed)
    settings, model = job.settings, _in_the_trap(model)

    def search(model: Model) -> Levels:
        model = jax.tree.map(jnp.asarray, model)
        model.check()
        check_limits(model)
        running, size = kernel_of(job.method), most_gaussians(settings.basis, levels)
        with reporter(progress) as report, machine_for(model, size, running):
            tools = job._replace(report=report).tools
            found = levels_of(model, levels, settings.basis, settings.seed, running, tools)
        for doubt in _doubts(model, found, settings.basis):
            warnings.warn(doubt, AccuracyWarning, stacklevel=2)
        return _while_trusted(model, found)

    plain = jax.lax.stop_gradient(model)
    found = on_host(search, lambda: Levels.blank(plain, levels, settings.basis), plain)
    return Spectrum(model, _energies(model, found), found, settings.basis, settings.seed)


def _job_for(
    model: Model, levels: int, cache: str | os.PathLike | None, method: Method | None, **forms: Any
) -> Job:
    if not isinstance(method := method or CorrelatedGaussians(), CorrelatedGaussians):
        raise InputError(f"a spectrum needs CorrelatedGaussians, not {type(method).__name__}")
    if method.start is not None:
        raise InputError("a spectrum takes no start: it searches every parity from nothing")
    check_type("model", model, Model, "Model(atoms=(2, 2))")
    job = job_for(_in_the_trap(model), cache=cache, method=method, is_moving=False, **forms)
    size = most_gaussians(job.settings.basis, levels)
    largest = dataclasses.replace(model.system, odd=() if model.parity == "even" else (0,))
    check_memory(f"a spectrum in up to {size} Gaussians", 2 * memory_needed(largest, size, False))
    return job


def _in_the_trap(model: Model) -> Model:
    """The model without all that no level depends on."""
    bare = dataclasses.replace(model, protocol=None, level=None, fidelity=None, rivals=None)
    return jax.tree.map(lambda number: jnp.asarray(number, float), bare)


def _trusted_count(model: Model, found: Levels) -> int:
    """How many levels lie below the first whose error is so large that one may be missing."""
    errors = found.energies - found.floors[:-1]
    is_poor = ~(errors <= LARGEST_ERROR * float(model.trap.mean_frequency))
    return int(np.argmax(np.append(is_poor, True)))


def _while_trusted(model: Model, found: Levels) -> Levels:
    """The levels, with NaN from the first one that is not trusted."""
    for numbers in found.energies, found.weights, found.slopes, found.couplings:
        numbers[_trusted_count(model, found) :] = np.nan
    return found


def _doubts(model: Model, found: Levels, basis: int) -> list[str]:
    count = _trusted_count(model, found)
    poor = (
        f"from level {count} on the energies are NaN, since that one has an error of over "
        f"{LARGEST_ERROR:g} ħω, and a level may be missing: take a larger basis than {basis}"
    )
    return list(filter(None, [range_note(model), poor * (count < len(found.energies))]))


@jax.custom_jvp
def _energies(model: Model, found: Levels) -> PerLevel:
    return found.energies


@_energies.defjvp
def _(primals: tuple, tangents: tuple) -> tuple[PerLevel, PerLevel]:
    return _energies(*primals), product(_jacobian(*primals), ravel_pytree(tangents[0])[0])


@jax.custom_jvp
def _jacobian(model: Model, found: Levels) -> Float[Array, "levels numbers"]:
    """The slopes of the energies in the model's numbers."""

    def chained(model: Model, found: Levels) -> Array:
        return found.slopes @ ground_jacobian(model, calibration_row(model, found.potential))[0]

    shape = len(found.energies), len(ravel_pytree(model)[0])
    return on_host(chained, lambda: jax.ShapeDtypeStruct(shape, float), model, found)


_jacobian.defjvp(refuse_second_order)
