"""What the Gaussians say about their own work."""

from typing import Any

import numpy as np
from jaxtyping import Array, Bool, Float, Int, Scalar

from ..model import Model, Potential
from ..runs import Estimate, FlightReport, SearchReport
from .basis import State
from .integrals import default_kernel
from .observables.contact import contact_of

Series = Float[Array, " times"]


class Convergence(SearchReport):
    """How the ground state's energy fell as its basis grew.

    Every energy is an upper bound. A plateau is no proof: compare seeds and sizes with `converge`.

    Attributes:
        converged: whether the last relaxation came to rest within its limit of steps.
    """

    sizes: Int[Array, " sizes"]
    energies: Float[Array, " sizes"]
    converged: Bool[Array, ""]

    @property
    def last_gain(self) -> Scalar:
        """What the last quarter of the basis gained: a rough guide to the error that is left."""
        gain = self.energies[max(0, len(self.sizes) * 3 // 4 - 1)] - self.energies[-1]
        return gain if len(self.sizes) > 1 else gain * np.nan

    @property
    def limit(self) -> Estimate:
        """The energy of an endless basis; NaN for fewer than four sizes.

        It lies below the last energy. It should lie above the line in 1/size through the larger
        half of the sizes, since the energy falls at least that fast. This is the middle, ± half.
        """
        if len(self.sizes) < 4:
            return Estimate(np.nan, np.nan)
        sizes, energies = np.asarray(self.sizes), np.asarray(self.energies)
        is_large = sizes >= sizes[-1] / 2
        lowest = min(np.polyfit(1 / sizes[is_large], energies[is_large], 1)[1], energies[-1])
        return Estimate(float(energies[-1] + lowest) / 2, float(energies[-1] - lowest) / 2)

    @property
    def doubt(self) -> str:
        if self.converged:
            return ""
        return "the ground state was still relaxing at the limit of steps, which its errors count"

    @property
    def advice(self) -> str:
        return f"take a larger basis than {int(self.sizes[-1])}"

    def contact(self, model: Model, potential: Potential, state: State) -> float:
        return contact_of(state, potential, default_kernel())

    def summary(self) -> dict[str, Any]:
        return {"converged": bool(self.converged), "last_gain": self.last_gain}


class Accuracy(FlightReport):
    """What a run knows about its own errors. Each array has one value for each time.

    Attributes:
        energy_error: the energy minus its first value and the work done since.
        energy_correction: the sum of what restoring the energy has added. That restoring makes the
            drift small by design, so this is the figure that measures the steps.
        residual: ‖(i d/dt − H)Ψ‖, the part of the motion that the basis cannot follow.
            Its bulk is at the potential's range, where it hardly moves a width. For a `Contact`
            it says nothing, and is given as NaN.
        steps: the time steps taken so far.
        limits_passed: the last times before the drift, the corrections and the residual passed
            their limits; inf for each that did not.
        asymptotic_error: how far the long-time ratio moved over the last quarter of the run.
    """

    energy_error: Series
    energy_correction: Series
    residual: Series
    steps: Int[Array, " times"]
    limits_passed: Float[Array, "3"]
    asymptotic_error: Scalar

    @property
    def trusted_until(self) -> Scalar:
        """The last time that passed every check; inf if all did."""
        return self.limits_passed.min()

    @property
    def doubt(self) -> str:
        """Why the run cannot be trusted to its end; empty if it can."""
        if np.isinf(self.trusted_until):
            return ""
        reason = (
            "the energy drifted. Take smaller steps with less friction, or a larger basis",
            "the energy needed large corrections. Take a smaller tolerance",
            "the residual of the Schrödinger equation is large. Take a larger basis",
        )[int(self.limits_passed.argmin())]
        return f"this run cannot be trusted after t = {float(self.trusted_until):.4g}: {reason}"

    def summary(self) -> dict[str, Any]:
        return {
            "energy_correction": self.energy_correction[-1],
            "trusted_until": self.trusted_until,
            "steps": int(self.steps[-1]),
        }
