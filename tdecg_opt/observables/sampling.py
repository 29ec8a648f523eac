"""Single shots: samples of |Ψ|²."""

from .._support.checks import positive_number, whole_number
from ..runs import Shots, Space, Wavefunction
from . import integrals
from .checks import check_state


def sample(
    state: Wavefunction,
    effective_size: int = 2000,
    space: Space = "position",
    *,
    chains: int = 64,
    seed: int = 0,
    pairing_length: float | None = None,
    max_steps: int = 200_000,
) -> Shots:
    """Draw the positions or momenta of all atoms, by Metropolis–Hastings in many chains at once.

    The chains run until they agree and hold `effective_size` independent shots. The first quarter
    of each is dropped. If `max_steps` in each chain do not suffice, it raises `ConvergenceError`.

    Args:
        pairing_length: a in the weight exp(−2r/a) with which a move of the Gaussians picks an
            atom's partner. It changes only the speed; the default follows from the momentum width.
    """
    check_state(state, space)
    sampling = integrals.Sampling(
        whole_number("effective_size", effective_size, 1),
        whole_number("chains", chains, 8),
        whole_number("seed", seed, 0),
        None if pairing_length is None else positive_number("pairing_length", pairing_length),
        whole_number("max_steps", max_steps, 1),
    )
    return integrals.sample(state, space, sampling)
