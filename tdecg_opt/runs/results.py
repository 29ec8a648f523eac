"""What `ground_state` and `simulate` return."""

import dataclasses
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Scalar, ScalarLike

from .._support.summary import Section, Summarised, with_errors
from ..errors import InputError
from ..model import Model, Potential, Trap, limit_passed, range_note
from ..runs.state import Wavefunction
from .degeneracy import WHOLLY_UNCERTAIN, open_shell, unresolved
from .fields import Fields
from .file import read_run, write_run
from .mixed_state import Mixture
from .reports import Errors, quantities_of
from .state import width_names
from .tail import SHORTEST_RUN

Series = Float[Array, " times"]
LARGEST_ERROR = 0.02  # of the ratio or of a width. A larger one is remarked on
MOST_LOST_DIGITS = 10


class GroundState(Summarised):
    """The trapped ground state, or the model's `level`. Energies are those of the relative motion.

    Attributes:
        relative_energy: with the trap on, without the centre of mass's Σ ω_d/2.
        release_energy: the same state's with the trap off, which the expansion conserves.
        width_y: like every width, None in a direction that the trap does not have.
        contact: Tan's. It is g² dE/dg on a line, 2π dE/d ln a2D in a plane, and −4π dE/d(1/a) in
            space; each at a fixed effective range, and always in oscillator units.
    """

    model: Model
    potential: Potential
    state: Any  # the method's own kind of `Wavefunction`
    relative_energy: Scalar
    release_energy: Scalar
    width_x: Scalar
    width_y: Scalar | None
    momentum_width_x: Scalar
    momentum_width_y: Scalar | None
    convergence: Any  # its own `SearchReport`
    seed: int = eqx.field(static=True)
    width_z: Scalar | None = None
    momentum_width_z: Scalar | None = None
    errors: Errors | None = None
    contact: Scalar | float = np.float64(np.nan)

    def error(self, quantity: str) -> Scalar:
        """The error of an energy, the contact, a width or the ratio. See `Run.error`."""
        known = (self.errors or Errors.unknown(self.model)).values
        return _error({"contact": jnp.asarray(np.nan)} | known, quantity)

    @property
    def aspect_ratio(self) -> Scalar:
        return _ratio(self.width_x, self.width_y)

    @property
    def total_energy(self) -> Scalar:
        """The energy with that of the centre of mass."""
        return self.relative_energy + self.model.trap.frequencies.sum() / 2

    @property
    def interaction_energy(self) -> Scalar:
        """The energy, less that of the ground state without interaction."""
        return self.total_energy - self.model.trap.ideal_energy(self.model.atoms)

    @property
    def parity(self) -> str:
        """The directions in which it is odd, as in "xy"; or "even"."""
        return self.state.parity

    @property
    def lost_digits(self) -> float:
        """The most digits, of 16, that cancel in a mean value."""
        return self.state.summary().get("lost_digits", 0.0)

    @property
    def open_shell(self) -> tuple[float, np.ndarray]:
        """How uncertain the filling of an open shell is, and what that does to the widths."""
        energy = float(self.relative_energy) + float(self.model.trap.frequencies.sum()) / 2
        ideal = float(Trap.ideal_energy(self.model.trap, self.model.atoms))
        return open_shell(self.model, energy - ideal, float(self.error("relative_energy")))

    @property
    def degeneracy(self) -> str:
        """Why its widths are NaN, if other states share its energy; else it is empty."""
        if self.open_shell[0] < WHOLLY_UNCERTAIN:
            return unresolved(self.model)
        return (
            f"the shell of {self.model.label} atoms is open in this trap, and the interaction is "
            "too weak to lift the degeneracy, so the widths are not known. Change the trap's "
            "shape, or take a stronger interaction"
        )

    @property
    def doubts(self) -> list[str]:
        """Why any of its numbers is NaN, and remarks on the others."""
        return [*_of_model(self.model), *_of_start(self), *_of_error(self, self)]

    def as_dict(self) -> dict[str, Any]:
        return self._fields().as_dict()

    def sections(self) -> list[Section]:
        return self._fields().sections()

    def _fields(self) -> Fields:
        model, start = self.model, self.model.parts[0]
        numbers = with_errors(self, *Errors.ENERGIES, "contact", *quantities_of(model))
        numbers |= {"parity": self.parity} | _start_of(start) | self.state.summary()
        numbers |= {"seed": self.seed} | self.convergence.summary()
        title = f"{'Excited' if start.level else 'Ground'} state of {model.label} atoms"
        return Fields(title, model.lab, self.doubts, numbers)


