"""Not in the paper: 3+3 toward an endless basis and a zero range, and the beat in its momenta."""

import numpy as np
from matplotlib.figure import Figure

from .support import style
from .support.stored import Results


def draw(results: Results) -> Figure:
    figure, sizes = style.figure(style.PAGE, 4.4), results.sizes
    (energy, by_basis), (by_range, momenta) = figure.subplots(2, 2)

    growth = results.growth()
    shown = growth["sizes"] >= growth["sizes"][-1] / 5
    energy.plot(1 / growth["sizes"][shown], growth["energies"][shown], "o", color=style.GREEN)
    energy.errorbar(0, *growth["limit"], fmt="s", color="k", capsize=2, label="limit")
    energy.set(xlabel="$1/N_b$", ylabel=rf"$E_\mathrm{{rel}}$ ({style.ENERGY})")

    for ax, places, flights in (
        (by_basis, 1 / np.array(sizes.rungs), [results.flight(basis) for basis in sizes.rungs]),
        (
            by_range,
            np.square(sizes.ranges),
            [results.flight(sizes.rungs[0], s) for s in sizes.ranges],
        ),
    ):
        ratios = [(each["asymptotic_aspect_ratio"], each["asymptotic_error"]) for each in flights]
        ax.errorbar(places, *np.transpose(ratios), fmt="o", color=style.GREEN, capsize=2)
        ax.set(ylabel=f"long-time {style.RATIO}", xlim=(0, None))
        ax.locator_params("x", nbins=4)
    by_basis.set(xlabel="$1/N_b$")
    by_range.set(xlabel=rf"$\sigma^2$, with $N_b = {sizes.rungs[0]}$")

    for basis in sizes.rungs:
        flight = results.flight(basis)
        late = flight["times"] >= 2
        values = flight["times"][late], flight["momentum_width_x"][late]
        momenta.plot(*values, ".-", label=f"$N_b = {basis}$")
    momenta.set(xlabel=style.TIME, ylabel=rf"$\delta p_x$ ({style.MOMENTUM})")
    energy.legend(loc="lower right")
    momenta.legend(ncols=2)
    style.letter([energy, by_basis, by_range, momenta])
    return figure
