"""The lowest levels of the relative motion, and how strongly a modulation reaches them."""

import dataclasses
import functools
import warnings
from collections.abc import Callable
from typing import Any, Unpack

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, Float

from .._support.checks import check_type, whole_number
from .._support.linear import product, refuse_second_order
from .._support.summary import Section, Summarised, Table, joined, warnings_of, with_errors
from .._support.tracing import is_traced, on_host
from ..errors import AccuracyWarning, InputError
from ..model import Model, range_note
from ..model.amounts import printed, with_lab_keys
from ..model.model import without_traced_lab
from ..model.preparation import MOST_LEVELS
from ..runs import (
    FoundLevels,
    LevelSearch,
    Method,
    Report,
    Wavefunction,
    check_options,
    job_for,
    natural_steps,
    reporter,
)
from ..runs.derivatives.pullback import calibration_row, channel_slopes, ground_jacobian
from ..runs.levels import level_name
from .options import LevelOptions

ENERGIES = ("total_energy", "relative_energy", "excitation_energy")
LARGEST_ERROR = 0.1  # of a level, in ħω
PerLevel = Float[Array, " levels"]


class Spectrum(Summarised):
    """What `spectrum` returns. Each array and tuple has an entry for each level, lowest first.

    Attributes:
        relative_energy: with the trap on, and without the centre of mass. By Gaussians, each is an
            upper bound.
        method: the one that found them, with its settings.
    """

    model: Model
    relative_energy: PerLevel
    _found: FoundLevels
    method: Method = eqx.field(static=True)

    @property
    def total_energy(self) -> PerLevel:
        """The energies with the centre of mass in its ground state."""
        each = (getattr(self.model.trap, name) for name in self.model.trap.names)
        return self.relative_energy + sum(each, jnp.zeros(()))[..., None] / 2

    @property
    def excitation_energy(self) -> PerLevel:
        """Above the first level. A modulation at this frequency is resonant."""
        return self.relative_energy - self.relative_energy[..., :1]

    def error(self, quantity: str = "relative_energy") -> PerLevel:
        """The error of one of the three energies: about how far a level lies too high."""
        if quantity not in ENERGIES:
            raise InputError(f"quantity must be one of {', '.join(ENERGIES)}, not {quantity!r}")
        if quantity == "excitation_energy":
            return jnp.asarray(self._found.gap_errors).at[..., 0].set(0)
        return self._found.energies - self._found.floors[..., :-1]

    @property
    def parity(self) -> tuple[str, ...]:
        """The directions in which each is odd, as in "xy"; or "even"."""
        return tuple(map(self._plain("parity").parity, range(len(self.relative_energy))))

    @property
    def angular_momentum(self) -> tuple[int | None, ...]:
        """|m| in a round trap in a plane. It is None elsewhere, and for a mixture of two."""
        found = self._plain("angular_momentum")
        return tuple(map(found.angular_momentum, range(len(self.relative_energy))))

    @property
    def names(self) -> tuple[str, ...]:
        """Such as "monopole 2" in a round trap, or else "even 2": a symmetry, and the place among
        the excited levels that have it. Unlike a level's number, a name is the same in any list."""
        return self._plain("names").names()

    def index(self, level: int | str) -> int | None:
        """The place in the list of the level with this number or name; None if it is not listed."""
        if not isinstance(level, str):
            return level if level < len(self.relative_energy) else None
        names = jax.tree.map(np.asarray, self._found).names()
        return names.index(name) if (name := level_name(level)) in names else None

    @property
    def coverage(self) -> str:
        """Which levels the list holds, if that is not all of the model's."""
        return self._search.coverage

    @property
    def states(self) -> tuple[Wavefunction, ...]:
        """The state of each level, for the observables and for `evolve`. It needs the Gaussians."""
        found = self._plain("states", self.model)
        return tuple(self._search.state(self.model, found, k) for k in range(len(found.energies)))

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
        return _doubts(self.model, self._plain("doubts", self.model), self._search)

    def as_dict(self) -> dict[str, Any]:
        own = {"parity": list(self.parity), "strength": self._strengths()}
        own |= {"names": list(self.names), "angular_momentum": list(self.angular_momentum)}
        settings = self.method.summary() | {"coverage": self.coverage}
        energies = with_lab_keys(with_errors(self, *ENERGIES), self.model.lab)
        return energies | own | settings | {"warnings": self.doubts}

    def sections(self) -> list[Section]:
        if self.relative_energy.ndim > 1:
            return [repr(self)]
        strengths = self._strengths()
        channels = "trap", next(name for name in strengths if name not in self.model.trap_channels)
        columns = {"level": range(len(self.parity)), "parity": self.parity, "name": self.names}
        energies = with_errors(self, "total_energy", "excitation_energy")
        columns |= joined(printed(energies, self.model.lab))
        columns |= {f"strength ({n})": [f"{x:.3g}" for x in strengths[n]] for n in channels}
        settings = ", ".join(f"{name} {value}" for name, value in self.method.summary().items())
        notes = [f"The list holds {self.coverage}."] if self.coverage else []
        title = f"Levels of {self.model.label} atoms, with {settings}"
        return [title, Table(columns), *notes, *warnings_of(self.doubts)]

    @property
    def _search(self) -> LevelSearch:
        return self.method.level_search(self.model, self.relative_energy.shape[-1])

    def _strengths(self) -> dict[str, np.ndarray]:
        found = self._plain("strength", self.model)
        slopes = channel_slopes(self.model, calibration_row(self.model, found.potential))
        return {n: (found.couplings @ np.asarray(slopes[n])) ** 2 for n in self.model.channels()}

    def _plain(self, what: str, *more: object) -> FoundLevels:
        if is_traced((self._found, more)) or self.relative_energy.ndim > 1:
            raise InputError(f"only a spectrum's energies pass through JAX, and not its {what}")
        return jax.tree.map(np.asarray, self._found)