class Run(Summarised):
    """An expansion. The states and widths have one entry for each of the `times`.

    Attributes:
        method: the one that solved it, with every setting filled in.
        asymptotic_aspect_ratio: the ratio as t → ∞, from the ballistic tail. It is NaN unless the
            run ends in a free flight of ωt = 10 or more.
        energy_drift: the largest change of the energy at any step, beyond the work of a protocol.
        version: of the package that made the run.
        parts: with a `fidelity`, the run of each level in the mixture. The widths, the states and
            the energies are then those of all shots together.
    """

    ground: GroundState
    method: Any
    times: Series
    states: tuple[Any, ...]
    width_x: Series
    width_y: Series | None
    momentum_width_x: Series
    momentum_width_y: Series | None
    asymptotic_aspect_ratio: Scalar
    energy_drift: Scalar
    accuracy: Any  # its own `FlightReport`
    version: str = eqx.field(static=True)
    width_z: Series | None = None
    momentum_width_z: Series | None = None
    errors: Errors | None = None
    parts: tuple["Run", ...] = ()

    def error(self, quantity: str) -> Array:
        """The standard error of an energy, a width or a ratio, by its name.

        It counts all that the method leaves out. It is NaN inside a derivative, and for a file of a
        release that had none.

        >>> import tdecg_opt as td
        >>> run = td.simulate(td.Model((1, 1)), times=[5], basis=6)
        >>> print(*run.aspect_ratio, *run.error("aspect_ratio"))
        0.676 0.001
        """
        own = self.errors or Errors.unknown(self.model, len(self.times))
        energies = {n: self._at_start(lambda x, n=n: x.error(n)) for n in Errors.ENERGIES}
        return _error(energies | own.values, quantity)

    @property
    def model(self) -> Model:
        return self.ground.model

    @property
    def aspect_ratio(self) -> Series:
        """δr_x/δr_y"""
        return _ratio(self.width_x, self.width_y)

    @property
    def relative_energy(self) -> Scalar:
        return self._at_start(lambda ground: ground.relative_energy)

    @property
    def release_energy(self) -> Scalar:
        return self._at_start(lambda ground: ground.release_energy)

    @property
    def doubts(self) -> list[str]:
        """Why any of its numbers is NaN, and remarks on the others."""
        starts = (doubt for part in self.parts or [self] for doubt in _of_start(part.ground))
        found = *_of_model(self.model, np.asarray(self.times)), *starts, self.accuracy.doubt
        return list(dict.fromkeys(filter(None, [*found, *_of_error(self, self.ground)])))

    def save(self, path: str | os.PathLike) -> None:
        """Write an HDF5 file that `load` reads. It replaces nothing but an earlier run."""
        write_run(self, path)

    def as_dict(self) -> dict[str, Any]:
        return self._fields().as_dict()

    def sections(self) -> list[Section]:
        return self._fields().sections()

    def to_xarray(self) -> Any:
        """An `xarray.Dataset` of the ratio and the widths over time, each with its error."""
        return self._fields().to_xarray({"atoms": self.model.label, **self.method.summary()})

    def _at_start(self, number: Callable[[GroundState], Any]) -> Scalar:
        if not self.parts:
            return number(self.ground)
        return self.model.shares @ jnp.stack([number(part.ground) for part in self.parts])

    def _fields(self) -> Fields:
        model, limit = self.model, "asymptotic_aspect_ratio"
        has_ratio = model.trap.directions > 1
        numbers = with_errors(self, "relative_energy", "release_energy")
        numbers |= with_errors(self, limit) if has_ratio else {}
        numbers |= {"energy_drift": self.energy_drift} | self.accuracy.summary()
        numbers |= {"parity": ", ".join(part.ground.parity for part in self.parts or [self])}
        details = {"residual": self.accuracy.residual, limit: self.asymptotic_aspect_ratio}
        return Fields(
            title=f"{'Driven motion' if model.protocol else 'Expansion'} of {model.label} atoms",
            lab=model.lab,
            doubts=self.doubts,
            numbers=numbers | _start_of(model) | self.method.summary(),
            series={"times": self.times} | with_errors(self, *quantities_of(model)),
            details=details | {"asymptotic_error": self.accuracy.asymptotic_error},
            remarks={limit: need} if has_ratio and (need := self._limit_needs()) else {},
        )

    def _limit_needs(self) -> str:
        """What the run lacks for a long-time ratio, if anything."""
        is_short = self.times[-1] * self.model.trap.mean_frequency < SHORTEST_RUN
        if self.model.protocol is None:
            return f"needs a run to ωt = {SHORTEST_RUN:g} or later" if is_short else ""
        is_held = np.isnan(self.asymptotic_aspect_ratio) and not self.accuracy.doubt
        return f"needs a last free flight of ωt = {SHORTEST_RUN:g}" if is_short or is_held else ""


