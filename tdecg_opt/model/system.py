"""What is simulated: how many atoms of each spin, in how many directions."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

AXES = "xyz"


@dataclasses.dataclass(frozen=True)
class System:
    """The atoms of each spin, and the number of directions in which they move.

    Every size in a state, a kernel or a solver follows from it. `Model.system` gives a model's.

    A Gaussian is even in every direction. So a state that is odd in some has one coordinate more,
    the *twin* of the centre of mass: it moves as that does, but has a quantum in each odd
    direction. The whole is then even, and the twin's known share is taken out of all results.

    Attributes:
        odd: the directions whose reflection changes the sign of the state; 0 is x.

    >>> system = System((3, 3))
    >>> system.coordinates, system.exchanges, system.parameters
    (5, 36, 31)
    """

    atoms: tuple[int, int]
    directions: int = 2
    odd: tuple[int, ...] = ()

    @classmethod
    def of_shapes(cls, sizes: Sequence[int]) -> "System":
        """The system of bare arrays of shapes, with the spins as even as can be.

        A `State` or a kernel that is given no system takes this one.
        """
        total = sizes[-1] + 1
        return cls((total - total // 2, total // 2), sizes[-3])

    @property
    def label(self) -> str:
        """The atom numbers, as in "3+3"."""
        return "{}+{}".format(*self.atoms)

    @property
    def total(self) -> int:
        """The number of atoms."""
        return sum(self.atoms)

    @property
    def coordinates(self) -> int:
        """The relative coordinates in each direction: all but the centre of mass, and any twin."""
        return self.total - 1 + bool(self.odd)

    @property
    def parity(self) -> str:
        """The odd directions, as in "xy"; or "even"."""
        return "".join(AXES[direction] for direction in self.odd) or "even"

    @property
    def twin_quanta(self) -> np.ndarray:
        """The twin's energy in each direction, over that of the centre of mass: 3, 1, or 0."""
        return bool(self.odd) + 2 * np.isin(range(self.directions), self.odd)

    @property
    def shape(self) -> tuple[int, int, int]:
        """The shape of one Gaussian's matrices."""
        return self.directions, self.coordinates, self.coordinates

    @property
    def parameters(self) -> int:
        """The numbers in one Gaussian: its weight, and a symmetric matrix for each direction."""
        return 1 + self.directions * self.coordinates * (self.coordinates + 1) // 2

    @property
    def exchanges(self) -> int:
        """The terms of a matrix element: like atoms permuted, and the twin reflected."""
        return math.prod(map(math.factorial, self.atoms)) * 2 ** len(self.odd)
