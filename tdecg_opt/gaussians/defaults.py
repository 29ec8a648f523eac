"""The settings that suit each atom number."""

from typing import NamedTuple


class Defaults(NamedTuple):
    """Two atoms are cheap and have next to no noise, so they are solved to far more digits.

    Attributes:
        tolerance: of a time step.
        epsilon: of the regularisation.
        rest: the gain of a step, in ħω, below which a ground state has come to rest.
        kick: of the adjoint. Its noise falls with it, and its bias grows.
        step_factor: on the steps of a difference.
        can_cancel: whether Gaussians cancel, to make the nodes between like atoms.
    """

    basis: int
    tolerance: float = 1e-3
    epsilon: float = 1e-4
    rest: float = 1e-6
    kick: float = 0.15
    step_factor: float = 2.0
    can_cancel: bool = True
    is_quick: bool = False


# By the number of atoms.
DEFAULTS = {
    2: Defaults(16, 1e-5, 1e-8, 1e-11, kick=0.02, step_factor=1, can_cancel=False, is_quick=True),
    3: Defaults(24, epsilon=1e-5),
    4: Defaults(24, epsilon=1e-5, rest=1e-8),
    5: Defaults(32),
    6: Defaults(48),
    **dict.fromkeys((7, 8, 9, 10), Defaults(32)),
}
