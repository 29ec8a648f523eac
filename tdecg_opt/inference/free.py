"""Which numbers of a model an optimiser of the user's own may change."""

from collections.abc import Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

from .._support.checks import check_type
from ..errors import InputError
from ..model import Model
from .parameters import Pair, checked_names, checked_pairs, names_by_leaf, values_of


class Free:
    """Some of a model's numbers, with their bounds, for `equinox.partition` and optax.

    Args:
        parameters: names, as `parameter_names` lists them; or a mapping from each name to its
            lowest and highest value, where None is no limit.

    Attributes:
        mask: a `Model` with True for each array that holds a free number, and False for the others.

    >>> import equinox as eqx, tdecg_opt as td
    >>> free = Free(td.Model(), {"ln_kf_a": (0.8, 1.5)})
    >>> varied, fixed = eqx.partition(td.Model(), free.mask)
    >>> optimiser = free.bounded(optax.sgd(1.0))
    >>> updates, _ = optimiser.update(varied, optimiser.init(varied), varied)
    >>> print(eqx.apply_updates(varied, updates).interaction.ln_kf_a)
    0.8
    """

    def __init__(self, model: Model, parameters: str | Sequence[str] | Mapping[str, Pair]) -> None:
        check_type("model", model, Model, "Model()")
        bounds = parameters if isinstance(parameters, Mapping) else None
        self.names = checked_names(model, list(parameters) if bounds else parameters)  # pyright: ignore[reportArgumentType]
        self.bounds = checked_pairs("bounds", bounds, self.names, (-np.inf, np.inf), model.lab)
        values = values_of(model, self.names)
        if (is_outside := ~((self.bounds[0] <= values) & (values <= self.bounds[1]))).any():
            raise InputError(f"{self.names[is_outside.argmax()]} starts outside its bounds")
        leaves, structure = jax.tree.flatten(model)
        limits = dict(zip(self.names, self.bounds.T, strict=True))
        # A number that is not free has NaN for its limits.
        each = [
            np.transpose([limits.get(name, [np.nan] * 2) for name in own]).reshape(2, *leaf.shape)
            for own, leaf in zip(names_by_leaf(model), leaves, strict=True)
        ]
        self.mask = structure.unflatten([not np.isnan(own).all() for own in each])
        self._limits = structure.unflatten(each)

    def bounded(self, optimiser: optax.GradientTransformation) -> optax.GradientTransformation:
        """The optimiser, with updates that keep within the bounds and move no other number.

        It takes the whole model or its free part. Its `update` needs that as the third argument.
        """
        inner = optax.with_extra_args_support(optimiser)

        def update(updates: Any, state: Any, params: Any = None, **more: Any) -> tuple[Any, Any]:
            if params is None:
                raise InputError("bounds need the model: call update(gradients, state, model)")
            own = self._mapped(lambda x, limits: jnp.where(np.isnan(limits[0]), 0, x), updates)
            updates, state = inner.update(own, state, params, **more)
            return self._mapped(_clipped, updates, params), state

        return optax.GradientTransformationExtraArgs(inner.init, update)

    def _mapped(self, function: Any, *trees: Any) -> Any:
        def on_leaf(*leaves: Any) -> Any:
            return None if leaves[0] is None else function(*leaves)

        return jax.tree.map(on_leaf, *trees, self._limits, is_leaf=lambda leaf: leaf is None)


def _clipped(update: jax.Array, value: jax.Array, limits: np.ndarray) -> jax.Array:
    return jnp.where(np.isnan(limits[0]), 0, jnp.clip(value + update, *limits) - value)
