"""What `ground_state` and `simulate` return."""

import os
from collections.abc import Mapping
from typing import Any, ClassVar

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, Scalar

from .._summary import Summarised, joined, summary, table
from ..basis import State
from ..errors import InputError
from ..model import Model, Potential
from ..observables import Estimate, width_names
from .file import read_run, write_run
from .settings import Settings
from .tail import SHORTEST_RUN

Series = Float[Array, " times"]


class Convergence(eqx.Module):
    """How the ground state's energy fell as its basis grew.

    Every energy is an upper bound. A plateau is no proof: compare seeds and sizes with `converge`.

    Attributes:
        converged: whether the last relaxation came to rest within its limit of steps.
    """

    sizes: Int[Array, " sizes"]
    energies: Float[Array, " sizes"]
    converged: Bool[Array, ""]

    @property
    def last_gain(self) -> Scalar:
        """What the last quarter of the basis gained: a rough guide to the error that is left."""
        gain = self.energies[max(0, len(self.sizes) * 3 // 4 - 1)] - self.energies[-1]
        return gain if len(self.sizes) > 1 else gain * np.nan

    @property
    def limit(self) -> Estimate:
        """The energy of an endless basis; NaN for fewer than four sizes.

        It lies below the last energy. It should lie above the line in 1/size through the larger
        half of the sizes, since the energy falls at least that fast. This is the middle, ± half.
        """
        if len(self.sizes) < 4:
            return Estimate(np.nan, np.nan)
        sizes, energies = np.asarray(self.sizes), np.asarray(self.energies)
        is_large = sizes >= sizes[-1] / 2
        lowest = min(np.polyfit(1 / sizes[is_large], energies[is_large], 1)[1], energies[-1])
        return Estimate(float(energies[-1] + lowest) / 2, float(energies[-1] - lowest) / 2)


class Errors(eqx.Module):
    """The standard errors of a result's numbers, by their names."""

    ENERGIES: ClassVar = ("relative_energy", "release_energy", "total_energy", "interaction_energy")
    values: dict[str, Array]

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.values = {name: jnp.asarray(values[name], float) for name in sorted(values)}

    @classmethod
    def unknown(cls, model: Model, times: int | None = None) -> "Errors":
        """NaN for all that a ground state has; or a run, with so many `times`."""
        limit = ["asymptotic_aspect_ratio"] * (model.trap.directions > 1)
        numbers = dict.fromkeys(cls.ENERGIES if times is None else limit, np.nan)
        return cls(numbers | dict.fromkeys(quantities_of(model), np.full(times or (), np.nan)))


class GroundState(Summarised):
    """The trapped ground state. Energies are those of the relative motion.

    Attributes:
        relative_energy: with the trap on, without the centre of mass's Σ ω_d/2.
        release_energy: the same state's with the trap off, which the expansion conserves.
        width_y: like every width, None in a direction that the trap does not have.
    """

    model: Model
    potential: Potential
    state: State
    relative_energy: Scalar
    release_energy: Scalar
    width_x: Scalar
    width_y: Scalar | None
    momentum_width_x: Scalar
    momentum_width_y: Scalar | None
    convergence: Convergence
    seed: int = eqx.field(static=True)
    width_z: Scalar | None = None
    momentum_width_z: Scalar | None = None
    errors: Errors | None = None

    def error(self, quantity: str) -> Scalar:
        """That of an energy, a width or the ratio, by its name. See `Run.error`."""
        return _error((self.errors or Errors.unknown(self.model)).values, quantity)

    @property
    def aspect_ratio(self) -> Scalar:
        return _ratio(self.width_x, self.width_y)

    @property
    def total_energy(self) -> Scalar:
        """With the centre of mass."""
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
        """At most so many of 16 cancel in a mean value: each exchange’s term is ≤ (Σ|u|)²."""
        terms = self.model.system.exchanges
        return float(np.log10(terms * np.abs(self.state.weights).sum() ** 2))

    def as_dict(self) -> dict[str, Any]:
        return _with_errors(self, *Errors.ENERGIES, *quantities_of(self.model)) | {
            "parity": self.parity,
            "basis": len(self.state.weights),
            "seed": self.seed,
            "converged": bool(self.convergence.converged),
            "last_gain": self.convergence.last_gain,
            "lost_digits": self.lost_digits,
        }

    def __str__(self) -> str:
        return summary(f"Ground state of {self.model.label} atoms", joined(self.as_dict()))


class Accuracy(eqx.Module):
    """What a run knows about its own errors. Each array has one value for each time.

    Attributes:
        energy_error: the energy minus its first value and the work done since.
        energy_correction: the sum of what restoring the energy has added. That restoring makes the
            drift small by design, so this is the figure that measures the steps.
        residual: ‖(i d/dt − H)Ψ‖, the part of the motion that the basis cannot follow.
            Its bulk is at the potential's range, where it hardly moves a width. For a `Contact`
            it says nothing, and is given as NaN.
        steps: the time steps taken so far.
        limits_passed: the last times before the drift, the corrections and the residual passed
            their limits; inf for each that did not.
        asymptotic_error: how far the long-time ratio moved over the last quarter of the run.
    """

    energy_error: Series
    energy_correction: Series
    residual: Series
    steps: Int[Array, " times"]
    limits_passed: Float[Array, "3"]
    asymptotic_error: Scalar

    @property
    def trusted_until(self) -> Scalar:
        """The last time that passed every check; inf if all did."""
        return self.limits_passed.min()

    @property
    def doubt(self) -> str:
        """Why the run cannot be trusted to its end; empty if it can."""
        if np.isinf(self.trusted_until):
            return ""
        reason = (
            "the energy drifted. Take smaller steps",
            "the energy needed large corrections. Take a smaller tolerance",
            "the residual of the Schrödinger equation is large. Take a larger basis",
        )[int(self.limits_passed.argmin())]
        return f"this run cannot be trusted after t = {float(self.trusted_until):.4g}: {reason}"


class Run(Summarised):
    """An expansion. The states and widths have one entry for each of the `times`.

    Attributes:
        asymptotic_aspect_ratio: the ratio as t → ∞, from the ballistic tail. It is NaN unless the
            run ends in a free flight of ωt = 10 or more.
        energy_drift: the largest change of the energy at any step, beyond the work of a protocol.
        version: of the package that made the run.
    """

    ground: GroundState
    settings: Settings
    times: Series
    states: tuple[State, ...]
    width_x: Series
    width_y: Series | None
    momentum_width_x: Series
    momentum_width_y: Series | None
    asymptotic_aspect_ratio: Scalar
    energy_drift: Scalar
    accuracy: Accuracy
    version: str = eqx.field(static=True)
    width_z: Series | None = None
    momentum_width_z: Series | None = None
    errors: Errors | None = None

    def error(self, quantity: str) -> Array:
        """The standard error of an energy, a width or a ratio, by its name.

        It counts the basis and the time steps. It is NaN inside a derivative, and for a file of a
        release that had none.

        >>> import tdecg_opt as td
        >>> run = td.simulate(td.Model((1, 1)), times=[5], basis=6)
        >>> print(f"{run.aspect_ratio[0]:.3f} ± {run.error('aspect_ratio')[0]:.3f}")
        0.676 ± 0.002
        """
        own = self.errors or Errors.unknown(self.model, len(self.times))
        return _error({n: self.ground.error(n) for n in Errors.ENERGIES} | own.values, quantity)

    @property
    def model(self) -> Model:
        return self.ground.model

    @property
    def aspect_ratio(self) -> Series:
        """δr_x/δr_y"""
        return _ratio(self.width_x, self.width_y)

    @property
    def relative_energy(self) -> Scalar:
        return self.ground.relative_energy

    @property
    def release_energy(self) -> Scalar:
        return self.ground.release_energy

    def save(self, path: str | os.PathLike) -> None:
        """Write an HDF5 file that `load` reads. It replaces an old one only when it is complete."""
        write_run(self, path)

    def as_dict(self) -> dict[str, Any]:
        return self._series() | self._numbers()

    def __str__(self) -> str:
        kind = "Expansion" if self.model.protocol is None else "Driven motion"
        title = f"{kind} of {self.model.label} atoms"
        series, numbers = joined(self._series()), joined(self._numbers())
        del series["residual"], numbers["asymptotic_error"]
        is_driven = self.model.protocol is not None
        is_short = self.times[-1] * self.model.trap.mean_frequency < SHORTEST_RUN
        if self.model.trap.directions == 1:
            del numbers["asymptotic_aspect_ratio"]
        elif is_short or (is_driven and np.isnan(self.asymptotic_aspect_ratio)):
            need = "a last free flight of ωt = {:g}" if is_driven else "a run to ωt = {:g} or later"
            numbers["asymptotic_aspect_ratio"] = f"needs {need.format(SHORTEST_RUN)}"
        return f"{summary(title, numbers)}\n\n{table(series)}"

    def _series(self) -> dict[str, Any]:
        own = _with_errors(self, *quantities_of(self.model))
        return {"times": self.times, **own, "residual": self.accuracy.residual}

    def _numbers(self) -> dict[str, Any]:
        limit = ["asymptotic_aspect_ratio"] * (self.model.trap.directions > 1)
        return _with_errors(self, "relative_energy", "release_energy", *limit) | {
            "asymptotic_aspect_ratio": self.asymptotic_aspect_ratio,
            "asymptotic_error": self.accuracy.asymptotic_error,
            "energy_drift": self.energy_drift,
            "energy_correction": self.accuracy.energy_correction[-1],
            "trusted_until": self.accuracy.trusted_until,
            "steps": int(self.accuracy.steps[-1]),
            "parity": self.ground.parity,
            "basis": self.settings.basis,
            "seed": self.settings.seed,
        }


def load(path: str | os.PathLike) -> Run:
    """Read what `Run.save` wrote, in this release or any earlier one."""
    fields = read_run(path)
    model, times = fields["ground"]["model"], len(fields["run"]["times"])
    ground = GroundState(
        **fields["ground"],
        convergence=Convergence(**fields["convergence"]),
        errors=Errors(Errors.unknown(model).values | fields["ground errors"]),
    )
    errors = Errors(Errors.unknown(model, times).values | fields["errors"])
    return Run(
        **fields["run"], ground=ground, accuracy=Accuracy(**fields["accuracy"]), errors=errors
    )


def quantities_of(model: Model) -> tuple[str, ...]:
    """The aspect ratio and the widths, as far as the model has the directions for them."""
    directions = model.trap.directions
    return ("aspect_ratio",) * (directions > 1) + width_names(directions)


def _error(errors: Mapping[str, Array], quantity: str) -> Array:
    if quantity not in errors:
        raise InputError(f"quantity must be one of {', '.join(errors)}, not {quantity!r}")
    return errors[quantity]


def _with_errors(result: GroundState | Run, *names: str) -> dict[str, Any]:
    pairs = (((n, getattr(result, n)), (f"{n}_error", result.error(n))) for n in names)
    return dict(entry for pair in pairs for entry in pair)


def _ratio(along_x: Array, along_y: Array | None) -> Array:
    if along_y is None:
        raise InputError("there is no aspect_ratio in one dimension: read width_x")
    return along_x / along_y
