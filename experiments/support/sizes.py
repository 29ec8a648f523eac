"""How large each calculation is: as in the paper, or as small as will run."""

from typing import NamedTuple

import numpy as np

ATOMS = (1, 2, 3)  # of each spin
TIMES = np.r_[0:1:0.125, 1:3:0.25, 3:5:0.5, 5:10:1.25, 10:31:2.5]
SNAPSHOTS = (0, 1, 5, 30)
DEPTH = 15.0


class Walk(NamedTuple):
    """The settings of a `MonteCarlo`."""

    walkers: int = 8192
    ansatz: int = 2
    step: float = 1.0


class Sizes(NamedTuple):
    """Each dictionary has an entry for 1+1, 2+2 and 3+3."""

    main: dict[int, int]  # the basis behind every picture of a state
    curves: dict[int, tuple[int, ...]]  # the bases whose widths are drawn
    others: dict[int, tuple[int, ...]]  # and more, for the long-time ratio alone
    band: dict[int, int]  # the basis for the slope in ln(kF a2D); without one, the paper surface
    svm: dict[int, int]
    small_svm: dict[int, int]  # where the paper compares it with imaginary time
    otoc_bases: dict[int, tuple[int, ...]]  # the main one, and another for an error bar
    otoc_times: dict[int, tuple[float, ...]]
    shots: int
    shot_times: tuple[float, ...]
    pair_functions: tuple[int, ...]
    euler_basis: int
    euler_end: float
    eight_atoms: tuple[int, ...]
    eight_atoms_end: float
    ten_atoms: tuple[int, ...]
    ten_atoms_end: float
    grid: int
    impurity: tuple[int, int]  # the most atoms of the other spin, and the basis
    shell: tuple[int, int, int]  # of the even levels: the atoms of a spin, the basis, how many,
    bindings: tuple[float, ...]  # the dimer's binding energies,
    shell_checks: tuple[tuple[float, int, float], ...]  # and one of those with another basis or σ
    imperfect: tuple[tuple[int, int, int | list[int]], ...]  # the atoms of a spin, basis and levels
    held_out: dict[int, int]  # the full runs that check the surface for any trap
    wide: dict[int, int]  # and more of those, for weak interactions and for more atoms
    largest: int  # this and the rest are for the limits of 3+3: the largest ground state,
    rungs: tuple[int, ...]  # the bases of the long-time ratio,
    ranges: tuple[float, ...]  # the values of σ, in the first of those,
    echoes: tuple[tuple[int, float, float], ...]  # and each echo's basis, ε and friction
    monte_carlo: Walk  # this and the rest are for that method: its usual settings,
    walked: tuple[int, ...]  # the atoms of each spin in its expansions,
    walked_slopes: tuple[int, ...]  # in its slopes,
    walked_grounds: tuple[int, ...]  # in its ground states alone,
    tweezers: tuple[int, ...]  # and in a tweezer of the usual `DEPTH`
    closed_shells: dict[int, int]  # the atoms of each spin, and the draws for their correlators,
    paired: tuple[float, ...]  # the binding energies of those correlators,
    shell_levels: dict[int, Walk]  # the atoms of each spin, and the settings for their levels,
    excited: tuple[float, ...]  # the binding energies of those,
    staggered: int  # the most atoms whose energies are compared,
    correlated: tuple[int, int]  # and the atoms of a spin in the figure of C_R, with its draws


PAPER = Sizes(
    main={1: 16, 2: 24, 3: 48},
    curves={1: (8, 12, 16), 2: (12, 16, 20), 3: (40, 44, 48)},
    others={1: (), 2: (24, 28, 32), 3: (16, 20, 28)},
    band={1: 16, 2: 24},
    svm={1: 16, 2: 384, 3: 384},
    small_svm={1: 4, 2: 20, 3: 48},
    otoc_bases={1: (16, 12), 2: (24, 32), 3: (28, 16)},
    otoc_times={
        1: (0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1),
        2: (0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5),
        3: (0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5),
    },
    shots=2000,
    shot_times=(0, 1, 2, 3, 5, 10, 20, 30),
    pair_functions=(21, 10),
    euler_basis=16,
    euler_end=5.0,
    eight_atoms=(24, 36, 48),
    eight_atoms_end=10.5,
    ten_atoms=(8,),
    ten_atoms_end=1.75,
    grid=161,
    impurity=(5, 12),
    shell=(3, 48, 4),
    bindings=(0.01, 0.1, 0.3, 0.6, 1.0, 1.5, 2.5),
    shell_checks=((1.0, 12, 0.1), (1.0, 24, 0.1), (1.0, 72, 0.1), (1.0, 48, 0.07)),
    imperfect=((2, 24, 1), (2, 24, 2), (2, 24, 3), (3, 48, 1), (3, 24, [1, 2])),
    held_out={1: 10, 2: 10, 3: 10},
    wide={1: 4, 2: 4, 3: 4, 4: 4, 5: 3, 6: 1},
    largest=128,
    rungs=(32, 48, 80),
    ranges=(0.07, 0.1, 0.14),
    echoes=((24, 1e-4, 0.5), (24, 1e-4, 0.1)),
    monte_carlo=Walk(),
    walked=(1, 2, 3, 4, 5, 6),
    walked_slopes=(3, 5),
    walked_grounds=(10,),
    tweezers=(3, 5),
    closed_shells={1: 400_000, 3: 300_000, 6: 300_000, 10: 150_000},
    paired=(0.3, 1.0, 2.5),
    shell_levels={6: Walk(), 10: Walk(4096, 3)},
    excited=(0.1, 0.3, 0.6, 1.0),
    staggered=13,
    correlated=(5, 300_000),
)
_SMALL = {1: 4, 2: 4, 3: 4}
QUICK = Sizes(
    main=_SMALL,
    curves={n: (basis,) for n, basis in _SMALL.items()},
    others=dict.fromkeys(ATOMS, ()),
    band={1: 4},
    svm=_SMALL,
    small_svm=_SMALL,
    otoc_bases={n: (basis,) for n, basis in _SMALL.items()},
    otoc_times=dict.fromkeys(ATOMS, (0, 0.05)),
    shots=50,
    shot_times=(0, 5, 30),
    pair_functions=(3,),
    euler_basis=_SMALL[3],
    euler_end=0.1,
    eight_atoms=(1,),
    eight_atoms_end=0.1,
    ten_atoms=(),  # even one Gaussian takes minutes
    ten_atoms_end=0.1,
    grid=41,
    impurity=(2, 4),
    shell=(1, 3, 2),
    bindings=(1.0,),
    shell_checks=(),
    imperfect=(),
    held_out={1: 1, 2: 0, 3: 0},
    wide={},
    largest=8,
    rungs=(2,),
    ranges=(0.1, 0.2),
    echoes=((2, 1e-4, 0.5),),
    monte_carlo=Walk(256, 1, 2.0),
    walked=(1,),
    walked_slopes=(),
    walked_grounds=(),
    tweezers=(),
    closed_shells={1: 2000},
    paired=(1.0,),
    shell_levels={},
    excited=(),
    staggered=3,
    correlated=(1, 2000),
)
