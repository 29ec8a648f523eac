"""How a model is solved, and the defaults that suit each atom number."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import numpy as np

from .._checks import check_type, whole_number
from .._tracing import is_traced
from ..errors import InputError
from ..model import Contact, Model, Quasi1D, mean_frequency
from ..solvers import Equations, Lagrangian, Regularisation, Stepper, Tikhonov, WMethod
from .execution.memory import check_memory


class Defaults(NamedTuple):
    basis: int
    tolerance: float
    epsilon: float


# By the number of atoms. Two are cheap, so they are solved to far more digits.
DEFAULTS = {
    2: Defaults(16, 1e-5, 1e-8),
    **dict.fromkeys((3, 4), Defaults(24, 1e-3, 1e-5)),
    5: Defaults(32, 1e-3, 1e-4),
    6: Defaults(48, 1e-3, 1e-4),
    **dict.fromkeys((7, 8, 9, 10), Defaults(32, 1e-3, 1e-4)),
}
STRONG_REPULSION, CROWDED_BASIS = 10.0, 48  # g/√ω, and the default beyond it
LATEST_TIME = 1e6  # in 1/ω
MOST_ELONGATED = 1e8


class Settings(eqx.Module):
    """All that fixes a result, beside the model and the times. See `simulate`."""

    basis: int = eqx.field(static=True)
    seed: int = eqx.field(static=True)
    stepper: Stepper = eqx.field(static=True)
    regularisation: Regularisation = eqx.field(static=True)
    equations: Equations = eqx.field(static=True)


def settings_for(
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
    defaults = DEFAULTS[sum(model.atoms)]
    if isinstance(model.interaction, Contact | Quasi1D) and model.atoms != (1, 1):
        # Small errors at the cusp cost much energy. A line needs fewer Gaussians than the plane.
        size = CROWDED_BASIS if _is_crowded(model) else min(defaults.basis, 32)
        defaults = Defaults(size, defaults.tolerance / 10, defaults.epsilon / 10)
    settings = Settings(
        basis=whole_number("basis", defaults.basis if basis is None else basis, 1),
        seed=whole_number("seed", seed, 0),
        stepper=WMethod(defaults.tolerance) if stepper is None else stepper,
        regularisation=Tikhonov(defaults.epsilon) if regularisation is None else regularisation,
        equations=Lagrangian() if equations is None else equations,
    )
    check_type("stepper", settings.stepper, Stepper, "WMethod()")
    check_type("regularisation", settings.regularisation, Regularisation, "Tikhonov(1e-5)")
    check_type("equations", settings.equations, Equations, "Lagrangian()")
    check_memory(model.system, settings.basis, is_moving)
    return settings


def _is_crowded(model: Model) -> bool:
    """Whether a repulsion on a line brings the levels so close that the usual basis mixes them."""
    plain = jax.lax.stop_gradient(model)  # under `jax.grad` there are numbers
    if not 4 <= sum(model.atoms) <= 6 or is_traced((plain, plain.trap.mean_frequency)):
        return False
    contact = plain.interaction_for({})
    assert isinstance(contact, Contact)
    return bool(contact.g > STRONG_REPULSION * plain.trap.mean_frequency**0.5)


def checked_times(times: Any, model: Model | None = None) -> np.ndarray | None:
    if times is None:
        return None
    times = np.asarray(times, float)
    if not len(times):
        raise InputError("times must hold at least one time")
    if not np.all(np.isfinite(times)):
        hint = ": for t → ∞, read asymptotic_aspect_ratio of a run to 11" * (np.inf in times)
        raise InputError(f"times must be finite, not {times.tolist()}{hint}")
    if times.min() < 0:
        raise InputError(f"times must not be negative, but one is {times.min():g}")
    if len(falls := np.flatnonzero(np.diff(times) <= 0)):
        before, after = times[falls[0] : falls[0] + 2]
        raise InputError(f"times must be in increasing order, but {after:g} follows {before:g}")
    if model is not None and not is_traced(model.trap):
        reach = times[-1] * mean_frequency(np.array(jax.tree.leaves(model.trap)))
        if reach > LATEST_TIME:
            raise InputError(
                f"times reach ωt = {reach:.3g}, and the limit is {LATEST_TIME:.0e}. They are in "
                "1/ω; for t → ∞, read asymptotic_aspect_ratio of a run to 11"
            )
    return times
