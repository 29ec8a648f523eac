"""What a search for levels finds, and the names of the levels."""

import collections
import re
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float, Int

from ..errors import InputError
from ..model import DoubleGaussian, Model, Potential

# An array holds a parity as its place in this list.
PARITIES = ("even", "x", "y", "z", "xy", "xz", "yz", "xyz")
MULTIPOLES = ("monopole", "dipole", "quadrupole", "octupole", "hexadecapole")
FURTHEST = 1.0, 0.15  # from a whole m², and as a share of it. A state beyond both is a mixture
_NAME = re.compile(
    rf"(triplet )?({'|'.join((*MULTIPOLES, *PARITIES))}|\|?m\|? ?= ?\d+)(?: #?(\d+))?"
)


class FoundLevels(NamedTuple):
    """The lowest of a model, in arrays whose sizes are known before the search.

    Attributes:
        floors: where each should lie in an endless basis; and last, the first that is not listed.
        gap_errors: those of the excitation energies. A level with a large one is not trusted.
        turning: in a round trap, the root mean square of the angular momentum; else NaN.
        is_triplet: 1 for a state that is odd when the two spins change places; else 0.
        slopes: those of each energy in the Hamiltonian's `numbers`.
        couplings: the same derivatives of H, between each level and the lowest.
        own: what the method keeps of the states.
    """

    potential: Potential
    energies: Float[Any, " levels"]
    floors: Float[Any, " levels+1"]
    gap_errors: Float[Any, " levels"]
    parities: Int[Any, " levels"]
    turning: Float[Any, " levels"]
    is_triplet: Int[Any, " levels"]
    slopes: Float[Any, "levels numbers"]
    couplings: Float[Any, "levels numbers"]
    own: Any = None

    @classmethod
    def blank(cls, model: Model, count: int) -> "FoundLevels":
        potential = DoubleGaussian(0, 0) if model.is_calibrated else model.potential()
        numbers = len(model.hamiltonian(*potential.terms()).numbers)
        return cls(
            potential=potential,
            energies=np.zeros(count),
            floors=np.zeros(count + 1),
            gap_errors=np.zeros(count),
            parities=np.zeros(count, int),
            turning=np.full(count, np.nan),
            is_triplet=np.zeros(count, int),
            slopes=np.zeros((count, numbers)),
            couplings=np.zeros((count, numbers)),
        )

    def parity(self, level: int) -> str:
        return PARITIES[int(self.parities[level])]

    def angular_momentum(self, level: int) -> int | None:
        """The nearest |m| that its parity allows."""
        parity, found = self.parity(level), float(self.turning[level])
        allowed = np.arange({"even": 0, "xy": 2}.get(parity, 1), 100, 2)
        nearest = int(allowed[np.argmin(np.abs(allowed - np.nan_to_num(found)))])
        is_pure = abs(nearest**2 - found**2) < max(FURTHEST[0], FURTHEST[1] * nearest**2)
        return nearest if is_pure else None

    def names(self) -> tuple[str, ...]:
        """Each level's symmetry, and its place among the excited levels of that symmetry.

        The two states ±m of a round trap differ in their parity, and share a name. Above a level
        that is a mixture of two, none of its parity has a name, since its place is not known.
        """
        counts, mixed, names = collections.Counter(), set(), ["ground"]
        for level in range(1, len(self.energies)):
            parity, size = self.parity(level), self.angular_momentum(level)
            spin = "triplet " * int(self.is_triplet[level])
            if np.isfinite(self.turning[0]) and size is None:
                mixed.add((spin, parity))
            kind = spin + (parity if size is None else _multipole(size))
            is_twin = size and size == self.angular_momentum(0) and parity != self.parity(0)
            counts[kind, parity] += 1
            place = counts[kind, parity] - bool(is_twin)
            is_unknown = (spin, parity) in mixed or np.isnan(self.energies[level])
            names.append("" if is_unknown else f"{kind} {place}" if place else "ground")
        return tuple(names)


def is_round(model: Model) -> bool:
    frequencies = np.asarray(model.trap.frequencies)
    return len(frequencies) == 2 and bool(np.isclose(*frequencies, rtol=1e-9, atol=0))


def level_name(text: str) -> str:
    """A name as `FoundLevels.names` writes it. One without a number is the lowest of its kind."""
    if not (match := _NAME.fullmatch(" ".join(text.casefold().split()))) or match[3] == "0":
        raise InputError(
            'a level is a whole number, or a name such as "monopole 2", "m=2" or "even 1"; '
            f"not {text!r}"
        )
    kind = _multipole(int(match[2].partition("=")[2])) if "=" in match[2] else match[2]
    return f"{match[1] or ''}{kind} {int(match[3] or 1)}"


def _multipole(size: int) -> str:
    return MULTIPOLES[size] if size < len(MULTIPOLES) else f"m={size}"