def spectrum(
    model: Model,
    levels: int = 6,
    basis: int | None = None,
    seed: int = 0,
    *,
    progress: bool | Report = False,
    **options: Unpack[LevelOptions],
) -> Spectrum:
    """The lowest levels of the relative motion in the trap.

    The Gaussians list all parities, unless the model names one, and a degenerate level once for
    each of its states. Monte Carlo lists the levels with the ground state's symmetry, which are all
    that a modulation reaches. The energies have first derivatives, which cost the Gaussians no
    further search, and Monte Carlo two for each parameter.

    Args:
        levels: how many, with the ground state.
        basis: as for a ground state. A parity gets a third of it more for each level that it holds.
        options: `method`, `kernel` and `cache`, as in `simulate`.

    >>> import tdecg_opt as td
    >>> pair = td.Model((1, 1), td.Trap(1), td.Contact(2.0))
    >>> print(*spectrum(pair, 2, basis=6).total_energy)
    1.487 2.000
    """
    levels = whole_number("levels", levels, 1)
    if levels > MOST_LEVELS:
        raise InputError(f"levels must be at most {MOST_LEVELS}, not {levels}")
    check_type("model", model, Model, "Model(atoms=(2, 2))")
    check_options(options, LevelOptions.__annotations__)
    model = _in_the_trap(model)
    job = job_for(model, is_moving=False, basis=basis, seed=seed, **options)
    own = job.method.level_search(model, levels)

    def unchecked(model: Model) -> FoundLevels:
        with reporter(progress) as report:
            return own.search(model, job._replace(report=report).tools)

    def search(model: Model) -> FoundLevels:
        model = jax.tree.map(jnp.asarray, model)
        model.check()
        job.check(model, None)
        found = unchecked(model)
        for doubt in _doubts(model, found, own):
            warnings.warn(doubt, AccuracyWarning, stacklevel=2)
        return _while_trusted(model, found)

    plain = jax.lax.stop_gradient(model)
    found = on_host(search, lambda: own.blank(plain), plain)
    energies = _energies(model, found)
    if not own.has_slopes:
        energies += _with_differences(unchecked, job.method)(model, found)
    return Spectrum(model, energies, found, job.settings)


