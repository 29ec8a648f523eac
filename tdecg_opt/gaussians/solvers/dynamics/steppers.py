"""Time steps, as diffrax solvers. An explicit method is a W-method whose Jacobian is zero."""

import dataclasses
from typing import Any, ClassVar, NamedTuple

import diffrax
import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ScalarLike

from ...._support.checks import positive_number
from ....errors import InputError
from ...basis import Point
from .equations import Motion

STEPS_FOR_EACH_TIME = 28  # of the W-method at a tolerance of 1e-3, from runs of 2+2 to 5+5 atoms
FINEST_SINGLE_TOLERANCE = 1e-4


class Tableau(NamedTuple):
    """(1 − γhJ) k_i = h f(y + Σ a_ij k_j) + hJ Σ γ_ij k_j, and y ← y + Σ b_i k_i."""

    order: int  # of b; the embedded solution has one less
    gamma: float
    a: np.ndarray
    couplings: np.ndarray  # γ_ij
    b: np.ndarray
    embedded: np.ndarray

    @property
    def is_new(self) -> np.ndarray:
        """Whether each stage lies at another point than the one before, and so needs a velocity."""
        return np.append(True, np.diff(self.a, axis=0).any(axis=1))

    @property
    def nodes(self) -> np.ndarray:
        """The times of those points, as shares of the step."""
        return self.a.sum(axis=1)[self.is_new]

    @property
    def weights(self) -> np.ndarray:
        """The weights of the stages in an integral over the step."""
        return np.add.reduceat(self.b, np.flatnonzero(self.is_new))


class Stages(NamedTuple):
    """The points of a step. With the tableau's weights, they integrate any mean over it.

    Adding `settling` to each is what the W-method would do for the integral, if that were one more
    variable. It takes out the stiff modes, which rattle too fast to be sampled.
    """

    points: Array
    settling: Point


def _lower(*rows: list[float]) -> np.ndarray:
    return np.array([row + [0.0] * (len(rows) + 1 - len(row)) for row in ([], *rows)])


# Order 3 for any Jacobian, L-stable and stiffly accurate, from three velocities: the last two
# stages share theirs. That leaves only the second node free, and the error is least near 1/4.
W3 = Tableau(
    order=3,
    gamma=1 / 2,
    a=_lower([1 / 4], [-7 / 5, 12 / 5], [-7 / 5, 12 / 5, 0]),
    couplings=_lower([-3 / 8], [21 / 40, -9 / 10], [37 / 30, -68 / 45, -2 / 9]),
    b=np.array([-1 / 6, 8 / 9, -2 / 9, 1 / 2]),
    embedded=np.array([-5 / 12, 11 / 9, 4 / 9, -1 / 4]),
)
FEHLBERG = Tableau(
    order=5,
    gamma=0.0,
    a=_lower(
        [1 / 4],
        [3 / 32, 9 / 32],
        [1932 / 2197, -7200 / 2197, 7296 / 2197],
        [439 / 216, -8, 3680 / 513, -845 / 4104],
        [-8 / 27, 2, -3544 / 2565, 1859 / 4104, -11 / 40],
    ),
    couplings=np.zeros((6, 6)),
    b=np.array([16 / 135, 0, 6656 / 12825, 28561 / 56430, -9 / 50, 2 / 55]),
    embedded=np.array([25 / 216, 0, 1408 / 2565, 2197 / 4104, -1 / 5, 0]),
)
EULER = Tableau(1, 0.0, _lower(), _lower(), np.ones(1), np.ones(1))


