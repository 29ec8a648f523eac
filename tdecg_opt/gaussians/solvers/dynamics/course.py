"""The motion from t = 0 on: a plain release, or the pieces of a protocol one after another."""

import bisect
import dataclasses
from collections.abc import Callable, Iterator
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Scalar

from ...basis import Gaussians, centre_at
from ...observables import expectation
from .drive import Piece
from .equations import Motion
from .harmonic import GaussianOrbit
from .propagation import FIRST_STEP, Position, after_work, propagate, start_position
from .steppers import Stepper

Advance = Callable[[Motion, Stepper, Position, float], Iterator[Position]]
FEWEST_STEPS_IN_A_PIECE = 16  # at first, or a step that grew in a quiet stretch might miss a pulse


class Release(NamedTuple):
    """Free flight under the `motion`, from a trap with these frequencies."""

    motion: Motion
    stepper: Stepper
    frequencies: Array
    advance: Advance = propagate

    @property
    def free_from(self) -> float:
        return 0.0

    def motion_at(self, time: float) -> Motion:
        return self.motion

    def centre(self, time: float) -> Array:
        return centre_at(self.frequencies, time)

    def start(self, state: Gaussians, release_energy: Scalar) -> Position:
        return start_position(self.motion, state, release_energy)

    def follow(self, position: Position, end: float) -> Iterator[Position]:
        return self.advance(self.motion, self.stepper, position, end)


class Driven:
    """The motion under the pieces of a protocol. At a jump, a position stands after it."""

    def __init__(self, release: Release, pieces: list[Piece]) -> None:
        self.release, self.pieces = release, pieces
        self._centres = [np.asarray(release.frequencies) + 0j]  # at the start of each piece
        for index, piece in enumerate(pieces[:-1]):
            self._centres.append(self._centre(index, piece.end))

    @property
    def free_from(self) -> float:
        """When the last free flight began; inf if the protocol does not end in one."""
        return self.pieces[-1].start if self.pieces[-1].is_free_flight else np.inf

    def motion_at(self, time: float) -> Motion:
        piece = self.pieces[self._index(time)]
        return dataclasses.replace(self.release.motion, hamiltonian=piece(time))

    def centre(self, time: float) -> Array:
        return jnp.asarray(self._centre(self._index(time), time))

    def start(self, state: Gaussians, release_energy: Scalar) -> Position:
        motion = self.motion_at(0.0)
        return start_position(motion, state, expectation(motion.kernel, motion.hamiltonian, state))

    def follow(self, position: Position, end: float) -> Iterator[Position]:
        while (time := float(position.time)) < end:
            piece = self.pieces[self._index(time)]
            for reached in self._through(piece, position, min(end, piece.end)):
                is_over = float(reached.time) == piece.end and piece is not self.pieces[-1]
                position = self._jump(piece, reached) if is_over else reached
                yield position

    def _through(self, piece: Piece, position: Position, end: float) -> Iterator[Position]:
        motion, stepper = self.motion_at(float(position.time)), self.release.stepper
        if not piece.interacts:
            return iter([self._without_interaction(piece, position, end)])
        if not piece.is_free_flight:
            motion, stepper = dataclasses.replace(motion, drive=piece), stepper.unrestored()
        return self.release.advance(motion, stepper, position, end)

    def _without_interaction(self, piece: Piece, position: Position, end: float) -> Position:
        kernel, equations = self.release.motion.kernel, self.release.motion.equations
        position = jax.tree.map(jnp.asarray, position)
        start = float(position.time)
        state = GaussianOrbit.within(piece, start, end).gaussians(position.state)
        work = expectation(kernel, piece(end), state) - expectation(
            kernel, piece(start), position.state
        )
        # The exact weights hold the phase, which the equations may keep apart.
        phase = jnp.exp(1j * equations.subtracted(position.energy) * (end - start))
        state = state._replace(weights=state.weights * phase)
        moved = position._replace(time=jnp.asarray(end), state=state)
        return after_work(equations, moved, work, work * end)

    def _jump(self, piece: Piece, position: Position) -> Position:
        """The position after the jump from the end of a piece into the next."""
        motion, following = self.motion_at(piece.end), self.pieces[self._index(piece.end)]
        before, after = (
            expectation(motion.kernel, hamiltonian, position.state)
            for hamiltonian in (piece(piece.end), motion.hamiltonian)
        )
        work = after - before
        longest = max((following.end - following.start) / FEWEST_STEPS_IN_A_PIECE, FIRST_STEP)
        return after_work(motion.equations, position, work, work * piece.end)._replace(
            spread=start_position(motion, position.state, after).spread,
            step_size=jnp.minimum(position.step_size, longest),
        )

    def _index(self, time: float) -> int:
        return bisect.bisect_right(self.pieces, time, key=lambda piece: piece.start) - 1

    def _centre(self, index: int, time: float) -> np.ndarray:
        orbit = GaussianOrbit.within(self.pieces[index], self.pieces[index].start, time)
        return orbit.shapes(self._centres[index][:, None, None]).ravel()
