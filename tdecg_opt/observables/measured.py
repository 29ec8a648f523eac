"""Measured shots, which the observables take in place of a state."""

from collections.abc import Callable, Mapping
from typing import ClassVar

import equinox as eqx
import numpy as np
from jaxtyping import Array

from ..errors import InputError
from ..model import System
from ..runs import Space, Wavefunction
from . import integrals
from .checks import Spin
from .clouds import Points, normal, smoothed
from .integrals import RING, View
from .noise import GROUPS, Noisy

OTHER_SHOTS = 16  # with which each shot is paired, for independent atoms


class MeasuredShots(Wavefunction):
    """The shots of one atom number, time and set of conditions, as `read_shots` gives them.

    A map of them needs a `resolution` above the camera's own `blur`, and each atom is smoothed by
    the rest. So it can be compared with that of a state for the same `resolution`. Its `error` is
    the scatter between groups of whole shots.

    Attributes:
        points: a row for each atom that was seen, about the cloud's centre, in oscillator units.
        owners: the number of each atom's shot.
        spins: 0 for up and 1 for down; None if the table does not say.
    """

    is_measured: ClassVar = True
    points: Points
    owners: np.ndarray
    spins: np.ndarray | None
    system: System = eqx.field(static=True)
    space: Space = eqx.field(static=True)
    time: float = eqx.field(static=True)
    blur: float = eqx.field(static=True)
    conditions: Mapping[str, float]

    def __len__(self) -> int:
        return int(self.owners.max()) + 1

    @property
    def is_unknown(self) -> bool:
        return False

    def __repr__(self) -> str:
        parts = [f"{len(self):,} of {self.system.label} atoms in {self.space}"]
        parts += [f"{name} = {x:.4g}" for name, x in {"ωt": self.time, **self.conditions}.items()]
        return f"MeasuredShots({', '.join(parts)})"

    def chosen(self, spin: Spin) -> np.ndarray:
        """The indices of the atoms with this spin."""
        if spin is None:
            return np.arange(len(self.points))
        if self.spins is None:
            raise InputError("this needs the spin of each atom, and the table has no column spin")
        return np.flatnonzero(self.spins == (spin == "down"))

    def pairs(self, lag: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """The indices of each atom of spin up, and of each of spin down so many shots later."""
        up, down = self.chosen("up"), self.chosen("down")
        later = (self.owners[up] + lag) % len(self)
        first, end = (np.searchsorted(self.owners[down], later, side) for side in ("left", "right"))
        counts = end - first
        places = np.arange(counts.sum()) - np.repeat(counts.cumsum() - end, counts)
        return np.repeat(up, counts), down[places]


def _mean(
    shots: MeasuredShots, atoms: np.ndarray, total: Callable[[np.ndarray], np.ndarray]
) -> Noisy:
    """`total` sums over those entries of `atoms` that a mask chooses."""
    if not len(atoms):
        raise InputError("the shots hold no such atoms")
    count = min(GROUPS, len(shots))
    masks = shots.owners[atoms] * count // len(shots) == np.arange(count)[:, None]
    return Noisy.of(np.array(list(map(total, masks))), masks.sum(axis=1))


def _check_space(shots: MeasuredShots, space: Space) -> None:
    if space != shots.space:
        raise InputError(f'these shots are in {shots.space}: give space="{shots.space}"')


def _smoothing(shots: MeasuredShots, view: View) -> float:
    _check_space(shots, view.space)
    if not float(view.blur) > shots.blur:
        raise InputError(
            f"a map of measured shots needs a resolution above the camera's own, {shots.blur:.3g} "
            "in oscillator units: give one such as resolution=0.5"
        )
    return (float(view.blur) ** 2 - shots.blur**2) ** 0.5


@integrals.widths.register
def _widths(shots: MeasuredShots, space: Space) -> Noisy:
    _check_space(shots, space)
    squares = _mean(shots, shots.chosen(None), lambda own: (shots.points[own] ** 2).sum(axis=0))
    return (squares - shots.blur**2).mapped(np.sqrt)


@integrals.density.register
def _density(shots: MeasuredShots, axes: list[Array], spin: Spin, view: View) -> Noisy:
    width, atoms = _smoothing(shots, view), shots.chosen(spin)
    return _mean(shots, atoms, lambda own: smoothed(shots.points[atoms[own]], width, axes))


@integrals.pair_density.register
def _pair_density(shots: MeasuredShots, axes: list[Array], other: Array, view: View) -> Noisy:
    width, (up, down) = _smoothing(shots, view), shots.pairs()
    near = normal(np.asarray(other) - shots.points[down, : len(axes)], width).prod(axis=1)
    return _mean(shots, up, lambda own: smoothed(shots.points[up[own]], width, axes, near[own]))


@integrals.combined_density.register
def _combined(shots: MeasuredShots, axes: list[Array], sign: int, view: View) -> Noisy:
    return _of_pairs(shots, axes, sign, view, [0])


@integrals.independent_density.register
def _independent(shots: MeasuredShots, axes: list[Array], sign: int, view: View) -> Noisy:
    lags = range(1, 1 + min(OTHER_SHOTS, max(len(shots) // GROUPS // 4, 1)))
    return _of_pairs(shots, axes, sign, view, list(lags))


def _of_pairs(
    shots: MeasuredShots, axes: list[Array], sign: int, view: View, lags: list[int]
) -> Noisy:
    width, (up, down) = 2**0.5 * _smoothing(shots, view), np.hstack(list(map(shots.pairs, lags)))
    points = shots.points[up] + sign * shots.points[down]
    return _mean(shots, up, lambda own: smoothed(points[own], width, axes))


@integrals.opposite_densities.register
def _opposite(shots: MeasuredShots, radii: Array, view: View) -> tuple[Noisy, Noisy, Noisy]:
    width, places = _smoothing(shots, view), np.asarray(radii)[:, None, None] * RING

    def near(atoms: np.ndarray, sign: int) -> np.ndarray:
        return normal(sign * places - shots.points[atoms, None, None], width).prod(axis=-1)

    def single(spin: Spin, sign: int) -> Noisy:
        atoms = shots.chosen(spin)
        return _mean(shots, atoms, lambda own: near(atoms[own], sign).sum(axis=0))

    up, down = shots.pairs()
    joint = _mean(shots, up, lambda own: (near(up[own], 1) * near(down[own], -1)).sum(axis=0))
    return joint.mean(-1), single("up", 1), single("down", -1)


@integrals.close_pairs.register
def _close_pairs(shots: MeasuredShots, reaches: list[Array], view: View) -> Noisy:
    """The blur that is asked for and the camera's own each act as a longer reach."""
    _check_space(shots, view.space)
    (up, down), wanted = shots.pairs(), np.array(reaches) ** 2
    own = wanted + 2 * (float(view.blur) ** 2 - shots.blur**2)
    if own.min() <= 0:
        raise InputError(f"the camera's blur of {shots.blur:.3g} hides so short a distance")
    both = shots.points[up] + np.array([-1, 1])[:, None, None] * shots.points[down]
    factor = np.prod(1 - 2 * (float(view.blur) ** 2 - shots.blur**2) / own) ** (both.shape[-1] / 2)
    values = factor * np.exp(-0.5 * (1 / own) @ (both**2).sum(axis=-1))
    return _mean(shots, up, lambda chosen: values[chosen].sum())
