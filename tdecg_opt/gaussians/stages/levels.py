"""From a model to its lowest levels."""

import dataclasses
import itertools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Int

from ...model import AXES, Model, System
from ...runs import FoundLevels, Tools
from ...runs.levels import PARITIES, is_round
from ...runs.sectors import equivalent_parities
from ..basis import Gaussians, State, centre_at
from ..integrals import Kernel, Operator
from ..observables.widths import squared_angular_momentum
from ..solvers.ground.race import Sector, lowest_levels, most_gaussians, raced
from .basis_error import least_error
from .preparation import ground_problem_for


class LevelBases(NamedTuple):
    """The states of `FoundLevels`. `sizes` says how many of the padded Gaussians each has."""

    sizes: Int[Any, " levels"]
    weights: Float[Any, "levels basis"]
    shapes: Float[Any, "levels basis directions atoms atoms"]

    def gaussians(self, level: int, system: System) -> Gaussians:
        own, kept = slice(int(self.sizes[level])), slice(system.coordinates)
        return Gaussians(self.weights[level, own], self.shapes[level, own, :, kept, kept])


def blank_levels(model: Model, count: int, basis: int) -> FoundLevels:
    shape, atoms = (count, most_gaussians(basis, count)), sum(model.atoms)
    shapes = np.zeros((*shape, model.trap.directions, atoms, atoms))
    own = LevelBases(np.zeros(count, int), np.zeros(shape), shapes)
    return FoundLevels.blank(model, count)._replace(own=own)


def state_of(model: Model, found: FoundLevels, level: int) -> State:
    system = dataclasses.replace(model, parity=found.parity(level)).system
    weights, shapes = (jnp.asarray(each + 0j) for each in found.own.gaussians(level, system))
    return State(weights, shapes, centre_at(model.trap.frequencies, 0.0), system)


def with_turning(model: Model, found: FoundLevels) -> FoundLevels:
    """The levels with their angular momenta, if the trap is round."""
    levels = range(len(found.energies) if is_round(model) else 0)
    for level in levels:
        found.turning[level] = abs(squared_angular_momentum(state_of(model, found, level))) ** 0.5
    return found


def possible_parities(model: Model) -> list[str]:
    """The one that the model names, or else all that its directions allow."""
    axes = set(AXES[: model.trap.directions])
    every = [parity for parity in PARITIES if parity == "even" or set(parity) <= axes]
    return [model.parity] if model.parity else every


def levels_of(
    model: Model, count: int, basis: int, seed: int, kernel: Kernel, tools: Tools
) -> FoundLevels:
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

    found = blank_levels(model, count, basis)._replace(potential=potential)
    floors = np.concatenate(
        [np.repeat(s.floors(), n) for s, n in zip(sectors, copies, strict=True)]
    )
    found.floors[:] = np.sort(floors)[: count + 1] - least_error(model, potential)
    listed = lowest_levels([each.energies for each in sectors], copies, count)
    for level, (index, copy, place) in enumerate(listed):
        sector, parity = sectors[index], families[index][copy]
        order = _swap(model, families[index][0], parity)
        size, _, coordinates, _ = sector.shapes.shape
        found.energies[level], found.own.sizes[level] = sector.energies[place], size
        found.parities[level] = PARITIES.index(parity)
        found.own.weights[level, :size] = sector.weights[place]
        found.own.shapes[level, :size, :, :coordinates, :coordinates] = sector.shapes[:, order]
    for parity in set(map(found.parity, range(count))):
        _add_slopes(found, dataclasses.replace(model, parity=parity), kernel)
    errors = found.energies - found.floors[:-1]
    found.gap_errors[:] = np.maximum(errors, errors[0])  # both lie too high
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


def _add_slopes(found: FoundLevels, model: Model, kernel: Kernel) -> None:
    """Fill in the slopes and the spins of the levels with the model's parity."""
    system, frequencies = model.system, np.asarray(model.trap.frequencies)
    own = np.flatnonzero(found.parities == PARITIES.index(system.parity))
    shapes = np.asarray(found.own.gaussians(own[0], system).shapes)
    weights = found.own.weights[own, : len(shapes)]
    changes = Operator.hamiltonian(found.potential, frequencies).slopes()
    for number, parts in enumerate(zip(*jax.tree.map(np.asarray, changes), strict=True)):
        elements = kernel.on(system).numbers("elements", shapes, shapes, Operator(*parts))[1]
        means = weights @ elements @ weights.T
        found.slopes[own, number] = means.diagonal()
        if own[0] == 0:
            found.couplings[own[1:], number] = means[0, 1:]
    found.slopes[own, : len(frequencies)] -= system.twin_quanta / (4 * frequencies)
    if system.atoms[0] == system.atoms[1]:  # a swap of the spins turns each pair's separation
        signs = np.where(np.arange(shapes.shape[-1]) < system.atoms[0], -1, 1)
        swapped, nothing = signs[:, None] * shapes * signs, Operator.zero(system)
        overlaps = kernel.on(system).numbers("elements", shapes, swapped, nothing)[0]
        found.is_triplet[own] = (weights @ overlaps @ weights.T).diagonal() < 0
