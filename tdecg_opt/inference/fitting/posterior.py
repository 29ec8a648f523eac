"""Samples of a fit's posterior, by blackjax's No-U-Turn sampler."""

import dataclasses
import functools
import warnings
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._support.checks import check_type, extra, whole_number
from ..._support.summary import Reported, Section, Table
from ...errors import AccuracyWarning, ConvergenceError, InputError
from ..parameters import shown_parameters
from .result import Fit

CHAINS, WARM_UP = 4, 400
ACCEPTANCES = (0.9, 0.995)  # the second, with its shorter steps, only if a draw diverged
LARGEST_R_HAT = 1.05


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Posterior(Reported):
    """Draws of the fit's parameters. Pass it to `band` for a band on any prediction."""

    fit: Fit
    samples: Float[np.ndarray, "draws parameters"]
    effective_size: np.ndarray
    r_hat: np.ndarray
    divergences: int

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self.fit.names:
            raise InputError(f"the parameters are {', '.join(self.fit.names)}, not {name!r}")
        return self.samples[:, self.fit.names.index(name)]

    @property
    def doubts(self) -> list[str]:
        """Every reason not to take the draws for the posterior."""
        found = []
        if self.divergences:
            found.append(f"{self.divergences} of {len(self.samples)} draws diverged")
        if not np.all(self.r_hat <= LARGEST_R_HAT):
            found.append(f"the chains disagree, with R-hat = {self.r_hat.max():.3f}")
        return found

    def sections(self) -> list[Section]:
        factors, labels = shown_parameters(self.fit.model, self.fit.names)
        quantiles = np.quantile(factors * self.samples, [0.1587, 0.5, 0.8413], axis=0)
        columns: dict[str, Any] = {"parameter": labels}
        for name, row in zip(("16%", "median", "84%"), quantiles, strict=True):
            columns[name] = [f"{value:.4g}" for value in row]
        columns["effective size"] = [round(size) for size in self.effective_size]
        columns["R-hat"] = [f"{value:.3f}" for value in self.r_hat]
        how = "within the surface" if _is_on_surface(self.fit) else "linear about the best fit"
        notes = [f"Warning: not a result, since {doubt}." for doubt in self.doubts]
        return [f"Posterior from {len(self.samples)} draws, {how}", *notes, Table(columns)]


