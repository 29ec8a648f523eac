"""All the walkers of a run, in blocks that threads or workers share.

The blocks' sums are added by halves, and a share is one of those halves or quarters. So the bits of
a result do not depend on how many take part.
"""

import abc
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ...runs.execution.threads import blas_threads_for, one_blas_thread
from .kernel import WalkerKernel, Walkers
from .sums import BLOCK, Sums, SweepRequest, WalkerBlock, sweep_block


class Ensemble(abc.ABC):
    """It never changes, so a solver can go back to an earlier one."""

    @abc.abstractmethod
    def after(self, request: SweepRequest) -> tuple["Ensemble", Sums]:
        """The ensemble that has carried it out, and its sums."""

    @abc.abstractmethod
    def gathered(self) -> WalkerBlock:
        """All walkers, in this process."""


WalkerPool = Callable[[WalkerBlock], Ensemble]  # where walkers are put: on threads, or on a cluster


class LocalEnsemble(Ensemble):
    def __init__(self, kernel: WalkerKernel, threads: int, blocks: dict[int, WalkerBlock]) -> None:
        self.kernel, self.threads, self.blocks = kernel, threads, blocks

    def after(self, request: SweepRequest) -> tuple[Ensemble, Sums]:
        blocks, sums = work_on(self.kernel, request, self.blocks, self.threads)
        return LocalEnsemble(self.kernel, self.threads, blocks), sums

    def gathered(self) -> WalkerBlock:
        return joined(self.blocks)


def on_threads(kernel: WalkerKernel, threads: int) -> WalkerPool:
    return lambda walkers: LocalEnsemble(kernel, threads, blocks_of(walkers))


def at_rest(positions: Walkers) -> WalkerBlock:
    return WalkerBlock(positions, np.zeros_like(positions))


def blocks_of(walkers: WalkerBlock) -> dict[int, WalkerBlock]:
    parts = (np.split(np.asarray(each), len(each) // BLOCK) for each in walkers)
    return dict(enumerate(map(WalkerBlock, *parts)))


def joined(blocks: dict[int, WalkerBlock]) -> WalkerBlock:
    return WalkerBlock(*map(np.concatenate, zip(*(blocks[k] for k in sorted(blocks)), strict=True)))


def shares(numbers: range, least: int) -> list[range]:
    """Halves, quarters and so on: at least so many, if there are enough blocks."""
    if least <= 1 or len(numbers) == 1:
        return [numbers]
    return [part for half in _halves(numbers) for part in shares(half, -(-least // 2))]


def added(numbers: range, known: dict[range, Sums]) -> Sums:
    if numbers in known:
        return known[numbers]
    return Sums.joined(*(added(half, known) for half in _halves(numbers)))


def work_on(
    kernel: WalkerKernel, request: SweepRequest, blocks: dict[int, WalkerBlock], threads: int
) -> tuple[dict[int, WalkerBlock], Sums]:
    """Blocks with consecutive numbers after the request, and their sums."""
    numbers, moved = range(min(blocks), max(blocks) + 1), {}

    def sums_of(share: range) -> Sums:
        if len(share) > 1:
            return Sums.joined(*map(sums_of, _halves(share)))
        moved[share[0]], sums = sweep_block(kernel, request, blocks[share[0]], share[0])
        return sums

    parts = shares(numbers, threads if threads < 3 else 4 * threads)
    with blas_threads_for(0), ThreadPoolExecutor(threads, initializer=one_blas_thread) as pool:
        return moved, added(numbers, dict(zip(parts, pool.map(sums_of, parts), strict=True)))


def _halves(numbers: range) -> tuple[range, range]:
    return numbers[: len(numbers) // 2], numbers[len(numbers) // 2 :]
