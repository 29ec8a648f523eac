"""Orthonormal relative coordinates, and how exchanges of like atoms act on them."""

import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ..model import Model


class Geometry(NamedTuple):
    """For n + n atoms, spin-up ones first, with `dim` = 2n − 1 coordinates in each direction.

    The coordinates form a tree: the separations of the n up–down pairs, then Jacobi coordinates of
    the pairs' centres. They are orthonormal, so the kinetic energy and the trap stay diagonal.
    """

    coordinates: Float[np.ndarray, "dim atoms"]  # relative coordinates from laboratory ones
    permutations: Float[np.ndarray, "perms dim dim"]  # orthogonal; the identity comes first
    signs: Float[np.ndarray, " perms"]
    separations: Float[np.ndarray, "pairs dim"]  # x_up − x_down = separation · x


@functools.cache
def geometry_of(dimension: int) -> Geometry:
    """The geometry with this many relative coordinates: 1 for 1+1, 3 for 2+2, and so on."""
    n = (dimension + 1) // 2
    up, down = np.eye(2 * n)[:n], np.eye(2 * n)[n:]
    centres = up + down
    joints = [centres[:k].mean(axis=0) - centres[k] for k in range(1, n)]
    tree = np.array([*(up - down), *joints])
    coordinates = tree / np.linalg.norm(tree, axis=1, keepdims=True)

    orders = [list(order) for order in itertools.permutations(range(n))]
    exchanges = np.array([np.vstack([up[a], down[b]]) for a in orders for b in orders])
    return Geometry(
        coordinates=coordinates,
        permutations=coordinates @ exchanges @ coordinates.T,
        signs=np.round(np.linalg.det(exchanges)),
        separations=(up[:, None] - down[None, :]).reshape(n * n, 2 * n) @ coordinates.T,
    )


def relative_coordinates(atoms: Sequence[int]) -> Float[np.ndarray, "dim atoms"]:
    """The orthonormal rows that take the atoms' positions, spin up first, to those of a `State`.

    >>> relative_coordinates((1, 1)).round(3).tolist()
    [[0.707, -0.707]]
    """
    return geometry_of(sum(Model(atoms).atoms) - 1).coordinates.copy()