def posterior(fit: Fit, draws: int = 2000, seed: int = 0, *, check: bool = True) -> Posterior:
    """Sample exp(−χ²/2) within the bounds, with the simulation's error integrated out.

    If the fit used a surface, that gives χ², and its ranges are bounds too. Otherwise the model is
    linear about the best fit, since no sampler can afford simulations. So it is with close pairs.

    Raises:
        ConvergenceError: if draws diverged or the chains disagree. Without `check` that is only a
            warning, which the result and every band made from it repeat.
    """
    check_type("fit", fit, Fit, "fit(measurements)")
    fit.check_converged()
    length = -(-whole_number("draws", draws, 10 * CHAINS) // CHAINS)
    blackjax = extra("blackjax", "posterior")
    limits = fit.problem.limits(fit.surface)
    best, errors = np.array(list(fit.parameters.values())).T
    if np.any(np.isinf(errors) & np.isinf(limits).any(axis=0)):
        raise InputError("the posterior has no finite width: give priors, or bounds on both sides")
    widths = np.minimum(errors, np.ptp(limits, axis=0))
    chi2 = _chi2(fit)

    def values(free: Array) -> Array:
        return _bounded(free, best, widths, limits)

    def log_density(free: Array) -> Array:
        stretch = jax.jvp(values, (free,), (jnp.ones_like(free),))[1]
        return jnp.log(stretch).sum() - chi2(values(free)) / 2

    @functools.partial(jax.jit, static_argnums=1)
    def chain(key: Array, acceptance: float) -> tuple[Array, Array]:
        keys = jax.random.split(key, 3)
        adaptation = blackjax.window_adaptation(
            blackjax.nuts,
            log_density,
            is_mass_matrix_diagonal=False,
            target_acceptance_rate=acceptance,
        )
        start = 0.5 * jax.random.normal(keys[0], best.shape)
        (state, tuned), _ = adaptation.run(keys[1], start, WARM_UP)
        step = blackjax.nuts(log_density, **tuned).step

        def draw(state: Any, key: Array) -> tuple[Any, tuple[Array, Array]]:
            state, info = step(key, state)
            return state, (values(state.position), info.is_divergent)

        return jax.lax.scan(draw, state, jax.random.split(keys[2], length))[1]

    keys = jax.random.split(jax.random.key(whole_number("seed", seed, 0)), CHAINS)
    samples = diverged = np.zeros(0)
    for acceptance in ACCEPTANCES:
        samples, diverged = map(np.array, zip(*(chain(k, acceptance) for k in keys), strict=True))
        if not diverged.any():
            break
    diagnostics = blackjax.diagnostics
    size, r_hat = (
        np.atleast_1d(jax.jit(function)(samples))
        for function in (diagnostics.effective_sample_size, diagnostics.potential_scale_reduction)
    )
    flat = samples.swapaxes(0, 1).reshape(-1, len(best))[:draws]
    found = Posterior(fit, flat, size, r_hat, int(diverged.sum()))
    if found.doubts and check:
        raise ConvergenceError(
            f"the posterior cannot be trusted: {'; '.join(found.doubts)}. Take more draws, or give "
            "priors to what the data leave open. To look at the draws, pass check=False"
        )
    for doubt in found.doubts:
        warnings.warn(doubt, AccuracyWarning, stacklevel=2)
    return found


def _is_on_surface(fit: Fit) -> bool:
    """JAX cannot trace a surface's close pairs."""
    return fit.surface is not None and not fit.measurements.terms.probes


def _chi2(fit: Fit) -> Callable[[Array], Array]:
    best, points = fit.problem.values, fit.measurements
    problem = fit.problem.allowing_for(fit.sensitivities)
    near = problem.linear(best, fit.sensitivities)

    def chi2(values: Array) -> Array:
        residuals = jnp.asarray(
            near.residuals + near.jacobian @ (values - best)
        )  # exact for priors
        is_held = jnp.asarray(True)
        if fit.surface is not None and _is_on_surface(fit):
            # Parameters that are each within their limits may still leave the surface together.
            each = fit.problem.models(values).values()
            is_held = jnp.array([fit.surface.sheet(model).holds(model) for model in each]).all()
            models, terms = fit.problem.models(jnp.where(is_held, values, best)), points.terms
            found = jnp.zeros(len(terms.times))
            for (case, quantity), rows in terms.series.items():
                times, places = np.unique(terms.times[rows], return_inverse=True)
                found = found.at[rows].set(fit.surface(models[case], times, quantity)[places])
            misses = terms.combined(found, problem.camera_at(values)) - points.values
            residuals = residuals.at[: len(points)].set(problem.weighed(points.pulls(misses)))
        return jnp.where(is_held, residuals @ residuals / fit.scale_factor**2, jnp.inf)

    return chi2


def _bounded(free: Array, best: np.ndarray, widths: np.ndarray, limits: np.ndarray) -> Array:
    """Map all real numbers into the limits. Away from them it is best + width × free."""
    value, softness = best + widths * free, widths / 4
    for sign, limit in zip((1, -1), limits, strict=True):
        is_finite = np.isfinite(limit)
        excess = sign * (np.where(is_finite, limit, 0) - best - widths * free)
        value += is_finite * sign * softness * jax.nn.softplus(excess / softness)
    # A trajectory that diverges is rejected, but on its way it must not leave the surface.
    return jnp.clip(jnp.where(jnp.isnan(value), best, value), *limits)
