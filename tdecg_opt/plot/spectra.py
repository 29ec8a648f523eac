"""Pictures of levels."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from .._support.checks import check_type
from ..errors import InputError
from ..inference import parameter_label, parameter_names
from ..inference.parameters import checked_names, values_of
from ..model.amounts import shown
from ..runs import Axis
from ..simulation import Spectrum
from .canvas import COLOURS, MARKERS, axes, scale_of


def spectrum(
    spectra: Spectrum | Sequence[Spectrum],
    ax: Axes | None = None,
    against: str | Axis | None = None,
    quantity: str = "excitation_energy",
) -> Axes:
    """The levels of several models, with their errors, joined within each parity.

    A single spectrum gets a column for each parity.

    Args:
        against: a parameter's name, or a number for each spectrum. By default it is the one
            parameter in which the models differ.
        quantity: "excitation_energy", "relative_energy" or "total_energy".
    """
    each = list(spectra) if isinstance(spectra, Sequence) and spectra else [spectra]
    for own in each:
        check_type("each spectrum", own, Spectrum, "spectrum(model)")
    listed: list[Spectrum] = each  # pyright: ignore[reportAssignmentType]
    errors = [np.asarray(own.error(quantity)) for own in listed]
    parities = list(dict.fromkeys(parity for own in listed for parity in own.parity))
    is_alone = len(listed) == 1 and against is None
    places, label = (np.zeros(1), "parity") if is_alone else _places(listed, against)
    ax, (factor, name) = axes(ax), scale_of(quantity, listed[0].model.lab)
    for column, parity in enumerate(parities):
        marks = np.full((2, len(listed), max(map(len, errors))), np.nan)
        for row, index in enumerate(np.argsort(places)):
            own, is_own = listed[index], np.array(listed[index].parity) == parity
            marks[:, row, : is_own.sum()] = getattr(own, quantity)[is_own], errors[index][is_own]
        style = {"color": COLOURS[column % len(COLOURS)], "capsize": 1.5}
        style |= (
            {"fmt": "_", "ms": 30}
            if is_alone
            else {"marker": MARKERS[column % len(MARKERS)], "ms": 3}
        )
        for level, (values, bars) in enumerate(factor * marks.transpose(2, 0, 1)):
            x = np.sort(places) + column * is_alone
            ax.errorbar(x, values, bars, label=parity * (level == 0), **style)
    ax.set(xlabel=label, ylabel=name)
    if is_alone:
        ax.set(xticks=range(len(parities)), xticklabels=parities, xlim=(-0.5, len(parities) - 0.5))
    else:
        ax.legend(frameon=False, title="parity", fontsize="small")
    return ax


def _places(spectra: list[Spectrum], against: str | Axis | None) -> tuple[np.ndarray, str]:
    """The place of each spectrum along the axis, and the label of the axis."""
    models = [each.model for each in spectra]
    if against is None:
        shared = [
            n for n in parameter_names(models[0]) if all(n in parameter_names(m) for m in models)
        ]
        spans = np.ptp([values_of(model, shared) for model in models], axis=0)
        if len(varied := np.compress(spans > 0, shared)) != 1:
            names = ", ".join(varied) or "no parameter"
            raise InputError(f"the models differ in {names}: say what to draw them against")
        against = str(varied[0])
    if not isinstance(against, str):
        if np.shape(against) != (len(spectra),):
            raise InputError(f"against needs a number for each of the {len(spectra)} spectra")
        return np.asarray(against, float), ""
    factor, unit = shown(against, models[0].lab)
    values = [values_of(model, checked_names(model, against))[0] for model in models]
    return factor * np.array(values), parameter_label(against, tex=True) + (
        f" ({unit})" if unit else ""
    )
