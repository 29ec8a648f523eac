"""Where a model stops being the experiment that it stands for. Past that it is refused."""

import contextlib
import dataclasses
from collections.abc import Mapping
from typing import Any

import jax
import numpy as np
import scipy.optimize

from .._support.tracing import is_compiling, is_traced
from ..errors import CalibrationError
from .interactions.calibration import (
    Scattering,
    calibrate_potential,
    is_shallow,
    zero_range_binding,
)
from .interactions.dimer import dimer_energy
from .interactions.quasi_2d import Binding, Confined
from .model import Model
from .trap import LARGEST_SIGMA
from .tweezer import Tweezer

LARGEST_DIMER_ERROR = 0.05
SHORTER_RANGES = (0.7, 0.5)  # times σ, which are tried as a remedy for a dimer that is too weak
FULLEST = 0.3  # a tweezer's highest occupied level, over its depth
ROOM = 1.2  # by which the tight trap must clear the others, and the highest occupied level


def check_limits(model: Model, times: np.ndarray | None = None) -> None:
    """Refuse a model whose exact solution would mislead. A protocol counts up to the `times`."""
    if not (is_traced(model) or is_compiling()) and (reason := limit_passed(model, times)):
        raise CalibrationError(reason)


def limit_passed(model: Model, times: np.ndarray | None = None) -> str:
    """Why `check_limits` would refuse it; empty if it would not."""
    moments: list[Mapping[str, Any]] = [{}]
    if times is not None and model.protocol is not None:
        moments += _extremes(model, times)
    checks = _of_tight_trap, _of_depth, _of_dimer
    return next(filter(None, (check(model, own) for own in moments for check in checks)), "")


def range_note(model: Model) -> str:
    """A remark on a σ that the user chose, if results hold for that potential alone."""
    if not model.is_calibrated:
        return ""
    sigma = float(_scattering(model, {}).sigma)
    length = float(model.trap.frequencies.max()) ** -0.5
    if sigma <= 1.2 * LARGEST_SIGMA * length:
        return ""
    return (
        f"sigma = {sigma:g} is not small beside the trap's shortest length, {length:.3g}, so the "
        "results hold for this potential's shape alone: leave sigma out for one that suits the trap"
    )


def _of_tight_trap(model: Model, values: Mapping[str, Any]) -> str:
    if (tight := model.tight_frequency) is None:
        return ""
    name, frequency = tight[0], float(values.get(*tight))
    frequencies = np.asarray(model.trap.frequencies)
    gap = float(model.trap.fermi_energy(max(model.atoms))) - frequencies.sum() / 2
    if frequency > ROOM * (needed := max(gap, frequencies.max())):
        return ""
    rival = f"the highest occupied level of {model.label} atoms" if needed == gap else "the trap"
    return (
        f"the tight trap, {name} = {frequency:.3g}, is too weak to hold the atoms in a "
        f"{'plane' if len(frequencies) == 2 else 'line'}: {rival} has {needed:.3g}. It needs at "
        f"least {ROOM * needed:.3g}; or take a trap in three dimensions"
    )


def _of_depth(model: Model, values: Mapping[str, Any]) -> str:
    if not isinstance(model.trap, Tweezer):
        return ""
    depth = float(values.get("depth", model.trap.depth))
    level = float(model.trap.fermi_energy(max(model.atoms)))
    if values and depth <= 0:
        return f"the depth falls to {depth:g}: to turn the light down, drive the channel trap"
    if level <= FULLEST * depth:
        return ""
    return (
        f"a depth of {depth:.3g} is too shallow for {model.label} atoms, whose highest level lies "
        f"at {level:.3g}. Atoms that spill are not followed: take at least {level / FULLEST:.3g}"
    )


def _of_dimer(model: Model, values: Mapping[str, Any]) -> str:
    if not model.is_calibrated:
        return ""
    scattering = _scattering(model, values)
    ln_length = float(scattering.ln_kf_a - np.log(model.fermi_momentum))
    numbers = ln_length, float(scattering.effective_range), float(scattering.sigma)
    if is_shallow(*numbers):
        return ""
    true = zero_range_binding(*numbers[:2])
    if isinstance(model.interaction, Confined):
        true = _confined_binding(ln_length, -np.log(2) / numbers[1], true)

    def binding(sigma: float) -> float:
        own = dataclasses.replace(scattering, sigma=sigma)
        return -float(dimer_energy(calibrate_potential(own, model.fermi_momentum)))

    def will_do(sigma: float) -> bool:
        with contextlib.suppress(CalibrationError):
            return abs(binding(sigma) / true - 1) <= LARGEST_DIMER_ERROR
        return False

    if will_do(numbers[2]):
        return ""
    try:
        found = binding(numbers[2])
    except CalibrationError as error:
        return str(error)
    better = next(filter(will_do, (float(f"{x * numbers[2]:.2g}") for x in SHORTER_RANGES)), None)
    return (
        f"at ln_kf_a = {scattering.ln_kf_a:.3g} for {model.label} atoms, the model's dimer is "
        f"bound by {found:.4g} and the true one by {true:.4g}. "
        + (f"Take sigma = {better:g}" if better else "Take a weaker binding")
    )


def _scattering(model: Model, values: Mapping[str, Any]) -> Scattering:
    scattering = model.interaction_for(dict(values))
    assert isinstance(scattering, Scattering)
    return scattering


def _confined_binding(ln_length: float, omega_z: float, near: float) -> float:
    def miss(ln_energy: float) -> float:
        return float(Binding(np.exp(ln_energy), omega_z).scattering(1.0).ln_kf_a) - ln_length

    return float(np.exp(scipy.optimize.newton(miss, np.log(near), tol=1e-6)))


def _extremes(model: Model, times: np.ndarray) -> list[dict[str, Any]]:
    """The channels where the protocol binds most, and where a tight trap or a depth is least."""
    assert model.protocol is not None
    lowest = model.protocol.channels.keys() & {"depth", *(model.tight_frequency or ())[:1]}
    is_binding_driven = model.is_calibrated and model.driven_numbers()
    if not (lowest or is_binding_driven):
        return []
    times = np.union1d(model.protocol.breaks(times[-1]), np.linspace(0, times[-1], 200))
    values = jax.vmap(model.channels)(times)
    columns = [values[name] for name in sorted(lowest)]
    if is_binding_driven:
        columns.append(jax.vmap(lambda each: _scattering(model, each).ln_kf_a)(values))
    return [{name: own[np.argmin(each)] for name, own in values.items()} for each in columns]
