"""The integrals of a `PairedState`, each as the mean of an estimator."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from jaxtyping import Array

from ...observables import integrals
from ...observables.chains import Round, collected
from ...observables.checks import Spin, atoms_with
from ...observables.integrals import RING, View
from ...observables.noise import Noisy
from ...runs import Shots, Space
from . import momenta, positions
from .means import host_of, means_of
from .momenta import Lattice
from .sampling import MOVES, rounds_of
from .state import PairedState

# By default, the draws behind a map in position hold so many unlike pairs; and in momentum so many
# displaced atoms. A cloud that is wider than its coherence gets more, up to a limit.
PAIRS, DISPLACED, MOST_MORE = 1e6, 4e5, 6.0
FOR_PAIRS = 4.0  # times more, for a function of two atoms


@integrals.widths.register
def _widths(state: PairedState, space: Space) -> Array:
    return state.widths[int(space == "momentum")]


@integrals.sample.register
def _sample(state: PairedState, space: Space, sampling: integrals.Sampling) -> Shots:
    if space == "momentum":
        integrals.refuse('sample with space="momentum"', state)
    width = (2 * state.system.total * np.real(np.asarray(state.centre))) ** -0.5

    def rounds() -> Iterator[Round]:
        for index, own in enumerate(rounds_of(state.trial, sampling.chains, sampling.seed)):
            random = np.random.default_rng([sampling.seed, 1, index])
            centres = width * random.standard_normal(own.draws[:, :, :1].shape)
            yield own._replace(draws=own.draws[:, :, np.argsort(state.order)] + centres)

    return collected(rounds(), state, space, MOVES, sampling)


@integrals.density.register
def _density(state: PairedState, axes: list[Array], spin: Spin, view: View) -> Noisy:
    """Equally many atoms of the two spins have the same density."""
    atoms = atoms_of(state, None if state.atoms[0] == state.atoms[1] else spin)
    if view.space == "position":
        return _in_position(state, view, positions.density, atoms, _plain(axes))
    lattice = _lattice(state, view, len(axes), False)
    (rest,) = _in_momentum(state, view, momenta.density, lattice, atoms)
    return _single(lattice, rest, axes)


@integrals.pair_density.register
def _pair_density(state: PairedState, axes: list[Array], other: Array, view: View) -> Noisy:
    if view.space == "position":
        own = *_spins(state), _plain(axes), np.asarray(other)
        return _in_position(state, view, positions.pair_density, *own)
    lattice, (up, down, pair) = _joint(state, axes, other, view)
    places = _plain(axes), list(np.asarray(other)[:, None])
    rests = map(functools.partial(_transformed, lattice), (up, down), places)
    whole = _single(lattice, up, places[0]) * _single(lattice, down, places[1])
    return pair.mapped(lambda x: lattice.on_grid(x, places[0])) - next(rests) * next(rests) + whole


@integrals.pair_marginals.register
def _marginals(state: PairedState, axes: list[Array], other: Array, view: View) -> tuple:
    if view.space == "position":
        return integrals.pair_marginals.dispatch(object)(state, axes, other, view)
    lattice, (up, down, _) = _joint(state, axes, other, view)
    return _single(lattice, up, axes), _single(lattice, down, list(other[:, None]))


@integrals.combined_density.register
def _combined(state: PairedState, axes: list[Array], sign: int, view: View) -> Noisy:
    if view.space == "position":
        own = *_spins(state), _plain(axes), sign
        return _in_position(state, view, positions.combined_density, *own)
    lattice, (up, down, *pairs) = _tied(state, len(axes), view)
    return _single(lattice, pairs[sign > 0] + (up + down) * lattice.known, axes, power=2)


@integrals.independent_density.register
def _independent(state: PairedState, axes: list[Array], sign: int, view: View) -> Noisy:
    if view.space == "position":
        own = *_spins(state), _plain(axes), sign
        return _in_position(state, view, positions.independent_density, *own)
    lattice, (up, down, *_) = _tied(state, len(axes), view)
    # The product of two noisy means of the same draws has a bias, which other groups have not.
    shared = ((up.rows[1:] - up.rows[0]) * (down.rows[1:] - down.rows[0])).sum(axis=0)
    return _single(lattice, up * down - shared + (up + down) * lattice.known, axes, power=2)


@integrals.opposite_densities.register
def _opposite(state: PairedState, radii: Array, view: View) -> tuple[Noisy, Noisy, Noisy]:
    lattice, sizes = _lattice(state, view, 2, True), np.asarray(radii)
    *rests, pair = _in_momentum(
        state, view, momenta.opposite_density, lattice, *_spins(state), sizes
    )
    places = sizes[:, None, None] * RING[: len(RING) // 4]
    up, down = (x.mapped(lambda rows: lattice.at(rows * lattice.window, places)) for x in rests)
    known = lattice.at(lattice.known * lattice.window, places)
    return pair + ((up + down) * known + known**2).mean(-1), up + known, down + known


@integrals.close_pairs.register
def _close_pairs(state: PairedState, reaches: list[Array], view: View) -> Noisy:
    own = *_spins(state), np.array(reaches)
    if view.space == "position":
        return _in_position(state, view, positions.close_pairs, *own)
    estimator = functools.partial(momenta.close_pairs, *own, float(view.blur))
    return means_of(state, estimator, view, DISPLACED / state.atoms[0])[0]


def atoms_of(state: PairedState, spin: Spin) -> np.ndarray:
    """The places of the atoms with this spin in the state's `trial`."""
    return np.argsort(state.order)[atoms_with(spin, state)]


