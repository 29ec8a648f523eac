"""The verb `calibrate`."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Scalar

from .._support.checks import check_type
from .._support.summary import Section, Summarised
from ..errors import InputError
from .amounts import printed, with_lab_keys
from .interactions.dimer import dimer_energy
from .interactions.potential import DoubleGaussian, Potential
from .interactions.scattering import scattering_parameters
from .lab import Lab
from .model import Model
from .validity import check_limits


class Calibration(Summarised):
    """A model's interaction, both as a potential and by how it scatters."""

    potential: Potential
    ln_kf_a: Scalar
    effective_range: Scalar
    dimer_energy: Scalar
    lab: Lab | None = eqx.field(static=True, default=None)

    def as_dict(self) -> dict:
        return with_lab_keys(self._numbers(), self.lab)

    def _numbers(self) -> dict:
        if isinstance(self.potential, DoubleGaussian):
            form = {"U0": self.potential.u0, "U1": self.potential.u1, "sigma": self.potential.sigma}
        else:
            form = dict(zip(("strengths", "ranges"), self.potential.terms(), strict=True))
        names = ("ln_kf_a", "effective_range", "dimer_energy")
        return form | {name: getattr(self, name) for name in names}

    def sections(self) -> list[Section]:
        return ["Calibration", printed(self._numbers(), self.lab)]


def calibrate(model: Model) -> Calibration:
    """The model's potential, with the scattering parameters and the dimer energy that it has.

    >>> print(calibrate(Model((1, 1))).dimer_energy)
    -0.215367
    """
    check_type("model", model, Model, "Model(atoms=(3, 3))")
    model.check()
    check_limits(model)
    potential = model.potential()
    if model.trap.directions != 2:
        raise InputError(
            "calibrate gives ln(kF a2D) and the dimer of the plane only. In other traps, "
            "model.potential() has the potential"
        )
    ln_length, effective_range = scattering_parameters(potential)
    ln_kf_a = ln_length + jnp.log(model.fermi_momentum)
    return Calibration(potential, ln_kf_a, effective_range, dimer_energy(potential), model.lab)