class Stepper(diffrax.AbstractAdaptiveSolver):
    """A solver for a `Motion`. Its error estimate is the change of Ψ, the same in every entry."""

    term_structure: ClassVar = diffrax.AbstractTerm
    interpolation_cls: ClassVar = diffrax.LocalLinearInterpolation
    tableau: ClassVar[Tableau]
    restore: eqx.AbstractVar[bool]
    relative_cost: ClassVar[float] = 1.0  # of a step
    stall: ClassVar[str] = (
        "the steps fell to nothing, as they do at a singular metric. Take a larger epsilon"
    )

    @property
    def accuracy(self) -> float:
        """About the error of one step, as a norm of the change of Ψ."""
        return getattr(self, "tolerance", 1e-6)

    @property
    def fixed_step(self) -> float | None:
        """The size of every step; None if it adapts them to its `accuracy`."""
        return None

    @property
    def damping(self) -> float:
        """The friction that it asks of the equations."""
        return 0.0

    @property
    def bears_single_precision(self) -> bool:
        """Whether matrices that are good to a few parts in 10,000 will do."""
        return False

    def expected_steps(self, time: float, frequency: float) -> float:
        """Roughly, for a flight from a trap with this mean frequency."""
        return 10 * STEPS_FOR_EACH_TIME * time * frequency

    def within(self, tolerance: float) -> "Stepper":
        """The stepper with this tolerance in place of its own, if it has one."""
        return dataclasses.replace(self, tolerance=tolerance)

    def order(self, terms: Any) -> int:
        return self.tableau.order

    def init(self, terms: Any, t0: ScalarLike, t1: ScalarLike, y0: Point, args: object) -> None:
        return None

    def func(self, terms: Motion, t0: ScalarLike, y0: Point, args: object) -> Point:
        return terms.vf(t0, y0, args)

    def step(
        self,
        terms: Any,
        t0: ScalarLike,
        t1: ScalarLike,
        y0: Point,
        args: object,
        solver_state: object,
        made_jump: object,
    ) -> tuple:
        motion = getattr(terms, "term", terms)  # diffeqsolve wraps its term
        y1, error, _ = self.stages(motion, t0, t1, y0)
        return y1, error, {"y0": y0, "y1": y1}, None, diffrax.RESULTS.successful

    def stages(self, motion: Motion, t0: Any, t1: Any, y0: Point) -> tuple[Point, Point, Stages]:
        """The end of a step, its error, and where it took the velocity."""
        _, gamma, a, couplings, b, embedded = self.tableau
        h, is_new = t1 - t0, self.tableau.is_new
        start = motion.at(t0).linearise(y0, gamma * h if gamma else None)

        def add_stage(i: Any, carry: tuple[Array, Point]) -> tuple[Array, Point]:
            slopes, velocity = carry

            def combined(factors: np.ndarray) -> Point:
                return jnp.tensordot(jnp.asarray(factors)[i], slopes, axes=1)

            velocity = jax.lax.cond(
                jnp.asarray(is_new)[i] & (i > 0),
                lambda: motion.vf(t0 + h * jnp.asarray(a.sum(axis=1))[i], y0 + combined(a), None),
                lambda: velocity,
            )
            # Adding and subtracting this spares a product with the Jacobian.
            lag = combined(couplings / (gamma or 1))
            return slopes.at[i].set(start.implicit(h * velocity + lag) - lag), velocity

        nothing = jnp.zeros((len(b), *y0.shape))
        slopes, _ = jax.lax.fori_loop(0, len(b), add_stage, (nothing, start.velocity))
        y1 = y0 + jnp.tensordot(b, slopes, axes=1)
        error = start.distance(jnp.tensordot(b - embedded, slopes, axes=1))
        error = jnp.full_like(y0, jnp.where(jnp.isnan(error), jnp.inf, error))
        settling = jnp.tensordot(b @ couplings + gamma * b, slopes, axes=1)
        return y1, error, Stages(y0 + jnp.tensordot(a[is_new], slopes, axes=1), settling)

    def unrestored(self) -> "Stepper":
        """The stepper for a trap or a drive, where the laws that it restores do not hold.

        A tenth of the tolerance makes up for them.
        """
        if not self.restore:
            return self
        return dataclasses.replace(self, restore=False).within(self.accuracy / 10)


class WMethod(Stepper):
    """The default: a linearly implicit method of order 3 that strides over stiff modes.

    Args:
        tolerance: the error allowed in one step, as a norm of the change of Ψ.
        restore: whether each step is followed by a small move that restores the energy, and the
            cloud's size to what its rate of expansion demands.
        friction: from 0 to 1. It damps parameters that hardly change Ψ, and halves the steps.
    """

    tableau: ClassVar[Tableau] = W3
    tolerance: float
    restore: bool = eqx.field(static=True)
    friction: float = eqx.field(static=True)

    def __init__(
        self, tolerance: float = 1e-3, restore: bool = True, friction: float = 0.5
    ) -> None:
        if not 0 <= friction <= 1:
            raise InputError(f"friction must be from 0 to 1, not {friction}")
        self.friction = float(friction)
        self.tolerance = positive_number("tolerance", tolerance)
        self.restore = bool(restore)

    @property
    def damping(self) -> float:
        return self.friction

    @property
    def bears_single_precision(self) -> bool:
        return float(self.tolerance) >= 0.999 * FINEST_SINGLE_TOLERANCE

    def expected_steps(self, time: float, frequency: float) -> float:
        return STEPS_FOR_EACH_TIME * (1e-3 / self.tolerance) ** (1 / 3) * time * frequency


class RKF45(Stepper):
    """The paper's explicit Runge–Kutta–Fehlberg pair. The arguments are as in `WMethod`."""

    tableau: ClassVar[Tableau] = FEHLBERG
    tolerance: float
    restore: bool = eqx.field(static=True)

    def __init__(self, tolerance: float = 1e-6, restore: bool = False) -> None:
        self.tolerance = positive_number("tolerance", tolerance)
        self.restore = bool(restore)


class Euler(Stepper):
    """Explicit steps of one fixed size, with no control of their error."""

    tableau: ClassVar[Tableau] = EULER
    relative_cost: ClassVar[float] = 1 / 6
    stall: ClassVar[str] = "a Gaussian is no longer normalisable. Take a smaller step_size"
    step_size: float
    restore: bool = eqx.field(static=True)

    def __init__(self, step_size: float = 1e-4, restore: bool = False) -> None:
        self.step_size = positive_number("step_size", step_size)
        self.restore = bool(restore)

    @property
    def accuracy(self) -> float:
        return self.step_size

    @property
    def fixed_step(self) -> float:
        return self.step_size

    def expected_steps(self, time: float, frequency: float) -> float:
        return time / self.step_size

    def within(self, tolerance: float) -> Stepper:
        return self
