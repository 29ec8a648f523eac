"""Which pairs of Gaussians the native kernel visits for a task, and the arrays that it fills."""

from typing import NamedTuple

import jax
import numpy as np
from numpy.typing import DTypeLike

from ...model import System
from .kernel import KernelCall, single_of

WITH_BLOCKS = ("metric", "hessian", "moments", "stiffness")


class Layout(NamedTuple):
    """The pairs are counted row by row. Each pair of a triangle gives its mirror image too.

    The results of a share of the pairs are packed: for each pair its own, and then its mirror's.
    """

    request: KernelCall
    bras: int
    kets: int
    system: System

    @property
    def pattern(self) -> str:
        task, is_hermitian, _ = self.request
        if task == "diagonal":
            return task
        is_half = task in WITH_BLOCKS or (is_hermitian and task != "slopes")
        return "triangle" if is_half else "rectangle"

    @property
    def pairs(self) -> range:
        counts = {"rectangle": self.bras * self.kets, "triangle": self.kets * (self.kets + 1) // 2}
        return range(counts.get(self.pattern, self.kets))

    @property
    def entries(self) -> list[tuple[int, ...]]:
        """The shape of what one pair gives, for each result."""
        slopes, along = (self.system.parameters,), (self.system.directions,)
        return {
            "elements": [(), ()],
            "diagonal": [(), ()],
            "squares": [()],
            "spreads": [(), along, along],
            "slopes": [slopes, slopes],
            "metric": [slopes, slopes, slopes * 2],
            "hessian": [slopes, slopes, slopes * 2, slopes * 2],
            "moments": [slopes * 2],
            "stiffness": [slopes * 2],
        }[self.request.task]

    def outputs(self, dtype: DTypeLike, share: range | None = None) -> list[jax.ShapeDtypeStruct]:
        def output(entry: tuple[int, ...]) -> jax.ShapeDtypeStruct:
            is_block = len(entry) == 2
            if share is not None or self.pattern == "diagonal":
                shape = len(self.pairs if share is None else share), 2, *entry
            elif is_block:
                shape = self.kets * entry[0], self.kets * entry[0]
            else:
                shape = self.bras, self.kets, *entry
            is_single = is_block and self.request.single
            return jax.ShapeDtypeStruct(shape, single_of(dtype) if is_single else np.dtype(dtype))

        return list(map(output, self.entries))

    def unpacked(self, packed: np.ndarray) -> np.ndarray:
        """One result of all the pairs, from the packed form. A mirror that is missing is made."""
        if self.pattern == "diagonal":
            return packed[:, 0]
        if self.pattern == "rectangle":
            return packed[:, 0].reshape(self.bras, self.kets, *packed.shape[2:])
        bras, kets = np.tril_indices(self.kets)
        whole = np.empty((self.kets, self.kets, *packed.shape[2:]), packed.dtype)
        own, is_block = packed[:, 0], packed.ndim == 4
        adjoint = own.conj().mT if is_block else own.conj()
        whole[kets, bras] = packed[:, 1] if packed.shape[1] == 2 else adjoint
        whole[bras, kets] = own
        size = self.kets * self.system.parameters  # a block is packed column by column
        return whole.transpose(0, 3, 1, 2).reshape(size, size) if is_block else whole

    def without_mirror(self, packed: np.ndarray) -> np.ndarray:
        """Where `unpacked` can make the mirror, or needs none. That halves what must be sent."""
        is_slope = packed.ndim == 3 and self.request.task in WITH_BLOCKS
        needs_it = is_slope or self.request.task in ("moments", "stiffness")
        return packed if needs_it else np.ascontiguousarray(packed[:, :1])

    def is_by_columns(self, output: jax.ShapeDtypeStruct) -> bool:
        """The large matrices are, as LAPACK wants them."""
        return self.request.task in WITH_BLOCKS and output.ndim == 2
