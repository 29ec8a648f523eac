"""The ground state, by implicit steps in imaginary time."""

from typing import NamedTuple

import jax
import numpy as np

from ...errors import ConvergenceError
from ...model import Hamiltonian
from ..ansatz.amplitude import Trial
from ..walkers.ensemble import Ensemble, at_rest
from ..walkers.kernel import Newton
from ..walkers.sums import MEANS, SweepRequest, noise_of
from .equilibration import Work, equilibrated, whole_blocks
from .newton import Damping, newton_step, next_guide, responses


class Leg(NamedTuple):
    """So many steps of this length in 1/ω, with a share of the walkers.

    A test that holds some of S steadies the steps, but moves their end off the lowest energy.
    """

    steps: int
    time: float
    share: float
    tested: float
    damping: Damping


DAMPING = Damping(1e-6, 6e-5, 0.05)
ROUGH = Leg(20, 0.1, 1 / 8, 0.5, Damping(1e-4, 1e-3, 0.2))
MIDDLE, FINE = Leg(20, 0.3, 1 / 4, 0.1, DAMPING), Leg(20, 0.3, 1, 0.02, DAMPING)
FROM_NEAR = (MIDDLE, FINE, FINE)
FROM_NOTHING = (ROUGH, ROUGH, MIDDLE, *FROM_NEAR)
FEWEST_WALKERS = 1024
SPARE_LEGS = 6  # more of the last kind, while the state still drifts
LARGEST_CHANGE = 0.15  # of ln Ψ in one step, in root mean square
SPOILT = 3.0  # a step that raises the variance so many times is taken back
MEASUREMENTS = 12
RESPONSE_TIME = 30.0  # in 1/ω: a step so long that it ends in the perturbed ground state
BLOWN = "the search for the ground state blew up: take more walkers, or another seed"
DRIFTING = "the ground state was still drifting at the limit of steps: take more walkers"
MEASURED: tuple[str, ...] = ("energy", "residual", *MEANS)


class Relaxing(NamedTuple):
    """A search after so many legs. `means` and `shares` are those of the last two legs.

    Attributes:
        means: of the parameters.
        shares: of the energy and the two squares, for each group of walkers.
        measured: the shares of all that is measured at the end; NaN before.
    """

    legs: int
    parameters: np.ndarray
    guide: float
    positions: np.ndarray
    means: np.ndarray
    shares: tuple[np.ndarray, np.ndarray]
    measured: dict[str, np.ndarray]

    def is_drifting(self, frequency: float) -> bool:
        before, after = self.shares
        if not len(before) or before.shape != after.shape:
            return True
        sizes = np.append(frequency, after[:, 1:].mean(axis=0))
        allowed = 4 * noise_of(after - before) + 0.005 * sizes
        return not np.all(np.abs((after - before).mean(axis=0)) < allowed)


class RelaxedTrial(NamedTuple):
    """A ground state, with the shares of each quantity that is `MEASURED`."""

    trial: Trial
    shares: dict[str, np.ndarray]


def relaxed(
    trial: Trial, hamiltonian: Hamiltonian, plan: tuple[Leg, ...], work: Work
) -> RelaxedTrial:
    """The mean of the parameters over the last two legs, since each step has noise."""
    frequency, nothing = hamiltonian.frequency, np.full((0, 3), np.nan)
    means, measured = np.array([trial.parameters] * 2), dict.fromkeys(_names(hamiltonian), nothing)
    fresh = Relaxing(0, trial.parameters, 0.0, nothing, means, (nothing, nothing), measured)
    search = work.checkpoint.load(fresh)
    search = search._replace(legs=int(search.legs))
    while search.legs < len(plan) + SPARE_LEGS * search.is_drifting(frequency):
        work.report("ground state", min(effort(plan[: search.legs]) / effort(plan), 0.99))
        search = _after(plan[min(search.legs, len(plan) - 1)], search, trial, hamiltonian, work)
        work.checkpoint.save_if_due(search)
    trial = trial._replace(parameters=search.means.mean(axis=0))
    if not len(search.measured["energy"]):
        search = search._replace(measured=_measured(search, trial, hamiltonian, work))
        work.checkpoint.save(search)
    if not all(np.isfinite(each).all() for each in search.measured.values()):
        raise ConvergenceError(BLOWN)
    if search.is_drifting(frequency):
        raise ConvergenceError(DRIFTING)
    work.report("ground state", 1.0)
    return RelaxedTrial(trial, search.measured)


