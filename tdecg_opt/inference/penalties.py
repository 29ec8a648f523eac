"""Costs of a design that need no simulation."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Scalar

from .._support.checks import check_type
from ..errors import InputError
from ..model import Model, Through


def roughness(model: Model, order: int = 1) -> Scalar:
    """∫ (dⁿ value/dtⁿ)² dt along the knots of every `Through` in the model's protocol.

    Args:
        order: n. With 1 it is least for a straight line between the ends; with 2, zero for any.

    >>> import tdecg_opt as td
    >>> ramp = td.Protocol(trap=td.Through([1, 2], [3, 5]))
    >>> float(roughness(td.Model(protocol=ramp))), float(roughness(td.Model(protocol=ramp), 2))
    (8.0, 0.0)
    """
    check_type("model", model, Model, "Model()")
    if order not in (1, 2):
        raise InputError(f"order must be 1 or 2, not {order!r}")
    total = jnp.zeros(())
    if model.protocol is None:
        return total
    stages = [stage for each in model.protocol.channels.values() for stage in each]
    for stage, (*_, start, _) in zip(
        stages, model.protocol.boundaries(model.channels()), strict=True
    ):
        if isinstance(stage, Through):
            skipped = int(stage.times[0] == 0)
            times, values = (
                np.append(0.0, stage.times)[skipped:],
                jnp.append(start, stage.values)[skipped:],
            )
            spans = np.diff(times)
            rates = jnp.diff(values) / spans
            if order == 2:
                spans = (spans[1:] + spans[:-1]) / 2
                rates = jnp.diff(rates) / spans
            total += rates**2 @ spans
    return total
