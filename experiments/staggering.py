"""Not in the paper: how the energy staggers between odd and even atom numbers, up to 13."""

import numpy as np
from matplotlib.figure import Figure

from .support import style
from .support.stored import Results


def draw(results: Results) -> Figure:
    figure, totals = style.figure(style.PAGE, 2.6), np.arange(2, results.sizes.staggered + 1)
    separations, gaps = figure.subplots(1, 2)
    each = [results.walked_energy(int(total)) for total in totals]
    # One atom alone has no interaction energy.
    energies, errors = (
        np.append(0, [own[name] for own in each]) for name in ("interaction_energy", "error")
    )
    marks = {"fmt": "o-", "color": style.BLUE, "capsize": 1.5}
    separations.errorbar(totals, np.diff(energies), np.hypot(errors[1:], errors[:-1]), **marks)
    separations.set(xlabel="atoms $N$", ylabel=f"separation energy ({style.ENERGY})")
    staggering = (-1.0) ** totals[:-1] * np.diff(energies, 2) / 2
    bars = np.sqrt(errors[2:] ** 2 + 4 * errors[1:-1] ** 2 + errors[:-2] ** 2) / 2
    gaps.errorbar(totals[:-1], staggering, bars, **marks)
    gaps.set(xlabel="atoms $N$", ylabel=f"odd–even staggering ({style.ENERGY})", ylim=(0, None))
    for total, own, value, bar in zip(totals, each, staggering, bars, strict=False):
        print(f"{total} atoms, of parity {own['parity']}: {value:.3f} ± {bar:.3f}")
    style.letter([separations, gaps])
    return figure
