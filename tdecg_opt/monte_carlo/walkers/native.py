"""The kernel in C++. A call takes one thread, and lets Python's others run meanwhile."""

import ctypes
import functools
import warnings
from ctypes import c_double, c_long, c_void_p

import numpy as np

from ..._support.native import INSTRUCTION_SETS, open_library
from ...errors import SlowKernelWarning
from ..ansatz.amplitude import Trial, growths, inverse_lengths
from .kernel import Factors, Local, Moves, Newton, WalkerKernel, Walkers, planes_of
from .portable import PortableWalkers

INTERFACE = 2
MOST_OF_ONE_SPIN, MOST_LANES = 12, 64


class NativeWalkers(WalkerKernel):
    """The C++ kernel, by default with the best instruction set that the processor has."""

    def __init__(self, instruction_set: str | None = None) -> None:
        self.library = open_library("monte_carlo/walkers", "walkers", INTERFACE)
        self.supported = INSTRUCTION_SETS[: self.library.walkers_best_instruction_set() + 1]
        self.instruction_set = self.supported.index(instruction_set or self.supported[-1])
        # Once glibc has freed so large a block, it keeps smaller ones, and saves their page faults.
        np.empty(30_000_000, np.uint8)

    def walk(
        self, trial: Trial, positions: Walkers, moves: Moves, is_single: bool
    ) -> tuple[Walkers, np.ndarray]:
        moved, accepted = np.array(positions, float, order="C"), np.zeros(len(moves.steps))
        steps = np.ascontiguousarray(moves.steps, np.int32)
        draws = np.ascontiguousarray(moves.draws, float)
        job = steps, len(steps), draws, float(moves.guide), float(moves.reach), accepted
        self._on_walkers("walk", is_single, trial, moved, *job)
        return moved, accepted

    def values(self, trial: Trial, positions: Walkers, is_single: bool) -> np.ndarray:
        self._on_walkers(
            "values", is_single, trial, positions, found := np.empty(len(positions), complex)
        )
        return found

    def probe(self, trial: Trial, positions: Walkers, with_slopes: bool, is_single: bool) -> Local:
        count, kind = len(positions), complex if trial.is_complex else float
        shape = 1 + trial.is_complex, len(trial.parameters) if with_slopes else 0, count
        local = Local(
            np.empty(count, complex),
            np.empty(positions.shape, kind),
            *(np.empty(count, own) for own in (kind, kind, float)),
            *np.empty((2, *shape), np.float32),
        )
        self._on_walkers("probe", is_single, trial, positions, *local)
        return local

    def factors(
        self, local: Local, residuals: np.ndarray, weights: np.ndarray, newton: Newton, spare: int
    ) -> Factors:
        planes, rows, count = local.tangents.shape
        tests, columns = (
            np.empty((2 * planes - 1, n, count), np.float32) for n in (rows, rows + spare)
        )
        found = Factors(tests, columns, *np.empty((2, rows)))
        given = local.tangents, local.slopes, planes_of(residuals), planes_of(weights)
        job = count, rows, rows + spare, *given, *map(float, newton), *found
        self._call("columns", True, planes > 1, job)
        return found

    def _on_walkers(
        self, name: str, is_single: bool, trial: Trial, positions: Walkers, *rest: object
    ) -> None:
        terms, positions = trial.terms, np.ascontiguousarray(positions, float)
        assert positions.shape[1:] == (sum(terms.atoms), 2) and not len(positions) % MOST_LANES
        assert terms.atoms[0] <= MOST_OF_ONE_SPIN and len(trial.parameters) == len(terms.names)
        scales = np.hstack([inverse_lengths(trial.fixed, trial.sizes), growths(trial.growth)])
        tables = terms.waves, terms.features, terms.jastrow, terms.orbitals
        tables += terms.modifiers, terms.pairing, scales
        numbers = np.array(np.broadcast_arrays(trial.parameters, trial.rates), complex)
        state = (
            *terms.atoms,
            *(x for table in tables for x in (table, len(table))),
            *numbers,
            float(trial.floor),
        )
        self._call(name, is_single, trial.is_complex, state, (len(positions), positions, *rest))

    def _call(self, name: str, is_single: bool, is_complex: bool, *structures: tuple) -> None:
        choice = self.instruction_set, int(is_single), int(is_complex)
        arguments = [ctypes.byref(_structure(*fields)) for fields in (choice, *structures)]
        if not getattr(self.library, f"walkers_{name}")(*arguments):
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


def logarithms(trial: Trial, positions: np.ndarray, is_single: bool = False) -> np.ndarray:
    """ln Ψ at any number of points, whose last two axes are the atoms and the directions."""
    listed = positions.reshape(-1, *positions.shape[-2:])
    filled = np.concatenate([listed, listed[[0] * (-len(listed) % MOST_LANES)]])
    found = default_kernel().values(trial, filled, is_single)
    return found[: len(listed)].reshape(positions.shape[:-2])


def _structure(*fields: object) -> ctypes.Structure:
    """One of job.h, from its fields in order. An array gives its address, or if empty 0."""
    kinds = tuple({int: c_long, float: c_double}.get(type(each), c_void_p) for each in fields)
    values = ((x.ctypes.data if x.size else 0) if isinstance(x, np.ndarray) else x for x in fields)
    return _structure_type(kinds)(*values)


@functools.cache
def _structure_type(kinds: tuple) -> type[ctypes.Structure]:
    fields = [(f"field_{k}", kind) for k, kind in enumerate(kinds)]
    return type("Job", (ctypes.Structure,), {"_fields_": fields})
