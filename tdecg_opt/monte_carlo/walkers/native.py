"""The kernel in C++. A call takes one thread, and lets Python's others run meanwhile."""

import ctypes
import functools
import warnings
from ctypes import c_double, c_long, c_void_p

import numpy as np

from ..._support.native import INSTRUCTION_SETS, open_library
from ...errors import SlowKernelWarning
from ..ansatz.amplitude import Trial, growths, inverse_lengths
from .kernel import Local, Moves, WalkerKernel, Walkers
from .portable import PortableWalkers

INTERFACE = 1
MOST_PAIRS, MOST_LANES = 12, 64


class NativeWalkers(WalkerKernel):
    """The C++ kernel, by default with the best instruction set that the processor has."""

    def __init__(self, instruction_set: str | None = None) -> None:
        self.library = open_library("monte_carlo/walkers", "walkers", INTERFACE)
        self.supported = INSTRUCTION_SETS[: self.library.walkers_best_instruction_set() + 1]
        self.instruction_set = self.supported.index(instruction_set or self.supported[-1])

    def walk(
        self, trial: Trial, positions: Walkers, moves: Moves, is_single: bool
    ) -> tuple[Walkers, np.ndarray]:
        moved, accepted = np.array(positions, float, order="C"), np.zeros(len(moves.steps))
        steps = np.ascontiguousarray(moves.steps, np.int32)
        draws = np.ascontiguousarray(moves.draws, float)
        job = steps, len(steps), draws, float(moves.guide), float(moves.reach), accepted
        self._call("walk", is_single, trial, moved, *job)
        return moved, accepted

    def probe(self, trial: Trial, positions: Walkers, with_slopes: bool, is_single: bool) -> Local:
        count, columns = len(positions), len(trial.parameters) * with_slopes
        gradient, (laplacian, rate) = (
            np.empty(positions.shape, complex),
            np.empty((2, count), complex),
        )
        tangents, slopes = np.empty((2, count, columns), np.complex64)
        local = Local(gradient, laplacian, rate, np.empty(count), tangents, slopes)
        self._call("probe", is_single, trial, np.ascontiguousarray(positions, float), *local)
        return local

    def _call(
        self, name: str, is_single: bool, trial: Trial, positions: Walkers, *rest: object
    ) -> None:
        terms = trial.terms
        assert positions.shape[1:] == (2 * terms.pairs, 2) and not len(positions) % MOST_LANES
        assert terms.pairs <= MOST_PAIRS and len(trial.parameters) == len(terms.names)
        scales = np.hstack([inverse_lengths(trial.fixed, trial.sizes), growths(trial.growth)])
        tables = terms.waves, terms.features, terms.jastrow, terms.modifiers, terms.pairing, scales
        numbers = np.array(np.broadcast_arrays(trial.parameters, trial.rates), complex)
        state = _structure(terms.pairs, *(x for t in tables for x in (t, len(t))), *numbers)
        job = _structure(len(positions), positions, *rest)
        function = getattr(self.library, f"walkers_{name}")
        if not function(
            ctypes.byref(state), ctypes.byref(job), self.instruction_set, int(is_single)
        ):
            raise MemoryError("the walkers' kernel found no memory")


@functools.cache
def default_kernel() -> WalkerKernel:
    try:
        return NativeWalkers()
    except OSError as error:
        message = (
            f"Monte Carlo takes about a hundred times longer without its native kernel: {error}"
        )
        warnings.warn(message, SlowKernelWarning, stacklevel=2)
        return PortableWalkers()


def _structure(*fields: object) -> ctypes.Structure:
    """One of job.h, from its fields in order. An array gives its address, or if empty 0."""
    kinds = tuple({int: c_long, float: c_double}.get(type(each), c_void_p) for each in fields)
    values = ((x.ctypes.data if x.size else 0) if isinstance(x, np.ndarray) else x for x in fields)
    return _structure_type(kinds)(*values)


@functools.cache
def _structure_type(kinds: tuple) -> type[ctypes.Structure]:
    fields = [(f"field_{k}", kind) for k, kind in enumerate(kinds)]
    return type("Job", (ctypes.Structure,), {"_fields_": fields})