def _in_the_trap(model: Model) -> Model:
    """The model without all that no level depends on."""
    model = without_traced_lab(model)
    bare = dataclasses.replace(model, protocol=None, level=None, fidelity=None, rivals=None)
    return jax.tree.map(lambda number: jnp.asarray(number, float), bare)


def _trusted_count(model: Model, found: FoundLevels) -> int:
    """How many levels lie below the first whose error is so large that one may be missing."""
    is_poor = ~(found.gap_errors <= LARGEST_ERROR * float(model.trap.mean_frequency))
    return int(np.argmax(np.append(is_poor, True)))


def _while_trusted(model: Model, found: FoundLevels) -> FoundLevels:
    """The levels, with NaN from the first one that is not trusted."""
    kept = (x for x in jax.tree.leaves(found.own) if x.dtype.kind == "f")
    for numbers in found.energies, found.slopes, found.couplings, *kept:
        numbers[_trusted_count(model, found) :] = np.nan
    return found


def _doubts(model: Model, found: FoundLevels, search: LevelSearch) -> list[str]:
    count = _trusted_count(model, found)
    poor = (
        f"from level {count} on the energies are NaN, since that one has an error of over "
        f"{LARGEST_ERROR:g} ħω, and a level may be missing: take {search.advice}"
    )
    return list(filter(None, [range_note(model), poor * (count < len(found.energies))]))


def _with_differences(
    search: Callable[[Model], FoundLevels], method: Method
) -> Callable[[Model, FoundLevels], PerLevel]:
    """Zeros, whose slopes are those of the excitation energies, from a search on each side."""

    def column(model: Model, found: FoundLevels, index: int) -> np.ndarray:
        (numbers, rebuild), steps = (
            ravel_pytree(model),
            ravel_pytree(natural_steps(model, method))[0],
        )
        sides, names = [], jax.tree.map(np.asarray, found).names()
        for sign in 1, -1:
            other = search(rebuild(numbers.at[index].add(sign * steps[index])))
            own = other.names()  # levels of different symmetry may have crossed
            places = [own.index(x) if x and x in own else k for k, x in enumerate(names)]
            sides.append(other.energies[places] - other.energies[0])
        return (sides[0] - sides[1]) / (2 * steps[index]) + 0 * found.energies

    @jax.custom_jvp
    def zeros(model: Model, found: FoundLevels) -> PerLevel:
        return jnp.zeros_like(found.energies)

    def slopes(primals: tuple, tangents: tuple) -> tuple[PerLevel, PerLevel]:
        total, like, index = (
            zeros(*primals),
            jax.ShapeDtypeStruct(primals[1].energies.shape, float),
            0,
        )
        change = jnp.zeros_like(total)
        for leaf, tangent in zip(*map(jax.tree.leaves, (primals[0], tangents[0])), strict=True):
            for k in range(0 if isinstance(tangent, SymbolicZero) else leaf.size):
                own = functools.partial(column, index=index + k)
                slope = on_host(own, lambda: like, *jax.lax.stop_gradient(primals))
                change += product(jnp.asarray(slope)[:, None], tangent.ravel()[k : k + 1])
            index += leaf.size
        return total, change

    zeros.defjvp(slopes, symbolic_zeros=True)
    return zeros


@jax.custom_jvp
def _energies(model: Model, found: FoundLevels) -> PerLevel:
    return found.energies


@_energies.defjvp
def _(primals: tuple, tangents: tuple) -> tuple[PerLevel, PerLevel]:
    return _energies(*primals), product(_jacobian(*primals), ravel_pytree(tangents[0])[0])


@jax.custom_jvp
def _jacobian(model: Model, found: FoundLevels) -> Float[Array, "levels numbers"]:
    """The slopes of the energies in the model's numbers."""

    def chained(model: Model, found: FoundLevels) -> Array:
        return found.slopes @ ground_jacobian(model, calibration_row(model, found.potential))[0]

    shape = len(found.energies), len(ravel_pytree(model)[0])
    return on_host(chained, lambda: jax.ShapeDtypeStruct(shape, float), model, found)


_jacobian.defjvp(refuse_second_order)
