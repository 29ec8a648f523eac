"""The same wavefunction in NetKet, which only this file needs: pip install netket."""

import importlib
import importlib.util
import time
from collections.abc import Callable, Iterator
from typing import Any

import jax.numpy as jnp
import numpy as np
import optax

from tdecg_opt.monte_carlo.ansatz.amplitude import log_amplitude
from tdecg_opt.monte_carlo.solvers.equilibration import scattered
from tdecg_opt.monte_carlo.solvers.ground import ROUGH
from tdecg_opt.monte_carlo.solvers.newton import newton_step, next_guide
from tdecg_opt.monte_carlo.walkers.ensemble import at_rest, on_threads
from tdecg_opt.monte_carlo.walkers.kernel import Newton
from tdecg_opt.monte_carlo.walkers.native import NativeWalkers
from tdecg_opt.monte_carlo.walkers.sums import SweepRequest
from tdecg_opt.runs.execution.threads import available_cores, blas_threads_for

from .timing import show, typical_seconds
from .walkers import ENERGY, WALKERS, request_for, seconds_each

SAMPLES, GOAL, PATIENCE = 1024, 4.55, 30.0  # the ground energy of 3+3 is 4.43; seconds
RATES = 0.003, 0.01  # of its stochastic reconfiguration


def netket(unit: float) -> None:
    """Beside NetKet: 8,192 local energies of 5+5, and the time until 3+3 is below 4.55"""
    if importlib.util.find_spec("netket") is None:
        print("  NetKet is not installed")
        return
    nk, request = importlib.import_module("netket"), request_for(5, **ENERGY)
    state, hamiltonian = in_netket(nk, request)
    state.sample()
    theirs = typical_seconds(lambda: state.expect(hamiltonian).mean) / SAMPLES
    for name, each in {
        "ours": seconds_each(NativeWalkers(), request, 2048),
        "NetKet": theirs,
    }.items():
        show(f"local energies, {name}", WALKERS * each, unit, f"{1 / each:,.0f} a second")
    searches = {
        f"NetKet at the rate {rate}": their_search(nk, request_for(3), rate) for rate in RATES
    }
    for name, search in ({"ours": our_search(request_for(3))} | searches).items():
        next(search)  # which compiles
        start, energies = time.perf_counter(), []
        for energy in search:
            energies.append(energy)
            if not np.mean(energies[-5:]) > GOAL or time.perf_counter() - start > PATIENCE:
                break
        note = f"{len(energies)} steps, to {np.mean(energies[-5:]):.2f}"
        show(f"ground state, {name}", time.perf_counter() - start, unit, note)


def in_netket(nk: Any, request: SweepRequest) -> tuple[Any, Any]:
    """The state with its centre of mass, and the Hamiltonian without that one's energy."""
    trial, (squares, strengths, exponents) = request.trial, request.hamiltonian[:3]
    atoms, frequencies = sum(trial.terms.atoms), np.sqrt(squares)

    def apply(variables: Any, samples: Any) -> Any:
        def one(flat: Any) -> Any:
            own, positions = (
                trial._replace(parameters=variables["params"]["θ"]),
                flat.reshape(atoms, 2),
            )
            return log_amplitude(own, positions) - atoms * positions.mean(0) ** 2 @ frequencies / 2

        return jnp.vectorize(one, signature="(c)->()")(samples)

    def potential(flat: Any) -> Any:
        up, down = jnp.split(positions := flat.reshape(atoms, 2), 2)
        wells = jnp.exp(-0.5 * ((up[:, None] - down) ** 2).sum(-1)[..., None] * exponents)
        return (wells @ strengths).sum() + ((positions**2).sum(0) @ squares - frequencies.sum()) / 2

    extras = importlib.import_module("netket.experimental")
    space = extras.hilbert.Particle(N=atoms, geometry=extras.geometry.FreeSpace(d=2))
    sampler = nk.sampler.MetropolisGaussian(
        space, sigma=0.15, n_chains=SAMPLES // 4, sweep_size=2 * atoms
    )
    variables = {"params": {"θ": jnp.asarray(np.real(trial.parameters))}}
    sizes = {"n_samples": SAMPLES, "n_discard_per_chain": 0, "chunk_size": 64, "sampler_seed": 0}
    state = nk.vqs.MCState(sampler, apply_fun=apply, variables=variables, **sizes)
    state.sample(n_discard_per_chain=10)
    return state, nk.operator.KineticEnergy(space, mass=1.0) + nk.operator.PotentialEnergy(
        space, potential
    )


def their_search(nk: Any, request: SweepRequest, rate: float) -> Iterator[float]:
    state, hamiltonian = in_netket(nk, request)
    driver = nk.driver.VMC_SR(
        hamiltonian, optax.sgd(rate), diag_shift=1e-3, variational_state=state, mode="real"
    )
    log = nk.logging.RuntimeLog()
    while True:
        driver.run(1, out=log, show_progress=False)
        yield float(np.real(log.data["Energy"]["Mean"][-1]))


def our_search(request: SweepRequest) -> Iterator[float]:
    """The steps with which a search begins."""
    home: Callable = on_threads(NativeWalkers(), available_cores())
    ensemble = home(at_rest(scattered(np.random.default_rng(0), request.trial, SAMPLES)))
    ensemble, _ = ensemble.after(request._replace(sweeps=16))
    request = request._replace(newton=Newton(ROUGH.time, ROUGH.tested))
    while True:
        with blas_threads_for(0):
            ensemble, sums = ensemble.after(request)
            step, change = newton_step(request.trial, sums, ROUGH.damping, ROUGH.time)
        trial = request.trial._replace(
            parameters=request.trial.parameters + step * min(1, 0.15 / change)
        )
        request = request._replace(
            trial=trial, key=(request.key[0] + 1,), guide=next_guide(request.guide, sums)
        )
        yield float(sums.mean("energy"))
