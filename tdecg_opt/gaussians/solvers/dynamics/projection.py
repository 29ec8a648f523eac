"""The state in a basis of given size that is nearest to a longer sum of Gaussians."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Scalar

from ...basis import Gaussians, moved, tangent_scales
from ...integrals import Kernel, Operator
from ...observables import relative_overlap
from .regularisation import Tikhonov

MOST_STEPS, FIRST_DAMPING, LEAST_DAMPING = 24, 1e-3, 1e-9


def nearest_state(kernel: Kernel, start: Gaussians, target: Gaussians) -> Gaussians:
    """Levenberg–Marquardt on ‖Ψ − target‖, until that has fallen a hundredfold or stops falling."""
    best, first = start, float(_miss(kernel, start, target))
    least, damping = first, FIRST_DAMPING
    for _ in range(MOST_STEPS):
        trial = _step(kernel, best, target, damping)
        miss = float(_miss(kernel, trial, target))
        if not miss < least:
            damping *= 5
            continue
        is_done = miss < 1e-4 * first or (miss > 0.98 * least and damping < FIRST_DAMPING / 100)
        best, least, damping = trial, miss, max(damping / 8, LEAST_DAMPING)
        if is_done:
            break
    return best


def _difference(state: Gaussians, target: Gaussians) -> Gaussians:
    weights = jnp.concatenate([target.weights, -state.weights])
    return Gaussians(weights, jnp.concatenate([target.shapes, state.shapes]))


@jax.jit
def _miss(kernel: Kernel, state: Gaussians, target: Gaussians) -> Scalar:
    """The distance, squared."""
    rest = _difference(state, target)
    return relative_overlap(kernel, rest, rest).real


@jax.jit
def _step(kernel: Kernel, state: Gaussians, target: Gaussians, damping: Array | float) -> Gaussians:
    nothing, rest = Operator.zero(kernel.system_of(state.shapes)), _difference(state, target)
    pull = rest.weights @ kernel.slopes(state.shapes, rest.shapes, nothing)[0]
    pull *= tangent_scales(state.weights.conj(), pull.shape[1])
    metric = kernel.metric(state, nothing)[2]
    tangent = Tikhonov(LEAST_DAMPING).invert(metric + damping * jnp.eye(len(metric)))(pull.ravel())
    return moved(state, tangent.reshape(pull.shape))