def effort(plan: tuple[Leg, ...]) -> float:
    """The cost of the legs, in steps with all walkers."""
    return sum(leg.steps * leg.share for leg in plan)


def _after(
    leg: Leg, search: Relaxing, trial: Trial, hamiltonian: Hamiltonian, work: Work
) -> Relaxing:
    walkers = min(work.walkers, whole_blocks(max(FEWEST_WALKERS, leg.share * work.walkers)))
    trial, time = trial._replace(parameters=search.parameters), leg.time / hamiltonian.frequency
    ensemble, guide = _ensemble(search, trial, hamiltonian, work._replace(walkers=walkers))
    before, parameters, shares, variances = trial, [], [], []
    for index in range(leg.steps):
        key, newton = (*work.key, 1, search.legs, index), Newton(time, leg.tested)
        ensemble, sums = ensemble.after(SweepRequest(trial, hamiltonian, key, guide, newton=newton))
        step, change = newton_step(trial, sums, leg.damping, time)
        variances.append(sums.mean("residual"))
        if not (np.isfinite(change) and variances[-1] <= SPOILT * np.median(variances[-6:])):
            trial, _ = before, variances.pop()
            continue
        step *= LARGEST_CHANGE / max(change, LARGEST_CHANGE)
        before, trial = trial, trial._replace(parameters=trial.parameters + step)
        guide = next_guide(guide, sums)
        parameters.append(trial.parameters)
        shares.append(np.column_stack([sums.shares("energy"), sums.shares("squares")]))
    if not parameters:
        raise ConvergenceError(BLOWN)
    return search._replace(
        legs=search.legs + 1,
        parameters=trial.parameters,
        guide=guide,
        positions=ensemble.gathered().positions,
        means=np.array([search.means[1], np.mean(parameters, axis=0)]),
        shares=(search.shares[1], np.mean(shares, axis=0)),
    )


def _ensemble(
    search: Relaxing, trial: Trial, hamiltonian: Hamiltonian, work: Work
) -> tuple[Ensemble, float]:
    """The search's walkers. Where more are wanted, copies go their own ways for a few sweeps."""
    if not len(search.positions):
        return equilibrated(trial, hamiltonian, work)
    positions = np.resize(search.positions, (work.walkers, *search.positions.shape[1:]))
    ensemble, guide = work.pool(at_rest(positions)), float(search.guide)
    if work.walkers > len(search.positions):
        ensemble, _ = ensemble.after(
            SweepRequest(trial, hamiltonian, (*work.key, 2, search.legs), guide, 4)
        )
    return ensemble, guide


def _measured(
    search: Relaxing, trial: Trial, hamiltonian: Hamiltonian, work: Work
) -> dict[str, np.ndarray]:
    ensemble, guide = _ensemble(search, trial, hamiltonian, work)
    request = SweepRequest(trial, hamiltonian, (*work.key, 3), guide)
    time = RESPONSE_TIME / hamiltonian.frequency
    ensemble, sums = ensemble.after(request._replace(newton=Newton(time, 0.0), sweeps=2))
    request = request._replace(controls=responses(trial, sums, DAMPING, time))
    return measured_on(ensemble, request, MEASUREMENTS)[0].shares


def measured_on(ensemble: Ensemble, request: SweepRequest, sweeps: int) -> list[RelaxedTrial]:
    """The request's state, and then each of its shadows, as means over so many sweeps."""
    rows, names = [], _names(request.hamiltonian)
    for index in range(sweeps):
        ensemble, sums = ensemble.after(request._replace(key=(*request.key, index)))
        rows.append([{name: own.shares(name) for name in names} for own in (sums, *sums.shadows)])
    means = jax.tree.map(lambda *each: np.mean(each, axis=0), *rows)
    return list(
        map(RelaxedTrial, [request.trial, *(each.trial for each in request.shadows)], means)
    )


def _names(hamiltonian: Hamiltonian) -> tuple[str, ...]:
    return (*MEASURED, "curvature") if hamiltonian.is_tweezer else MEASURED
