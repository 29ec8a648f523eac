"""Which parity the ground state has."""

import dataclasses
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..model import AXES, Model, Scattering3D
from ..model.interactions.potential import attracts
from .results import GroundState


class ParityChoice(NamedTuple):
    ground: GroundState
    rivals: list[str]  # the other parities that have its energy, within the errors

    def of(self, model: Model) -> Model:
        """The model with this parity, and with its rivals."""
        parity = None if self.ground.parity == "even" else self.ground.parity
        return dataclasses.replace(model, parity=parity, rivals=self.rivals)


def is_open(model: Model) -> bool:
    """Whether the parity must be searched for.

    That of an excited level must. That of the ground state is fixed by the nodes on a line, and two
    atoms have none. With equal spin numbers it is even if the potential attracts at every wave
    number, by Lieb's reflection positivity. A calibrated potential stands for an attraction of zero
    range, for which that holds.
    """
    if model.level and model.parity is None:
        return True
    if model.parity is not None or model.trap.directions == 1 or model.atoms == (1, 1):
        return False
    if model.atoms[0] != model.atoms[1]:
        return True
    if model.is_calibrated or isinstance(model.interaction, Scattering3D):
        return False
    return not attracts(model.potential(), model.trap.directions)


def lowest_sector(
    model: Model,
    screen: Callable[[Model], GroundState],
    solve: Callable[[Model], GroundState] | None,
) -> ParityChoice:
    """Screen each sector that can compete, and `solve` those still in the race more finely."""
    ideal = _ideal_energies(model)
    twins = equivalent_parities(model, list(ideal))
    grounds: list[GroundState] = []
    for parity in twins:
        # A repulsion only raises a sector. An attraction favours none by more than it gains in all.
        if not grounds or ideal[parity] - min(ideal.values()) < abs(grounds[0].interaction_energy):
            grounds.append(screen(_in(model, parity)))
    grounds = _contenders(grounds)
    if solve is not None:
        grounds = _contenders([solve(ground.model) for ground in grounds])

    best, *others = grounds
    return ParityChoice(best, [*twins[best.parity], *(ground.parity for ground in others)])


def _in(model: Model, parity: str) -> Model:
    return dataclasses.replace(model, parity=parity)


def _contenders(grounds: list[GroundState]) -> list[GroundState]:
    """The lowest, and then those whose limit may lie below its energy."""
    best, *others = sorted(grounds, key=lambda ground: float(ground.relative_energy))
    limits = (ground.convergence.limit for ground in others)
    floors = (value - error for value, error in limits)
    return [best, *(g for g, f in zip(others, floors, strict=True) if not f > best.relative_energy)]


def _ideal_energies(model: Model) -> dict[str, float]:
    """The lowest filling of shells with each parity, by rising energy; the even one wins a tie."""
    frequencies = np.asarray(model.trap.frequencies)
    even = (0,) * len(frequencies)

    def joined(first: dict, second: dict) -> dict[tuple[int, ...], float]:
        sums = [(first[a] + second[b], tuple(np.bitwise_xor(a, b))) for a in first for b in second]
        return {odd: energy for energy, odd in sorted(sums, reverse=True)}

    def filled(count: int) -> dict[tuple[int, ...], float]:
        lowest: list[dict] = [{even: 0.0}, *({} for _ in range(count))]  # for each number of atoms
        for quanta in itertools.product(range(count + 1), repeat=len(frequencies)):
            level = {tuple(np.mod(quanta, 2)): float(frequencies @ quanta)}
            for held in range(count, 0, -1):
                for odd, energy in joined(lowest[held - 1], level).items():
                    lowest[held][odd] = min(energy, lowest[held].get(odd, np.inf))
        return lowest[count]

    energies = joined(*map(filled, model.atoms))
    order = sorted(energies, key=lambda odd: (round(energies[odd], 9), sum(odd), odd[::-1]))
    return {"".join(itertools.compress(AXES, odd)) or "even": energies[odd] for odd in order}


def equivalent_parities(model: Model, parities: list[str]) -> dict[str, list[str]]:
    """The first of each set that a swap of equal axes joins, with the others of its set."""
    frequencies = dict(zip(AXES, model.trap.frequencies.tolist(), strict=False))
    sets: dict[tuple, list[str]] = {}
    for parity in parities:
        key = tuple(sorted(frequencies[axis] for axis in frequencies if axis in parity))
        sets.setdefault(key, []).append(parity)
    return {first: others for first, *others in sets.values()}
