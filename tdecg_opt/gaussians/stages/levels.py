"""From a model to its lowest levels."""

import dataclasses
import itertools
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Float, Int

from ...model import AXES, DoubleGaussian, Model, Potential, System
from ...runs import Tools
from ...runs.sectors import equivalent_parities
from ..basis import Gaussians
from ..integrals import Kernel, Operator
from ..solvers.ground.race import Sector, lowest_levels, most_gaussians, raced
from .basis_error import least_error
from .preparation import ground_problem_for

# An array holds a parity as its place in this list.
PARITIES = ("even", "x", "y", "z", "xy", "xz", "yz", "xyz")


class Levels(NamedTuple):
    """The lowest of a model, in arrays whose sizes are known before the search.

    Attributes:
        floors: where each should lie in an endless basis; and last, the first that is not listed.
        sizes: how many of the padded `weights` and `shapes` each has.
        slopes: those of each energy in the Hamiltonian's `numbers`.
        couplings: the same derivatives of H, between each level and the lowest.
    """

    potential: Potential
    energies: Float[Any, " levels"]
    floors: Float[Any, " levels+1"]
    parities: Int[Any, " levels"]
    sizes: Int[Any, " levels"]
    weights: Float[Any, "levels basis"]
    shapes: Float[Any, "levels basis directions atoms atoms"]
    slopes: Float[Any, "levels numbers"]
    couplings: Float[Any, "levels numbers"]

    @classmethod
    def blank(cls, model: Model, count: int, basis: int) -> "Levels":
        potential = DoubleGaussian(0, 0) if model.is_calibrated else model.potential()
        directions, atoms = model.trap.directions, sum(model.atoms)
        size = most_gaussians(basis, count)
        numbers = count, directions + 2 * len(potential.terms()[0])
        return cls(
            potential,
            np.zeros(count),
            np.zeros(count + 1),
            np.zeros(count, int),
            np.zeros(count, int),
            np.zeros((count, size)),
            np.zeros((count, size, directions, atoms, atoms)),
            np.zeros(numbers),
            np.zeros(numbers),
        )

    def parity(self, level: int) -> str:
        return PARITIES[int(self.parities[level])]

    def gaussians(self, level: int, system: System) -> Gaussians:
        own, kept = slice(int(self.sizes[level])), slice(system.coordinates)
        return Gaussians(self.weights[level, own], self.shapes[level, own, :, kept, kept])


def possible_parities(model: Model) -> list[str]:
    """The one that the model names, or else all that its directions allow."""
    axes = set(AXES[: model.trap.directions])
    every = [parity for parity in PARITIES if parity == "even" or set(parity) <= axes]
    return [model.parity] if model.parity else every


def levels_of(
    model: Model, count: int, basis: int, seed: int, kernel: Kernel, tools: Tools
) -> Levels:
    """The lowest levels over all parities, unless the model names one."""
    potential, twins = model.potential(), equivalent_parities(model, possible_parities(model))
    families = [[first, *others] for first, others in twins.items()]
    models = [dataclasses.replace(model, parity=first) for first in twins]
    problems = [ground_problem_for(each, potential, kernel) for each in models]
    copies = list(map(len, families))

    checkpoint = tools.checkpoint("levels", model, count, basis, seed)
    sectors = checkpoint.load([Sector.empty(each.system, count) for each in models])
    done = 0.0
    tools.report("levels", done)
    for sectors, share in raced(problems, copies, sectors, basis, seed):  # noqa: B020
        checkpoint.save_if_due(sectors)
        tools.report("levels", done := max(done, share))
    checkpoint.save(sectors)
    tools.report("levels", 1.0)

    found = Levels.blank(model, count, basis)._replace(potential=potential)
    floors = np.concatenate(
        [np.repeat(s.floors(), n) for s, n in zip(sectors, copies, strict=True)]
    )
    found.floors[:] = np.sort(floors)[: count + 1] - least_error(model, potential)
    listed = lowest_levels([each.energies for each in sectors], copies, count)
    for level, (index, copy, place) in enumerate(listed):
        sector, parity = sectors[index], families[index][copy]
        order = _swap(model, families[index][0], parity)
        size, _, coordinates, _ = sector.shapes.shape
        found.energies[level], found.sizes[level] = sector.energies[place], size
        found.parities[level] = PARITIES.index(parity)
        found.weights[level, :size] = sector.weights[place]
        found.shapes[level, :size, :, :coordinates, :coordinates] = sector.shapes[:, order]
    for parity in set(map(found.parity, range(count))):
        _add_slopes(found, dataclasses.replace(model, parity=parity), kernel)
    return found


def _swap(model: Model, source: str, target: str) -> list[int]:
    """The order of the axes that turns a state of one parity into its like of another."""
    frequencies = np.asarray(model.trap.frequencies)
    is_odd = [
        np.array([axis in parity for axis in AXES[: len(frequencies)]])
        for parity in (source, target)
    ]
    orders = map(list, itertools.permutations(range(len(frequencies))))
    return next(
        order
        for order in orders
        if (frequencies[order] == frequencies).all() and (is_odd[0][order] == is_odd[1]).all()
    )


def _add_slopes(found: Levels, model: Model, kernel: Kernel) -> None:
    """Fill in those of the levels with the model's parity, by Hellmann and Feynman."""
    system, frequencies = model.system, np.asarray(model.trap.frequencies)
    own = np.flatnonzero(found.parities == PARITIES.index(system.parity))
    shapes = np.asarray(found.gaussians(own[0], system).shapes)
    weights = found.weights[own, : len(shapes)]
    changes = Operator.hamiltonian(found.potential, frequencies).slopes()
    for number, parts in enumerate(zip(*jax.tree.map(np.asarray, changes), strict=True)):
        elements = kernel.on(system).numbers("elements", shapes, shapes, Operator(*parts))[1]
        means = weights @ elements @ weights.T
        found.slopes[own, number] = means.diagonal()
        if own[0] == 0:
            found.couplings[own[1:], number] = means[0, 1:]
    found.slopes[own, : len(frequencies)] -= system.twin_quanta / (4 * frequencies)