def _spins(state: PairedState) -> tuple[np.ndarray, np.ndarray]:
    return atoms_of(state, "up"), atoms_of(state, "down")


def _plain(axes: list[Any]) -> list[np.ndarray]:
    return list(map(np.asarray, axes))


def _in_position(state: PairedState, view: View, estimator: Callable, *arguments: Any) -> Noisy:
    own = functools.partial(estimator, *arguments, float(view.blur))
    return means_of(state, own, view, PAIRS / (state.atoms[0] * state.atoms[1]))[0]


def _lattice(state: PairedState, view: View, directions: int, of_pairs: bool) -> Lattice:
    host = host_of(state)
    (overlaps,) = means_of(host, momenta.coherence, view._replace(draws=None), 1024)
    own = np.asarray(host.widths[0]), overlaps.rows[0], float(view.blur), directions, of_pairs
    return momenta.lattice_for(host.trial, *own)


def _in_momentum(
    state: PairedState, view: View, estimator: Callable, lattice: Lattice, *arguments: Any
) -> list[Noisy]:
    more = np.clip(
        np.prod(momenta.REACH / momenta.SPREAD * lattice.spread / lattice.reach), 1, MOST_MORE
    )
    more *= 1 if estimator is momenta.density else FOR_PAIRS
    own = functools.partial(estimator, lattice, *arguments)
    return means_of(state, own, view, float(more) * DISPLACED / state.system.total)


def _joint(
    state: PairedState, axes: list[Array], other: Array, view: View
) -> tuple[Lattice, list[Noisy]]:
    lattice, own = _lattice(state, view, len(axes), True), (*_spins(state), np.asarray(other))
    return lattice, _in_momentum(state, view, momenta.joint_density, lattice, *own)


def _tied(state: PairedState, directions: int, view: View) -> tuple[Lattice, list[Noisy]]:
    """Both atoms of a pair add their blur."""
    lattice = _lattice(state, view._replace(blur=2**0.5 * view.blur), directions, True)
    return lattice, _in_momentum(state, view, momenta.combined_density, lattice, *_spins(state))


def _transformed(lattice: Lattice, overlap: Noisy, axes: list[Any]) -> Noisy:
    return overlap.mapped(lambda rows: lattice.on_grid(rows * lattice.window, _plain(axes)))


def _single(lattice: Lattice, rest: Noisy, axes: list[Any], power: int = 1) -> Noisy:
    """The density whose overlap has this rest, beyond a power of the known one."""
    return _transformed(lattice, rest + lattice.known**power, axes)
