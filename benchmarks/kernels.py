"""The matrix elements and one time step, on random states."""

import functools
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

import tdecg_opt as td
from tdecg_opt.gaussians.basis import Gaussians
from tdecg_opt.gaussians.integrals import Kernel, Operator
from tdecg_opt.gaussians.solvers import Motion, start_position
from tdecg_opt.gaussians.solvers.dynamics.propagation import attempt_quickly
from tdecg_opt.gaussians.solvers.ground.candidates import fresh_shapes
from tdecg_opt.runs.execution.threads import blas_threads_for

from .timing import show, typical_seconds

HAMILTONIAN = Operator.hamiltonian(td.DoubleGaussian(104.3, 25.8))


def random_state(atoms_per_spin: int, basis: int) -> Gaussians:
    rng = np.random.default_rng(0)
    shapes = fresh_shapes(
        rng, basis, td.System((atoms_per_spin, atoms_per_spin)), np.array([0.615, 1.63]), 0.05
    )
    chirped = shapes / (1 + 0.3j * rng.random((basis, 1, 1, 1)))
    return Gaussians(jnp.asarray(rng.normal(size=basis) + 0j), jnp.asarray(chirped))


def kernel(unit: float) -> None:
    """Metric and gradient for 3+3 atoms with 48 Gaussians"""
    state = random_state(3, 48)
    for each, calls in ((td.NativeKernel(), 10), (td.PortableKernel(), 1)):
        taken = typical_seconds(functools.partial(_metrics, each, state, calls), patience=3)
        show(getattr(each, "instruction_set", "portable JAX"), taken / calls, unit)
    alone = functools.partial(td.NativeKernel().metric, state, HAMILTONIAN)
    show("native, into newly allocated memory", typical_seconds(alone), unit)


@eqx.filter_jit
def _metrics(kernel: Kernel, state: Gaussians, calls: int) -> Array:
    """In a compiled loop, as the stages of a time step call it: they share their memory."""

    def again(call: int, weights: Array) -> Array:
        _, slopes, metric = kernel.metric(state._replace(weights=weights), HAMILTONIAN)
        gradient = (slopes * weights[:, None]).sum(axis=1)
        return weights + 1e-12 * (gradient.sum() + jax.lax.optimization_barrier(metric)[0, 0])

    return jax.lax.fori_loop(0, calls, again, state.weights)


def scaling(unit: float) -> None:
    """One whole step of the W-method, by atom number and basis size"""
    for n, basis in [
        (1, 24),
        (2, 24),
        (2, 100),
        (3, 24),
        (3, 48),
        (3, 100),
        (4, 24),
        (4, 48),
        (5, 8),
    ]:
        step = step_of(td.default_kernel(), n, basis)
        with blas_threads_for(basis * td.System((n, n)).parameters):
            show(f"{n}+{n}, {basis} Gaussians", typical_seconds(step), unit)


def step_of(kernel: Kernel, atoms_per_spin: int, basis: int) -> Callable[[], Any]:
    motion = Motion(kernel, HAMILTONIAN, td.Lagrangian(), td.Tikhonov(1e-4), 0.5)
    position = start_position(motion, random_state(atoms_per_spin, basis), jnp.zeros(()))
    motion, stepper, position = jax.tree.map(jnp.asarray, (motion, td.WMethod(), position))
    return functools.partial(attempt_quickly, motion, stepper, position, 1.0)
