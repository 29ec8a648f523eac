"""The derivatives of a ground state, as a fixed point: no search is repeated."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from jaxtyping import PyTree

from ...runs import GroundState, natural_steps
from ...runs.derivatives.pullback import calibration_row, ground_jacobian
from ...runs.derivatives.rule import difference, tracing
from ..basis import Gaussians, moved, tangent_scales
from ..integrals import Kernel, Operator
from ..solvers import linear_response
from ..stages.preparation import ground_problem_for, measured_ground

RIDGES = (1e-7, 1e-5)  # the first gives the result, and the second a measure of its error
NUDGE = 1e-4  # in natural steps, or in a Gaussian's own frame: linear, yet far above rounding


class GroundResponse:
    """How the energy, the state and the potential follow each of the model's numbers."""

    def __init__(self, ground: GroundState, kernel: Kernel) -> None:
        self.ground, self.kernel = ground, kernel.on(ground.model.system)
        model, potential = ground.model.undriven(), ground.potential
        problem = ground_problem_for(model, potential, kernel)
        self.state = Gaussians(*(jnp.asarray(np.real(x)) for x in ground.state.gaussians))
        stacked = map(np.asarray, _slopes(problem.hamiltonian))
        changes = [Operator(*map(jnp.asarray, parts)) for parts in zip(*stacked, strict=True)]
        energies, tangents = linear_response(problem, self.state, changes, RIDGES)

        # A protocol's numbers come last, and move nothing here.
        driven = (0, 0), (0, len(ravel_pytree(ground.model)[0]) - len(ravel_pytree(model)[0]))
        calibration = calibration_row(model, potential)
        with tracing("a potential of your own"):
            jacobians = ground_jacobian(model, calibration)
        self.numbers, self.potentials = (np.pad(np.asarray(each), driven) for each in jacobians)
        twin = model.system.twin_quanta / (
            4 * np.asarray(model.trap.frequencies)
        )  # its slope in ω²
        energies = energies - np.pad(twin, (0, len(energies) - len(twin)))
        self.energies, self.tangents = energies @ self.numbers, tangents

    def columns(
        self, function: Callable[[Any], PyTree], indices: Sequence[int], ridge: int = 0
    ) -> list[PyTree]:
        """The slopes of any function of the ground state, between two that lie very near it."""
        value, steps = (
            function(self.ground),
            np.asarray(ravel_pytree(natural_steps(self.ground.model))[0]),
        )
        slopes = []
        for index in indices:
            tangent = np.tensordot(self.numbers[:, index], self.tangents[ridge], axes=1)
            step = NUDGE / max(1 / abs(steps[index]), np.abs(tangent).max())
            low, high = (function(self._moved(index, tangent, h)) for h in (-step, step))
            slopes.append(difference(value, low, high, 2 * step))
        return slopes

    def turns(self, other: Gaussians) -> tuple[np.ndarray, complex]:
        """⟨other|δΨ⟩ for each ridge and each number of the model; and ⟨other|Ψ⟩."""
        weights, shapes = self.state
        nothing = Operator.zero(self.ground.model.system)
        slopes = np.asarray(self.kernel.slopes(shapes + 0j, other.shapes, nothing)[0])
        overlaps = (np.asarray(other.weights) @ slopes).conj()
        scaled = overlaps * np.asarray(tangent_scales(weights, overlaps.shape[1]))
        itself = complex(overlaps[:, 0] @ np.asarray(weights))
        return np.tensordot(self.tangents, scaled, axes=2) @ self.numbers, itself

    def _moved(self, index: int, tangent: np.ndarray, step: float) -> GroundState:
        ground = self.ground
        model = _shifted(ground.model, step * (np.arange(len(self.energies)) == index))
        if not self.numbers[:, index].any():
            return dataclasses.replace(ground, model=model)
        potential = _shifted(ground.potential, step * self.potentials[:, index])
        weights, shapes = map(np.asarray, _moved(self.state, step * tangent))
        rest = ground.convergence, ground.seed
        found = measured_ground(model, potential, self.kernel, weights, shapes, *rest)
        energy = ground.relative_energy + step * self.energies[index]
        return dataclasses.replace(found, relative_energy=energy)


_moved, _slopes = jax.jit(moved), jax.jit(Operator.slopes)


def _shifted(tree: PyTree, change: np.ndarray) -> PyTree:
    point, rebuild = ravel_pytree(tree)
    return rebuild(point + change)
