"""Where a model stops being the experiment that it stands for."""

from collections.abc import Mapping
from typing import Any

import jax
import numpy as np
import scipy.optimize

from ..errors import CalibrationError
from .interactions.calibration import Scattering, is_shallow, zero_range_binding
from .interactions.dimer import dimer_energy
from .interactions.quasi_2d import Binding, Confined
from .model import Model
from .tweezer import Tweezer

LARGEST_RANGE = 0.25  # σ, in the trap's shortest length
LARGEST_DIMER_ERROR = 0.05
FULLEST = 0.3  # a tweezer's highest occupied level, over its depth
ROOM = 1.2  # by which the tight trap must clear the others, and the highest occupied level


def model_doubts(model: Model, times: np.ndarray | None = None) -> list[str]:
    """Each reason why even an exact solution would mislead. A protocol counts up to the `times`."""
    found = [_of_tight_trap(model), _of_depth(model, times)]
    if model.is_calibrated:
        found += [_of_range(model), _of_dimer(model, {})]
        if times is not None and model.driven_numbers() and not found[-1]:
            found.append(_of_dimer(model, _deepest(model, times)))
    return list(filter(None, found))


def _of_tight_trap(model: Model) -> str:
    if (tight := model.tight_frequency) is None:
        return ""
    name, frequency = tight
    frequencies = np.asarray(model.trap.frequencies)
    gap = float(model.trap.fermi_energy(max(model.atoms))) - frequencies.sum() / 2
    if frequency > ROOM * (needed := max(gap, frequencies.max())):
        return ""
    rival = f"the highest occupied level of {model.label} atoms" if needed == gap else "the trap"
    return (
        f"the tight trap, {name} = {frequency:.3g}, is too weak to hold the atoms in a "
        f"{'plane' if len(frequencies) == 2 else 'line'}: {rival} has {needed:.3g}"
    )


def _of_depth(model: Model, times: np.ndarray | None) -> str:
    if not isinstance(model.trap, Tweezer):
        return ""
    depth, level = float(model.trap.depth), float(model.trap.fermi_energy(max(model.atoms)))
    if times is not None and model.protocol is not None:
        depth = min(depth, float(_course(model, times)["depth"].min()))
    if level <= FULLEST * depth:
        return ""
    return (
        f"a depth of {depth:.3g} is shallow for {model.label} atoms, whose highest level lies at "
        f"{level:.3g}. Atoms that spill are not followed: take at least {level / FULLEST:.3g}"
    )


def _of_range(model: Model) -> str:
    sigma = float(_scattering(model, {}).sigma)
    length = float(model.trap.frequencies.max()) ** -0.5
    if sigma <= LARGEST_RANGE * length:
        return ""
    return (
        f"sigma = {sigma:g} is not small beside the trap's shortest length, {length:.3g}, so the "
        f"results depend on the potential's shape: take sigma = {0.13 * length:.2g}"
    )


def _of_dimer(model: Model, values: Mapping[str, Any]) -> str:
    scattering = _scattering(model, values)
    ln_length = float(scattering.ln_kf_a - np.log(model.fermi_momentum))
    numbers = ln_length, float(scattering.effective_range), float(scattering.sigma)
    if is_shallow(*numbers):
        return ""
    true = zero_range_binding(*numbers[:2])
    if isinstance(model.interaction, Confined):
        true = _confined_binding(ln_length, -np.log(2) / numbers[1], true)
    try:
        found = -float(dimer_energy(model.potential_for(dict(values))))
    except CalibrationError as error:
        return str(error)
    if abs(found / true - 1) <= LARGEST_DIMER_ERROR:
        return ""
    return (
        f"at ln_kf_a = {scattering.ln_kf_a:.3g} for {model.label} atoms, the model's dimer is "
        f"bound by {found:.4g} and the true one by {true:.4g}. A smaller sigma brings them closer"
    )


def _scattering(model: Model, values: Mapping[str, Any]) -> Scattering:
    scattering = model.interaction_for(dict(values))
    assert isinstance(scattering, Scattering)
    return scattering


def _confined_binding(ln_length: float, omega_z: float, near: float) -> float:
    def miss(ln_energy: float) -> float:
        return float(Binding(np.exp(ln_energy), omega_z).scattering(1.0).ln_kf_a) - ln_length

    return float(np.exp(scipy.optimize.newton(miss, np.log(near), tol=1e-6)))


def _deepest(model: Model, times: np.ndarray) -> dict[str, Any]:
    """The driven numbers where the protocol binds most."""
    values = _course(model, times)
    deepest = np.argmin(jax.vmap(lambda each: _scattering(model, each).ln_kf_a)(values))
    return {name: column[deepest] for name, column in values.items()}


def _course(model: Model, times: np.ndarray) -> dict[str, Any]:
    """Each channel, at many times up to the last."""
    assert model.protocol is not None
    times = np.union1d(model.protocol.breaks(times[-1]), np.linspace(0, times[-1], 200))
    return jax.vmap(model.channels)(times)
