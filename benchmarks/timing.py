"""The yardstick, and ways to time things."""

import statistics
import time
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
import scipy.linalg

YARDSTICK_SIZE = 1488  # the parameters of 48 Gaussians for 3+3 atoms


def seconds(function: Callable[[], Any]) -> float:
    start = time.perf_counter()
    jax.block_until_ready(function())
    return time.perf_counter() - start


def typical_seconds(function: Callable[[], Any], patience: float = 1.0) -> float:
    """The median over about `patience` seconds, after one call that may compile."""
    seconds(function)
    times = [seconds(function)]
    while sum(times) < patience:
        times.append(seconds(function))
    return statistics.median(times)


def cholesky_unit() -> float:
    """The seconds that LAPACK takes to factorise a complex matrix of the yardstick's size."""
    noise = np.random.default_rng(0).normal(size=(YARDSTICK_SIZE, YARDSTICK_SIZE, 2)) @ [1, 1j]
    matrix = np.asfortranarray(noise + noise.conj().T + 500 * np.eye(YARDSTICK_SIZE))
    (factorise,) = scipy.linalg.get_lapack_funcs(("potrf",), (matrix,))

    def once() -> float:
        copy = matrix.copy(order="F")  # outside the timing
        return seconds(lambda: factorise(copy, lower=True, overwrite_a=True, clean=False))

    return statistics.median(once() for _ in range(15))


def show(name: str, taken: float, unit: float, note: str = "") -> None:
    print(f"  {name:<44}{taken:>10.3g} s{taken / unit:>10.4g} units  {note}".rstrip(), flush=True)
