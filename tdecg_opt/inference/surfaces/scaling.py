"""A release in the plane, reduced to the few pure numbers that it depends on.

In units of the mean frequency ω those are the trap's shape, a2D, r_e and σ. Swapping the axes
turns the sign of the first. kF has kinks where levels cross and the physics has none, so the
second is ln a2D, not ln(kF a2D).
"""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, Float

from ...model import Model, Scattering, Trap
from ..parameters import indices_of

Point = Float[Array | np.ndarray, "... 5"]  # ln(ω_y/ω_x), ln a2D, r_e and σ; last, ln ω
Region = Float[Array | np.ndarray, "2 4"]  # the lowest and the highest of the first four

ROUNDING = 1e-9
OFFSETS = 1e-3 * np.sinh(np.linspace(-21, 21, 2001))  # 2% apart, to suit a parameter in any unit


def point_of(model: Model) -> Point:
    scattering, frequency = model.interaction_for({}), model.trap.mean_frequency
    assert isinstance(scattering, Scattering)
    omega_x, omega_y = model.trap.frequencies
    return jnp.stack(
        [
            jnp.log(omega_y / omega_x),
            scattering.ln_kf_a + jnp.log(frequency**0.5 / model.fermi_momentum),
            scattering.effective_range * frequency,
            scattering.sigma * frequency**0.5,
            jnp.log(frequency),
        ]
    )


def model_at(atoms: tuple[int, int], place: np.ndarray, sigma: float) -> Model:
    """The model for the first three numbers of a point, with ω = 1."""
    shape, ln_length, effective_range = place
    model = Model(atoms, Trap(np.exp(-shape / 2), np.exp(shape / 2)))
    ln_kf_a = round(ln_length + float(np.log(model.fermi_momentum)), 9)
    return Model(atoms, model.trap, Scattering(ln_kf_a, effective_range, sigma))


@jax.jit
def point_with_slopes(model: Model) -> tuple[Point, Float[Array, "5 numbers"]]:
    numbers, rebuild = ravel_pytree(model)
    return point_of(model), jax.jacfwd(lambda own: point_of(rebuild(own)))(numbers)


def are_inside(point: Point, region: Region) -> Array | np.ndarray:
    """Whether each of the point's first four numbers lies in the region."""
    return (region[0] - ROUNDING <= point[..., :4]) & (point[..., :4] <= region[1] + ROUNDING)


def why_outside(model: Model, region: np.ndarray) -> str:
    """Why the model lies outside the region, in its own terms; empty if it is inside."""
    point = np.asarray(point_with_slopes(model)[0])
    if (inside := are_inside(point, region)).all():
        return ""
    ln_fermi = np.log(float(model.fermi_momentum)) - point[4] / 2
    shown = np.vstack([region, point[:4]]) + np.array([0, ln_fermi, 0, 0])
    shown[:, 0] = np.exp(shown[:, 0])
    names = ("ω_y/ω_x", "ln(kF a2D)", "r_e ω", "σ √ω")
    low, high, value = shown[:, (index := np.argmin(inside))]
    return (
        f"for {model.label} atoms in this trap the surface holds {names[index]} from {low:.3g} to "
        f"{high:.3g}, not {value:.4g}, and does not extrapolate"
    )


def reach_of(model: Model, name: str, region: np.ndarray) -> tuple[float, float]:
    """The stretch of one parameter, nearest to its value, that keeps what it moves in the region.

    It is endless if there is none: then the model is refused wherever it stands.
    """
    leaves, structure = jax.tree.flatten(model)
    numbers, region = tuple(map(float, leaves)), np.asarray(region)
    return _reach(structure, numbers, *indices_of(model, [name]), tuple(map(tuple, region)))


@functools.lru_cache(2**15)  # a fit asks several times, for each of its conditions
def _reach(structure: Any, numbers: tuple, index: int, limits: tuple) -> tuple[float, float]:
    model, region = structure.unflatten(map(np.asarray, numbers)), np.array(limits)
    trials = numbers[index] + OFFSETS
    points = np.asarray(_points_along(model, index, trials))
    is_moved = (np.abs(points - points[len(trials) // 2]) > ROUNDING).any(axis=0)[:4]

    def holds(points: Point) -> np.ndarray:
        return np.asarray(are_inside(np.asarray(points), region)[:, is_moved].all(axis=1))

    if not (is_held := holds(points)).any():
        return -np.inf, np.inf
    nearest = int(np.argmin(np.where(is_held, np.abs(OFFSETS), np.inf)))

    def edge(sign: int) -> float:
        if (onward := is_held[nearest::sign]).all():
            return sign * np.inf
        beyond = nearest + sign * np.argmin(onward)
        inside, outside = trials[beyond - sign], trials[beyond]
        for _ in range(2):
            finer = np.linspace(inside, outside, len(OFFSETS))
            first = np.argmin(holds(_points_along(model, index, finer)))
            inside, outside = finer[first - 1], finer[first]
        return float(inside)

    return edge(-1), edge(1)


@jax.jit
def _points_along(model: Model, index: int, values: np.ndarray) -> Point:
    numbers, rebuild = ravel_pytree(model)
    return jax.vmap(lambda value: point_of(rebuild(numbers.at[index].set(value))))(values)
