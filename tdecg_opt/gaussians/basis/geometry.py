"""Orthonormal relative coordinates, and how exchanges of like atoms act on them."""

import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ...model import Model, System


class Geometry(NamedTuple):
    """The coordinates and exchanges of a `System`, with `dim` coordinates in each direction.

    The coordinates form a tree: the separations of the up–down pairs, then Jacobi coordinates of
    the pairs' centres and of the atoms left over. They are orthonormal, so the kinetic energy and
    the trap stay diagonal.
    """

    coordinates: Float[np.ndarray, "dim atoms"]  # relative coordinates from laboratory ones
    permutations: Float[np.ndarray, "perms dim dim"]  # orthogonal; the identity comes first
    signs: Float[np.ndarray, " perms"]
    separations: Float[np.ndarray, "pairs dim"]  # x_up − x_down = separation · x


@functools.cache
def geometry_for(system: System) -> Geometry:
    up, down = np.split(np.eye(system.total), system.atoms[:1])
    paired = min(system.atoms)
    groups = np.vstack([up[:paired] + down[:paired], up[paired:], down[paired:]])
    centres = groups / groups.sum(axis=1, keepdims=True)
    joints = [groups[:k].sum(axis=0) / groups[:k].sum() - centres[k] for k in range(1, len(groups))]
    tree = np.array([*(up[:paired] - down[:paired]), *joints])
    coordinates = tree / np.linalg.norm(tree, axis=1, keepdims=True)

    orders = itertools.product(itertools.permutations(up), itertools.permutations(down))
    exchanges = np.array([[*ups, *downs] for ups, downs in orders])
    permutations, signs = (
        coordinates @ exchanges @ coordinates.T,
        np.round(np.linalg.det(exchanges)),
    )
    separations = (up[:, None] - down[None, :]).reshape(-1, system.total) @ coordinates.T
    if not system.odd:
        return Geometry(coordinates, permutations, signs, separations)
    # The twin is the last coordinate. No atom moves it, and each reflection changes the sign.
    mirrors, with_twin = _mirrors(system), np.pad(permutations, [(0, 0), (0, 1), (0, 1)])
    with_twin[:, -1, -1] = 1
    return Geometry(
        coordinates=np.pad(coordinates, [(0, 1), (0, 0)]),
        permutations=np.tile(with_twin, (len(mirrors), 1, 1)),
        signs=np.outer(mirrors.prod(axis=1), signs).ravel(),
        separations=np.pad(separations, [(0, 0), (0, 1)]),
    )


@functools.cache
def actions_for(system: System) -> Float[np.ndarray, "perms directions dim dim"]:
    """The `Geometry`'s permutations in each direction, with the reflections of a twin."""
    actions = np.repeat(geometry_for(system).permutations[:, None], system.directions, axis=1)
    mirrors = _mirrors(system)
    actions[..., -1, -1] *= np.repeat(mirrors, len(actions) // len(mirrors), axis=0)
    return actions


def _mirrors(system: System) -> Float[np.ndarray, "reflections directions"]:
    choices = [(1, -1) if d in system.odd else (1,) for d in range(system.directions)]
    return np.array(list(itertools.product(*choices)))


def relative_coordinates(atoms: Sequence[int]) -> Float[np.ndarray, "dim atoms"]:
    """The orthonormal rows that take the atoms' positions, spin up first, to those of a `State`.

    >>> relative_coordinates((1, 1)).round(3).tolist()
    [[0.707, -0.707]]
    """
    return geometry_for(Model(atoms).system).coordinates.copy()
