"""What Monte Carlo says about its own work."""

from typing import Any

import numpy as np
from jaxtyping import Array, Bool, Float, Int, Scalar

from ..model import Hamiltonian, Model, Potential
from ..model.interactions.tan import contact_change
from ..runs import Estimate, FlightReport, SearchReport
from ..runs.drive import trapped
from .observables.state import PairedState
from .solvers.flight import Symptom

Series = Float[Array, " times"]
REASONS = {
    Symptom.DRIFT: "the energy drifted, even with more careful steps",
    Symptom.LOST: "the walkers no longer followed the state",
    Symptom.BLOWN: "the steps blew up, even when they were taken again",
}


class Relaxation(SearchReport):
    """What the walkers measured in the ground state.

    Attributes:
        energy: the relative one. Up to its `noise`, it is an upper bound.
        variance: of the local energy, which is 0 for an exact state.
        gain: what an endless ansatz should lower the energy by; NaN without error bars.
        forces: the mean slopes of the Hamiltonian in its numbers, with their `covariance`.
        converged: whether the energy and the sizes came to rest within the limit of steps.
    """

    energy: Scalar
    noise: Scalar
    variance: Scalar
    gain: Scalar
    forces: Float[Array, " numbers"]
    covariance: Float[Array, "numbers numbers"]
    converged: Bool[Array, ""]

    @property
    def limit(self) -> Estimate:
        """The energy at which the variance would vanish, by a line through a smaller ansatz's."""
        return Estimate(float(self.energy - self.gain), float(np.hypot(self.noise, self.gain / 2)))

    @property
    def doubt(self) -> str:
        """Only the file of an earlier release holds such a state."""
        return "" if self.converged else "the ground state was still drifting at the limit of steps"

    @property
    def advice(self) -> str:
        return "take more walkers, or a larger ansatz"

    def contact(self, model: Model, potential: Potential, state: PairedState) -> float:
        return float(contact_in(trapped(model, potential).like(self.forces), potential))

    def summary(self) -> dict[str, Any]:
        own = {"energy_noise": self.noise, "energy_variance": self.variance}
        return own | {"converged": bool(self.converged)}


class Health(FlightReport):
    """What a flight knows about its own errors. Each array has one value for each time.

    Attributes:
        energy_error: the energy minus its first value and the work done since, over ten steps.
        residual: ‖(i d/dt − H)Ψ‖, the part of the motion that the ansatz cannot follow.
        steps: the time steps taken so far.
        retries: how often they had to be taken again, shorter and more damped.
        speeds: the rates of the two widths.
        symptom: what went wrong after `last_trusted`; 0 if nothing did.
        asymptotic_error: how far the long-time ratio moved over the last quarter of the run.
    """

    energy_error: Series
    residual: Series
    steps: Int[Array, " times"]
    retries: Int[Array, " times"]
    speeds: Float[Array, "times 2"]
    symptom: Int[Array, ""]
    last_trusted: Scalar
    asymptotic_error: Scalar

    @property
    def trusted_until(self) -> Scalar:
        return self.last_trusted

    @property
    def doubt(self) -> str:
        if not self.symptom:
            return ""
        return (
            f"this run cannot be trusted after t = {float(self.last_trusted):.4g}: "
            f"{REASONS[Symptom(int(self.symptom))]}. Take more walkers, a larger ansatz, "
            "or a slower protocol"
        )

    def summary(self) -> dict[str, Any]:
        counts = {"steps": int(self.steps[-1]), "retries": int(self.retries[-1])}
        return {"trusted_until": self.trusted_until} | counts


def contact_in(forces: Hamiltonian, potential: Potential) -> np.ndarray:
    """Tan's contact, from the mean slopes of the Hamiltonian."""
    return np.hstack([forces.strengths, forces.exponents]) @ contact_change(potential, 2)
