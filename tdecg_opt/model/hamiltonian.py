"""The numbers of a Hamiltonian, which a model gives at each time and every method takes."""

import itertools
from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Array, Float

Numbers = Float[np.ndarray | Array, "... count"]
NONE = np.zeros(0)


class Hamiltonian(NamedTuple):
    """Σ trap x²/2 for each atom, and Σ strengths exp(−exponents r²/2) between unlike atoms.

    A tweezer adds Σ pulls x²/2 × ((1 − exp(−z))/z − 1) for each atom, with z = Σ well x²/2.
    Any leading axes count times, terms of a series, or groups of walkers. Slopes in these numbers
    have the same form.

    Attributes:
        trap: ω² in each direction.
        pulls: in a tweezer they equal `trap`, and stand apart so that each has a slope of its own.
        well: ω²/D in each direction, for a tweezer of the depth D.
        offset: one constant, in a tweezer.
    """

    trap: Numbers
    strengths: Numbers
    exponents: Numbers
    pulls: Numbers = NONE
    well: Numbers = NONE
    offset: Numbers = NONE

    @property
    def numbers(self) -> Numbers:
        """All fields side by side, for linear algebra. `like` names them again."""
        present = [field for field in self if field.shape[-1]]
        return self.trap.__array_namespace__().concatenate(present, axis=-1)

    def like(self, numbers: Numbers) -> Self:
        """The Hamiltonian of this form that has these `numbers`."""
        ends = np.cumsum([0, *(field.shape[-1] for field in self)])
        return self._make(numbers[..., low:high] for low, high in itertools.pairwise(ends))

    def released(self) -> Self:
        """The same with the trap switched off."""
        return self._replace(trap=0 * self.trap, pulls=0 * self.pulls)

    @property
    def is_tweezer(self) -> bool:
        return bool(self.well.shape[-1])

    @property
    def frequency(self) -> float:
        """The geometric mean of the trap's frequencies."""
        return float(self.trap.prod() ** (0.5 / len(self.trap)))
