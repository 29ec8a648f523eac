"""The stages joined, for concrete numbers: calibrate, relax, expand."""

import dataclasses
import os
import warnings
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from ..errors import AccuracyWarning
from ..integrals import Kernel, Operator, default_kernel
from ..model import Model, Potential
from ..solvers import Growth, drive_of, empty_growth, ground_problem, grow, polish
from .cache import Checkpoint
from .expansion import compile_expansion, expand
from .ground import measured_ground
from .progress import Report
from .results import Convergence, GroundState, Run
from .settings import Settings
from .threads import blas_threads_for

# The ground state of the model under any protocol, shapes to relax it from, or nothing.
Start = GroundState | np.ndarray | None
MOST_LOST_DIGITS = 10


class Job(NamedTuple):
    """Solves any model with the same settings. It can be sent to another process."""

    settings: Settings
    chosen_kernel: Kernel | None
    cache: str | os.PathLike | None
    report: Report

    @property
    def kernel(self) -> Kernel:
        """Unless the user chose one, that of the machine on which the job runs."""
        return self.chosen_kernel or default_kernel()

    def __call__(
        self, model: Model, times: np.ndarray | None, start: Start = None
    ) -> Run | GroundState:
        """The run, or without times the ground state."""
        model.check()
        with blas_threads_for(model, self.settings.basis):
            potential = start.potential if isinstance(start, GroundState) else model.potential()
            drive = None
            if times is not None and model.protocol is not None:  # first, for it may be refused
                drive = drive_of(model, potential, float(times[-1]))
            if isinstance(start, GroundState):
                ground = dataclasses.replace(start, model=model)
            else:
                with ThreadPoolExecutor(1) as meanwhile:
                    if times is not None:
                        problem = (potential, sum(model.atoms) - 1, self.settings, self.kernel)
                        meanwhile.submit(compile_expansion, *problem)
                    ground = self._ground(model, potential, start)
            if times is None:
                return ground
            key = [model.undriven(), self.settings, times, ground.state.shapes.real]
            key += [numbers for piece in drive or [] for numbers in piece]
            checkpoint = Checkpoint(self.cache, "expansion", *key)
            return expand(
                ground, times, self.settings, self.kernel, checkpoint, self.report, drive=drive
            )

    def _ground(self, model: Model, potential: Potential, start: np.ndarray | None) -> GroundState:
        basis, seed, dimension = self.settings.basis, self.settings.seed, sum(model.atoms) - 1
        trapped = Operator.hamiltonian(potential, model.trap.frequencies)
        problem = ground_problem(self.kernel, trapped, dimension)

        checkpoint = Checkpoint(self.cache, "ground", model.undriven(), basis, seed, start)
        growth, weights, converged = checkpoint.load((empty_growth(dimension), np.zeros(0), False))
        if not len(weights):
            if not len(growth.shapes):  # one that resumes does not start from zero
                self.report("ground state", 0.0)
            growth = growth if start is None else Growth(start, np.array([basis]), np.zeros(1))
            stages = grow(problem, growth, basis, seed)
            for growth in stages:
                # The cost so far grows as the cube of the size; polishing takes the rest.
                self.report("ground state", 0.6 * (len(growth.shapes) / basis) ** 3)
                checkpoint.save_if_due((growth, weights, converged))
            shapes, spectrum, converged = polish(problem, growth.shapes, seed, start is None)
            energies = np.append(growth.energies[:-1], problem.energy(spectrum))
            growth, weights = Growth(shapes, growth.sizes, energies), spectrum.vectors[:, 0]
            checkpoint.save((growth, weights, converged))
        self.report("ground state", 1.0)

        history = Convergence(*map(jnp.asarray, (growth.sizes, growth.energies, converged)))
        return measured_ground(model, potential, self.kernel, weights, growth.shapes, history, seed)


def warn_if_doubtful(result: Run | GroundState) -> None:
    ground = result.ground if isinstance(result, Run) else result
    if not ground.convergence.converged:
        message = "the ground state was still relaxing at the limit of steps: try another seed"
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    if ground.lost_digits > MOST_LOST_DIGITS:
        message = (
            f"up to {ground.lost_digits:.0f} of 16 digits cancel in this state: try another seed"
        )
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    if isinstance(result, Run) and (doubt := result.accuracy.doubt):
        warnings.warn(doubt, AccuracyWarning, stacklevel=2)
