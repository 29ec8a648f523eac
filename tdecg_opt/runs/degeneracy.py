"""States that share their energy. An experiment averages over them, or cannot say which it has."""

import itertools
from collections.abc import Sequence

import equinox as eqx
import numpy as np

from ..model import AXES, Model

Order = tuple[int, ...]  # of the axes

CLOSE = 0.15  # in ħω. Two fillings of the shells that lie further apart need no error of their own
OF_HOPPING = 0.7  # the energy by which a pair hops between two levels, over that of a mean pair
CAUTION = 3.0  # on the share by which an error of the energy mixes two levels
LEAST_ERROR = 1e-4  # of an energy, in ħω
WHOLLY_UNCERTAIN = 0.5  # a share of one filling


def symmetries(model: Model) -> list[Order]:
    """The orders of the axes that keep the trap and the protocol, and that keep the start's level.

    A mean over these is what an experiment sees, which has no way to prefer one of them.
    """
    names, frequencies = model.trap.names, np.asarray(model.trap.frequencies)
    courses = [model.protocol and model.protocol.channels.get(name) for name in names]
    level = {model.system.parity, *(model.rivals or ())}

    def is_kept(order: Order) -> bool:
        return (
            np.allclose(frequencies[list(order)], frequencies, rtol=1e-12, atol=0)
            and all(eqx.tree_equal(courses[k], own) for k, own in zip(order, courses, strict=True))
            and _turned(model.system.parity, order) in level
        )

    return list(filter(is_kept, itertools.permutations(range(len(names)))))


def averaged(widths: np.ndarray, orders: Sequence[Order]) -> np.ndarray:
    """The root mean square over the orders. The first axis is that of the directions."""
    return np.sqrt(np.mean([widths[list(order)] ** 2 for order in orders], axis=0))


def unresolved(model: Model) -> str:
    """Why it is not known which state the atoms start in; empty if a symmetry settles that."""
    own = model.system.parity
    twins = {_turned(own, order) for order in symmetries(model)} - {own}
    if not (rivals := [parity for parity in model.rivals or () if parity not in twins]):
        return ""
    return (
        f"the start is degenerate within the errors: beside this state, whose parity is {own}, "
        f"lies one of parity {' and one of '.join(rivals)}, and their widths may differ. Name the "
        "parity that you mean, mix the levels with a fidelity, or take a larger basis"
    )


def open_shell(model: Model, interaction_energy: float, error: float) -> tuple[float, np.ndarray]:
    """How uncertain the share of another filling is, and what that does to each width's logarithm.

    Where an empty level lies close to a full one, only the interaction decides how a pair is
    shared between them. If that is weak, a tiny `error` of the energy changes the shares.
    """
    pairs, frequencies = model.atoms[0], np.asarray(model.trap.frequencies)
    worst, unit = (0.0, 0 * frequencies), float(model.trap.mean_frequency)
    if model.atoms[1] != pairs or model.level or model.system.odd:
        return worst
    quanta = np.array(list(itertools.product(range(pairs + 1), repeat=len(frequencies)))) + 0.5
    quanta = quanta[np.argsort(quanta @ frequencies, kind="stable")][: 2 * pairs + 2]
    sea, orders = quanta[:pairs].sum(axis=0), symmetries(model)
    hopping = OF_HOPPING * abs(interaction_energy) / pairs**2
    error = np.fmax(error, LEAST_ERROR * unit)
    for full, empty in itertools.product(quanta[:pairs], quanta[pairs:]):
        gap = max(np.hypot(2 * (empty - full) @ frequencies, hopping), 1e-9 * unit)
        share = min(CAUTION * error * (hopping + error) / gap**2, WHOLLY_UNCERTAIN) * (
            gap < CLOSE * unit
        )
        before, after = (averaged(np.sqrt(each), orders) for each in (sea, sea + empty - full))
        shifts = share * np.log(after / before)
        if np.abs(shifts).max() > np.abs(worst[1]).max() + 1e-12:
            worst = share, shifts
    return worst


def _turned(parity: str, order: Order) -> str:
    return "".join(AXES[k] for k, old in enumerate(order) if AXES[old] in parity) or "even"
