"""The adjoint of the centre of mass, which is exact.

With u″ = −ω²(t) u, u(0) = 1 and u′(0) = iω, its shape is c = −i u′/u. A change of the trap gives
δc(t) = [δω(0) + i ∫ δω²(s) u²(s) ds]/u²(t).
"""

import numpy as np
import scipy

from ...model import Model
from ..solvers import Piece
from .kicks import Kick


class CentreAdjoint:
    """The slopes of the loss in each ω², through the centre of mass alone."""

    def __init__(self, model: Model, drive: list[Piece], kicks: list[Kick]) -> None:
        frequencies, share = np.asarray(model.trap.frequencies), 1 - model.system.twin_quanta
        self.starts, self.paths = np.array([piece.start for piece in drive]), []
        orbit = np.append(np.ones_like(frequencies), 1j * frequencies)
        for piece in drive:

            def rates(time: float, orbit: np.ndarray, piece: Piece = piece) -> np.ndarray:
                value, rate = orbit.reshape(2, -1)
                return np.append(rate, -piece.squared_frequencies(time) * value)

            span = piece.start, piece.end
            found = scipy.integrate.solve_ivp(
                rates, span, orbit, dense_output=True, rtol=1e-8, atol=1e-10
            )
            orbit = found.y[:, -1]
            self.paths.append(found.sol)

        self.times = np.array([kick.time for kick in kicks])
        values, speeds = self._orbit(self.times)
        pairs = zip(kicks, -1j * speeds / values, strict=True)
        each = np.array([_cotangent(*pair, share) for pair in pairs]) / values**2
        self.later = np.vstack([each[::-1].cumsum(axis=0)[::-1], np.zeros_like(each[0])])
        self.initial = self.later[0].real / (2 * frequencies)  # in those of the ground state's trap

    def density(self, times: np.ndarray) -> np.ndarray:
        """The slopes per unit of time, at each of the times."""
        return (
            1j * self.later[np.searchsorted(self.times, times)] * self._orbit(times)[0] ** 2
        ).real

    def _orbit(self, times: np.ndarray) -> np.ndarray:
        """u and u′, with a row for each time."""
        pieces = np.maximum(np.searchsorted(self.starts, times, side="right") - 1, 0)
        found = np.zeros((len(times), len(self.paths[0](0.0))), complex)
        for index in np.unique(pieces):
            found[pieces == index] = self.paths[index](times[pieces == index]).T
        return found.reshape(len(times), 2, -1).swapaxes(0, 1)


def _cotangent(kick: Kick, centre: np.ndarray, share: np.ndarray) -> np.ndarray:
    """⟨X²⟩ = 1/(2 Re c), and ⟨P²⟩ is the same for 1/c. The loss changes by Re(cotangent δc).

    A width counts the centre of mass, less its twin: that is the `share`.
    """
    in_momentum = kick.momentum / (2 * np.real(1 / centre) ** 2 * centre**2)
    return kick.centre + share * (in_momentum - kick.position / (2 * np.real(centre) ** 2))
