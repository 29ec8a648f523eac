"""A `GroundState` and a `Run`, from what the solvers found; or empty, for JAX."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ..._version import __version__
from ...model import DoubleGaussian, Hamiltonian, Model, Potential
from ...runs import WIDTHS, Errors, GroundState, Method, Run
from ...runs.drive import trapped
from ..ansatz.amplitude import Trial
from ..ansatz.shells import ideal_widths, larger_first, shells_for
from ..ansatz.terms import FIXED, terms_for
from ..observables.state import PairedState
from ..reports import Health, Relaxation, contact_in
from ..solvers.ground import RelaxedTrial
from ..solvers.stepping import FIRST_STEPS
from ..solvers.tweezer import Swing, at_rest_in, resting_swing
from ..walkers.sums import noise_of
from .course import Centre, Course


def hamiltonian_of(model: Model, potential: Potential) -> Hamiltonian:
    """The Hamiltonian of the relative motion in the ground state."""
    return at_rest_in(trapped(model, potential), ideal_swing(model, potential), model.system.total)


def ideal_swing(model: Model, potential: Potential) -> Swing:
    """The centre of mass in the ground state, if the cloud had its widths without interaction."""
    atoms, frequencies = larger_first(model.atoms), np.asarray(model.trap.frequencies)
    shells = shells_for(atoms, frequencies, model.system.odd)
    return resting_swing(trapped(model, potential), ideal_widths(atoms, shells, frequencies))


def _centre_shape(model: Model, bare: Hamiltonian, shares: dict[str, np.ndarray]) -> np.ndarray:
    """The frequencies that the centre of mass feels."""
    shape = frequencies = np.asarray(model.trap.frequencies)
    for _ in range(3 if bare.is_tweezer else 0):
        felt = np.asarray(bare.well), model.system.total, shares["curvature"].mean(axis=0)
        shape = frequencies * np.sqrt(Swing(shape, shape).feeling(*felt).stiffness)
    return shape


def ground_from(
    model: Model, potential: Potential, found: RelaxedTrial, seed: int
) -> tuple[GroundState, dict[str, float]]:
    """The ground state, and the noise of each of its numbers."""
    shares, frequencies = (
        found.shares,
        _centre_shape(model, trapped(model, potential), found.shares),
    )
    centre = Centre(model.system.total)
    widths = centre.widths(
        frequencies, *(shares[name].mean(axis=0) for name in ("squares", "momenta"))
    )
    sums = np.hstack([shares["squares"], shares["momenta"]])
    moved = sums / (2 * centre.atoms * widths.ravel())  # the widths' shares, up to a constant
    energies = dict.fromkeys(Errors.ENERGIES, shares["energy"])
    hamiltonian = hamiltonian_of(model, potential)
    forces, held = hamiltonian.like(shares["forces"]), shares["squares"] @ hamiltonian.trap / 2
    if hamiltonian.is_tweezer:
        held += forces.pulls @ hamiltonian.pulls + hamiltonian.offset
    energies["release_energy"] = shares["energy"] - held
    ratio = {"aspect_ratio": moved[:, :2] @ ([1, -1] / widths[0]) * widths[0, 0] / widths[0, 1]}
    contact = contact_in(forces, potential)
    each = energies | dict(zip(WIDTHS, moved.T, strict=True)) | ratio | {"contact": contact}
    noise = {name: float(noise_of(own)) for name, own in each.items()}
    report = (
        shares["energy"].mean(),
        noise["relative_energy"],
        shares["residual"].mean(),
        np.nan,
        shares["forces"].mean(axis=0),
        np.cov(shares["forces"].T) / len(shares["forces"]),
        True,
    )
    numbers = {name: each[name].mean() for name in ("relative_energy", "release_energy", "contact")}
    numbers |= zip(WIDTHS, widths.ravel(), strict=True)
    return GroundState(
        model=model,
        potential=potential,
        state=_state(model, found.trial, frequencies, widths),
        convergence=Relaxation(*map(jnp.asarray, report)),
        seed=seed,
        errors=Errors.unknown(model),
        **{name: jnp.asarray(value) for name, value in numbers.items()},
    ), noise


def run_from(course: Course, method: Method, times: np.ndarray) -> Run:
    ground = course.ground
    moments, shapes = course.moments, course.centre.shapes(times)
    widths, drift = course.widths(times, shapes), course.averaged(moments.excess).mean(axis=1)
    steps = np.minimum(np.searchsorted(moments.time, times), len(moments.time) - 1)
    is_guessed = moments.taken > FIRST_STEPS  # those after a break have no rates to guess from
    known = moments.time[is_guessed], moments.residual[is_guessed]
    limit, tail = course.long_time_ratio
    report = (
        course.between(drift, times),
        np.interp(times, *known, right=np.nan) if is_guessed.any() else np.full(len(times), np.nan),
        steps,
        moments.retries[steps],
        course.speeds(times, shapes),
        course.flight.symptom,
        course.flight.trusted_until,
        tail,
    )
    trials = course.trials(times)
    return Run(
        ground=ground,
        method=method,
        times=jnp.asarray(times),
        states=tuple(
            _state(ground.model, *row) for row in zip(trials, shapes, widths, strict=True)
        ),
        asymptotic_aspect_ratio=jnp.asarray(limit),
        energy_drift=jnp.asarray(np.abs(drift).max()),
        accuracy=Health(*map(jnp.asarray, report)),
        version=__version__,
        errors=Errors.unknown(ground.model, len(times)),
        **dict(zip(WIDTHS, map(jnp.asarray, widths.reshape(-1, 4).T), strict=True)),
    )


def placeholder(model: Model, times: Array | None, method: Any) -> Run | GroundState:
    """The number of terms does not depend on the trap."""
    atoms, number, pair = larger_first(model.atoms), jnp.zeros(()), np.zeros(2)
    terms = terms_for(atoms, method.ansatz, shells_for(atoms, np.ones(2), model.system.odd))
    potential = DoubleGaussian(0, 0) if model.is_calibrated else model.potential()
    forces = jnp.zeros_like(model.hamiltonian(*potential.terms()).numbers)
    trial = Trial(terms, terms.filled({}) * np.nan, np.zeros(FIXED), pair)
    state = _state(model, trial, pair, np.zeros((2, 2)))
    ground = GroundState(
        model=model,
        potential=potential,
        state=state,
        convergence=Relaxation(
            number, number, number, number, forces, jnp.outer(forces, forces), number > 0
        ),
        seed=method.seed,
        errors=Errors.unknown(model),
        **dict.fromkeys(("relative_energy", "release_energy", "contact", *WIDTHS), number),
    )
    if times is None:
        return ground
    series, counts = jnp.zeros(len(times)), jnp.zeros(len(times), int)
    speeds = jnp.zeros((len(times), 2))
    return Run(
        ground=ground,
        method=method,
        states=(state,) * len(times),
        asymptotic_aspect_ratio=number,
        energy_drift=number,
        accuracy=Health(series, series, counts, counts, speeds, number.astype(int), number, number),
        version=__version__,
        errors=Errors.unknown(model, len(times)),
        **dict.fromkeys(("times", *WIDTHS), series),
    )


def _state(model: Model, trial: Trial, centre: np.ndarray, widths: np.ndarray) -> PairedState:
    arrays = {
        "parameters": trial.parameters + 0j,
        "fixed": trial.fixed,
        "sizes": trial.sizes,
        "shells": np.array(trial.terms.shells, float),
        "centre": centre.astype(complex),
        "widths": widths,
    }
    return PairedState(
        **jax.tree.map(jnp.asarray, arrays), system=model.system, ansatz=trial.terms.size
    )
