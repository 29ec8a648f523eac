"""Orthonormal relative coordinates, and how exchanges of like atoms act on them."""

import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ..model import Model, System


class Geometry(NamedTuple):
    """For a `System`, spin-up atoms first, with `dim` relative coordinates in each direction.

    The coordinates form a tree: the separations of the up–down pairs, then Jacobi coordinates of
    the pairs' centres and of the atoms left over. They are orthonormal, so the kinetic energy and
    the trap stay diagonal.
    """

    coordinates: Float[np.ndarray, "dim atoms"]  # relative coordinates from laboratory ones
    permutations: Float[np.ndarray, "perms dim dim"]  # orthogonal; the identity comes first
    signs: Float[np.ndarray, " perms"]
    separations: Float[np.ndarray, "pairs dim"]  # x_up − x_down = separation · x
    actions: Float[np.ndarray, "perms directions dim dim"]  # the permutations, in each direction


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
    actions = np.repeat(permutations[:, None], system.directions, axis=1)
    plain = Geometry(coordinates, permutations, signs, separations, actions)
    return _with_twin(plain, system) if system.odd else plain


def _with_twin(plain: Geometry, system: System) -> Geometry:
    """It is the last coordinate. No atom moves it, and each of its reflections changes the sign."""
    actions, signs = np.pad(plain.actions, [(0, 0), (0, 0), (0, 1), (0, 1)]), plain.signs
    actions[..., -1, -1] = 1
    for direction in system.odd:
        mirrored = actions.copy()
        mirrored[:, direction, -1, -1] = -1
        actions, signs = np.concatenate([actions, mirrored]), np.concatenate([signs, -signs])
    return Geometry(
        coordinates=np.pad(plain.coordinates, [(0, 1), (0, 0)]),
        permutations=actions[:, 0],
        signs=signs,
        separations=np.pad(plain.separations, [(0, 0), (0, 1)]),
        actions=actions,
    )


def geometry_of(dimension: int) -> Geometry:
    """`geometry_for` the plane, by the number of relative coordinates: 1 for 1+1, 3 for 2+2, …"""
    return geometry_for(System.of_shapes((2, dimension, dimension)))


def relative_coordinates(atoms: Sequence[int]) -> Float[np.ndarray, "dim atoms"]:
    """The orthonormal rows that take the atoms' positions, spin up first, to those of a `State`.

    >>> relative_coordinates((1, 1)).round(3).tolist()
    [[0.707, -0.707]]
    """
    return geometry_for(Model(atoms).system).coordinates.copy()
