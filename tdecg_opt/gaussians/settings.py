"""The numbers that fix a calculation with Gaussians."""

import dataclasses
from typing import Any

import equinox as eqx
import jax
import numpy as np

from .._support.checks import check_type, whole_number
from .._support.summary import Described
from .._support.tracing import is_traced
from ..errors import InputError
from ..model import Contact, Model, Quasi1D, System
from ..runs import NotApplicableError
from ..runs.execution.memory import check_memory
from .defaults import DEFAULTS, Defaults
from .integrals import Kernel, default_kernel
from .solvers import Equations, Lagrangian, Regularisation, Stepper, Tikhonov, WMethod

STRONG_REPULSION, CROWDED_BASIS = 10.0, 48  # g/√ω, and the default beyond it
MOST_ELONGATED = 1e8
FOR_A_LEVEL = 3  # the fewest Gaussians. Beyond two atoms, the default has twice as many
# For each entry of the metric, from the peak memory of 3+3 atoms with 48 and 100 Gaussians.
BYTES_IN_A_STEP = 8 * 16  # complex matrices
BYTES_IN_A_GROUND_STATE = 8 * 8  # real ones


class Settings(Described):
    """All that fixes a result, beside the model and the times. See `CorrelatedGaussians`."""

    basis: int = eqx.field(static=True)
    seed: int = eqx.field(static=True)
    stepper: Stepper = eqx.field(static=True)
    regularisation: Regularisation = eqx.field(static=True)
    equations: Equations = eqx.field(static=True)


def filled_settings(
    model: Model,
    basis: int | None = None,
    seed: int = 0,
    stepper: Stepper | None = None,
    regularisation: Regularisation | None = None,
    equations: Equations | None = None,
    *,
    is_moving: bool = True,
) -> Settings:
    """Checked settings, with a default in place of each None.

    A time step must fit in memory; or, without `is_moving`, only the ground state.
    """
    check_type("model", model, Model, "Model(atoms=(3, 3))")
    model.check()
    if not is_traced(model.trap):
        frequencies = np.array(jax.tree.leaves(model.trap))
        if (ratio := frequencies.max() / frequencies.min()) > MOST_ELONGATED:
            raise InputError(
                f"the trap's frequencies differ by a factor of {ratio:.3g}, and the limit is "
                f"{MOST_ELONGATED:.0e}: double precision cannot hold both scales"
            )
    defaults = DEFAULTS[model.system.total]
    if isinstance(model.interaction, Contact | Quasi1D) and defaults.can_cancel:
        # Small errors at the cusp cost much energy. A line needs fewer Gaussians than the plane.
        size = CROWDED_BASIS if _is_crowded(model) else min(defaults.basis, 32)
        defaults = Defaults(size, defaults.tolerance / 10, defaults.epsilon / 10)
    usual = max(defaults.basis, (1 + defaults.can_cancel) * fewest_gaussians(model))
    settings = Settings(
        basis=whole_number("basis", usual if basis is None else basis, 1),
        seed=whole_number("seed", seed, 0),
        stepper=WMethod(defaults.tolerance) if stepper is None else stepper,
        regularisation=Tikhonov(defaults.epsilon) if regularisation is None else regularisation,
        equations=Lagrangian() if equations is None else equations,
    )
    check_type("stepper", settings.stepper, Stepper, "WMethod()")
    check_type("regularisation", settings.regularisation, Regularisation, "Tikhonov(1e-5)")
    check_type("equations", settings.equations, Equations, "Lagrangian()")
    what = f"a basis of {settings.basis} Gaussians for {model.label} atoms"
    check_memory(what, memory_needed(model.system, settings.basis, is_moving))
    return settings


def fewest_gaussians(model: Model) -> int:
    """The least basis for a start in the model's level, which must hold those below too."""
    return FOR_A_LEVEL * (int(np.max(model.level)) + 1) if model.level else 1


def _is_crowded(model: Model) -> bool:
    """Whether a repulsion on a line brings the levels so close that the usual basis mixes them."""
    plain = jax.lax.stop_gradient(model)  # under `jax.grad` there are numbers
    if not 4 <= sum(model.atoms) <= 6 or is_traced((plain, plain.trap.mean_frequency)):
        return False
    contact = plain.interaction_for({})
    assert isinstance(contact, Contact)
    return bool(contact.g > STRONG_REPULSION * plain.trap.mean_frequency**0.5)


def numerical_settings(settings: Settings) -> dict[str, Any]:
    """The fields of `Settings` by their names, without what a subclass adds."""
    return {field.name: getattr(settings, field.name) for field in dataclasses.fields(Settings)}


def kernel_of(method: object) -> Kernel:
    """Unless the user chose one, that of the machine on which the job runs."""
    if not isinstance(method, Settings):
        raise NotApplicableError(f"this needs CorrelatedGaussians, not {type(method).__name__}")
    return getattr(method, "kernel", None) or default_kernel()


def memory_needed(system: System, basis: int, is_moving: bool) -> int:
    """The bytes that the matrices of a time step take; or else those of the ground state."""
    each = BYTES_IN_A_STEP if is_moving else BYTES_IN_A_GROUND_STATE
    return each * (basis * system.parameters) ** 2
