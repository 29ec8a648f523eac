"""The state of atoms that were prepared in one level or another, by chance."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..errors import InputError
from ..model import System
from .observables import OBSERVABLES
from .shots import Shots
from .state import Wavefunction

# The observables that are plain means, and so those of the parts in their shares.
MEANS = ("density", "pair_density", "relative_density", "close_pairs", "energy", "dimer_population")


class Mixture(Wavefunction):
    """In each shot the atoms are in one of the `parts`, with the chances `shares`."""

    parts: tuple[Any, ...]
    shares: Float[Array, " parts"]
    system: System = eqx.field(static=True)  # that of the first part

    def observable(self, name: str) -> Callable[..., Any]:
        joins = {"widths": self._root_mean_square, "sample": self._drawn}
        if name not in (*MEANS, *joins):
            raise InputError(f"a mixture has no {name}: ask each of the state's parts")
        return functools.partial(self._answer, OBSERVABLES[name], joins.get(name, self._mean))

    def _answer(self, function: Callable, join: Callable, *arguments: Any, **named: Any) -> Any:
        def of(part: Any) -> Any:
            own = {name: part if x is self else x for name, x in named.items()}
            return function(*(part if x is self else x for x in arguments), **own)

        return join(list(map(of, self.parts)))

    def _mean(self, values: list[Array]) -> Array:
        return jnp.tensordot(self.shares, jnp.stack(values), axes=1)

    def _root_mean_square(self, values: list[Array]) -> Array:
        return jnp.sqrt(self._mean([each**2 for each in values]))

    def _drawn(self, each: list[Shots]) -> Shots:
        """Each draw is that of one part. The points themselves seed the choice."""
        draws = min(shots.points.shape[1] for shots in each)
        points = np.stack([shots.points[:, -draws:] for shots in each])
        random = np.random.default_rng(points[0, 0, 0].ravel().view(np.uint64))
        chosen = random.choice(len(each), points.shape[1:3], p=np.asarray(self.shares))
        points = np.take_along_axis(points, chosen[None, ..., None, None], axis=0)[0]
        return dataclasses.replace(each[0], points=points)