def load(path: str | os.PathLike) -> Run:
    """Read what `Run.save` wrote, in this release or any earlier one."""
    model, (run, *parts) = read_run(path)
    whole, *each = (_loaded(*fields) for fields in (run, *parts))
    return with_parts(whole, model, tuple(each)) if each else whole


def _loaded(run: dict[str, Any], fields: dict[str, Any]) -> Run:
    """A file from before there was a contact has all that it follows from."""
    ground = GroundState(**fields)
    if "contact" not in fields:
        contact = ground.convergence.contact(ground.model, ground.potential, ground.state)
        ground = dataclasses.replace(ground, contact=jnp.asarray(contact))
    return Run(**run, ground=ground)


def with_parts(run: Run, model: Model, parts: tuple[Run, ...]) -> Run:
    """The run of a model with a `fidelity`, whose states are mixtures of those of the parts."""
    each = zip(*(part.states for part in parts), strict=True)
    states = tuple(Mixture(parts=own, shares=model.shares, system=own[0].system) for own in each)
    ground = dataclasses.replace(parts[0].ground, model=model)
    return dataclasses.replace(run, ground=ground, states=states, parts=parts)


def _of_model(model: Model, times: np.ndarray | None = None) -> list[str]:
    """Only the file of an earlier release can hold a model that is past its limits."""
    return list(filter(None, [limit_passed(model, times), range_note(model)]))


def _of_start(ground: GroundState) -> list[str]:
    found = [ground.degeneracy, ground.convergence.doubt]
    if ground.model.rivals and not found[0]:
        found.append(
            f"the start is degenerate by symmetry. The widths are the mean over its members, and "
            f"the states are those of the one with parity {ground.parity}"
        )
    if (lost := ground.lost_digits) > MOST_LOST_DIGITS:
        found.append(f"up to {lost:.0f} of 16 digits cancel in this state, which its errors count")
    return list(filter(None, found))


def _of_error(result: "Run | GroundState", ground: GroundState) -> list[str]:
    """A remark on a large error. The ratio in a round trap has none, but the width may."""
    for name in dict.fromkeys([quantities_of(result.model)[0], "width_x"]):
        share = np.nan_to_num(np.asarray(result.error(name)) / getattr(result, name)).max()
        if share > LARGEST_ERROR:
            return [f"{name} has an error of up to {share:.1%}: {ground.convergence.advice}"]
    return []


def _start_of(model: Model) -> dict[str, Any]:
    given = {"fidelity": model.fidelity, "level": model.level}
    return {name: value for name, value in given.items() if value is not None}


def ground_of(result: Run | GroundState) -> GroundState:
    return result.ground if isinstance(result, Run) else result


def _error(errors: Mapping[str, Array], quantity: str) -> Array:
    if quantity not in errors:
        raise InputError(f"quantity must be one of {', '.join(errors)}, not {quantity!r}")
    return errors[quantity]


def _ratio(along_x: Array, along_y: Array | None) -> Array:
    if along_y is None:
        raise InputError("there is no aspect_ratio in one dimension: read width_x")
    return along_x / along_y


def with_state(
    run: Run, index: int, time: ScalarLike, state: Wavefunction, widths: Iterable[ArrayLike]
) -> Run:
    """The run with another time and state in one place, and the widths of that state."""
    numbers = zip(("times", *width_names(run.model.trap.directions)), (time, *widths), strict=True)
    series = {name: jnp.asarray(getattr(run, name)).at[index].set(x) for name, x in numbers}
    states = (*run.states[:index], state, *run.states[index + 1 :])
    return dataclasses.replace(run, states=states, **series)
