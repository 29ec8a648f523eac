"""The numbers of a model, by name."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import ArrayLike

from ..errors import InputError
from ..model import Model


def parameter_names(model: Model) -> list[str]:
    """Such as "omega_x" and "ln_kf_a"; an entry of an array is "strengths[0]"."""
    return [name for names in _names_by_leaf(model) for name in names]


def checked_names(model: Model, names: str | Sequence[str]) -> tuple[str, ...]:
    names = (names,) if isinstance(names, str) else tuple(names)
    known = parameter_names(model)
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"this model has no parameter {unknown[0]!r}, only {', '.join(known)}")
    if not names or len(set(names)) < len(names):
        raise InputError(f"name at least one parameter, and each only once, not {list(names)}")
    return names


def values_of(model: Model, names: Sequence[str]) -> np.ndarray:
    numbers = np.concatenate([np.ravel(leaf) for leaf in jax.tree.leaves(model)])
    return numbers[[parameter_names(model).index(name) for name in names]]


def with_values(model: Model, names: Sequence[str], values: ArrayLike) -> Model:
    """The other numbers stay as they are, so no derivative is computed for them."""
    given = dict(zip(names, jnp.asarray(values), strict=True))
    leaves, structure = jax.tree.flatten(model)
    for position, own in enumerate(_names_by_leaf(model)):
        if given.keys() & own:
            old = jnp.ravel(leaves[position])
            new = jnp.stack([given.get(name, old[k]) for k, name in enumerate(own)])
            leaves[position] = new.reshape(np.shape(leaves[position]))
    return jax.tree.unflatten(structure, leaves)


def _names_by_leaf(model: Model) -> list[list[str]]:
    def names(path: tuple, leaf: ArrayLike) -> list[str]:
        name = jax.tree_util.keystr(path[1:]).lstrip(".")
        return [f"{name}[{k}]" for k in range(np.size(leaf))] if np.ndim(leaf) else [name]

    return [names(*entry) for entry in jax.tree.leaves_with_path(model)]
