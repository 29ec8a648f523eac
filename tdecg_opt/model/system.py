"""What is simulated: how many atoms of each spin, in how many directions."""

import dataclasses
import math
from collections.abc import Sequence


@dataclasses.dataclass(frozen=True)
class System:
    """The atoms of each spin, and the number of directions in which they move.

    Every size in a state, a kernel or a solver follows from it. `Model.system` gives a model's.

    >>> system = System((3, 3))
    >>> system.coordinates, system.exchanges, system.parameters
    (5, 36, 31)
    """

    atoms: tuple[int, int]
    directions: int = 2

    @classmethod
    def of_shapes(cls, sizes: Sequence[int]) -> "System":
        """For bare arrays (…, directions, coordinates, coordinates): the spins as even as can be.

        It serves only those who build a `State`, or call a kernel, without naming the system.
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
        """The relative coordinates in each direction: all but the centre of mass."""
        return self.total - 1

    @property
    def shape(self) -> tuple[int, int, int]:
        """That of one Gaussian's matrices."""
        return self.directions, self.coordinates, self.coordinates

    @property
    def parameters(self) -> int:
        """Of one Gaussian: its weight, and a symmetric matrix for each direction."""
        return 1 + self.directions * self.coordinates * self.total // 2

    @property
    def exchanges(self) -> int:
        """The ways to permute like atoms, over which every matrix element is summed."""
        return math.prod(map(math.factorial, self.atoms))
