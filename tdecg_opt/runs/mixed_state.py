"""The state of atoms that were prepared in one level or another, by chance."""

import equinox as eqx
from jaxtyping import Array, Float

from ..model import System
from .state import Wavefunction


class Mixture(Wavefunction):
    """A state in which each shot is in one of the `parts`, with the chances `shares`."""

    parts: tuple[Wavefunction, ...]
    shares: Float[Array, " parts"]
    system: System = eqx.field(static=True)  # that of the first part

    @property
    def is_unknown(self) -> bool:
        return any(part.is_unknown for part in self.parts)
