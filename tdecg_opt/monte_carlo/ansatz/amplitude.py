"""The wavefunction in plain JAX, which is the specification of the native kernel."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float, Inexact, Scalar

from .determinant import inverse_and_logarithm
from .terms import FIXED, GROWING, Joint, Role, Shape, Terms, TermSource

Positions = Float[Array, "atoms 2"]
SPAN = 4.0  # the width of the widest Gaussian, over the cloud's size
SHARES = np.arange(1, GROWING + 1)[:, None] / GROWING  # of the cloud's growth, for each that grows


class Trial(NamedTuple):
    """A wavefunction of the relative motion, and how it is changing.

    Attributes:
        parameters: real in imaginary time, which halves the work; else complex.
        fixed: the widths of the Gaussians that do not grow.
        sizes: those of the cloud in x and y, which the other widths follow.
        rates: of the parameters.
        growth: d ln(sizes)/dt.
    """

    terms: Terms
    parameters: Inexact[np.ndarray, " parameters"]
    fixed: Float[np.ndarray, " fixed"]
    sizes: Float[np.ndarray, "2"]
    rates: float | np.ndarray = 0.0
    growth: float | np.ndarray = 0.0

    @property
    def is_complex(self) -> bool:
        return np.iscomplexobj(self.parameters)

    @property
    def scale(self) -> Any:
        """A typical size of φ, which has none of its own."""
        return abs(self.parameters[self.terms.roles == Role.PLAIN]).sum() / 2

    @property
    def floor(self) -> Any:
        """One pair's φ has no other entry to show how near a node is, so its `scale` stands in."""
        return self.scale**2 if self.terms.atoms == (1, 1) else 0.0

    def in_terms(self, terms: Terms) -> "Trial":
        """The same function at rest in a larger ansatz; or in a smaller one, what that keeps."""
        parameters = terms.filled(dict(zip(self.terms.names, self.parameters, strict=True)))
        return Trial(terms, parameters, self.fixed, self.sizes)


def inverse_lengths(fixed: Any, sizes: Any) -> Any:
    """A row (x, y) for each Gaussian, and the last for the cloud."""
    xp = sizes.__array_namespace__()
    growing = fixed[-1] ** (1 - SHARES) * (SPAN * sizes) ** SHARES
    rows = xp.ones(2) / fixed[:, None], 1 / growing, xp.zeros((1, 2)), 1 / sizes[None]
    return xp.concatenate(rows)


def growths(growth: float | np.ndarray) -> np.ndarray:
    """The logarithmic rates of the same lengths."""
    return np.concatenate([np.zeros((FIXED, 1)), SHARES, [[0], [1]]]) * growth * np.ones(2)


def log_amplitude(trial: Trial, positions: Positions) -> Scalar:
    jastrow, pairing = parts(trial, positions)
    return jastrow + inverse_and_logarithm(pairing)[1]


def parts(trial: Trial, positions: Positions) -> tuple[Scalar, Complex[Array, "up down"]]:
    """J, and the matrix φ."""
    terms, inverse = trial.terms, inverse_lengths(trial.fixed, jnp.asarray(trial.sizes))
    waves = _waves(terms, inverse, positions)
    features = _features(terms, waves, (positions - positions.mean(axis=0)) * inverse[-1])
    up, down = terms.atoms
    ends = len(terms.jastrow), terms.of_pairing.start
    own, of_orbitals, others = jnp.split(jnp.asarray(trial.parameters), ends)
    jastrow = own @ features[terms.jastrow].prod(axis=1).sum(axis=1)
    unlike = waves[:, :up, up:]
    owners = np.searchsorted(terms.modifiers[:, -1], np.arange(len(others)), "right")
    weights = jnp.zeros((len(terms.modifiers), len(waves)), others.dtype)
    weights = weights.at[owners, terms.pairing].set(others)
    paired = (jnp.tensordot(weights, unlike, 1) * _modifiers(terms, features, unlike)).sum(axis=0)
    if up == down:
        return jastrow, paired
    each = of_orbitals[:, None] * features[terms.orbitals, :up].prod(axis=1)
    return jastrow, jnp.hstack([paired, each.reshape(up - down, -1, up).sum(axis=1).T])


def _waves(terms: Terms, inverse: Array, positions: Positions) -> Float[Array, "waves atoms atoms"]:
    u, v = (inverse[:-1, k, None, None] * (x[:, None] - x) for k, x in enumerate(positions.T))
    shapes = jnp.stack([jnp.ones_like(u), u, v, u**2 - v**2, u * v], axis=1)
    gaussians, kinds = terms.waves.T
    return (jnp.exp(-(u**2 + v**2) / 2)[:, None] * shapes)[gaussians, kinds]


def _features(terms: Terms, waves: Array, scaled: Positions) -> Float[Array, "features atoms"]:
    spins = np.repeat([1.0, -1.0], terms.atoms)
    is_like = 1.0 * (spins[:, None] == spins)
    like, unlike = (
        (waves * mask).sum(axis=2) for mask in (is_like - np.eye(len(scaled)), 1 - is_like)
    )
    rows: list[Array] = []
    for source, first, second in terms.features.tolist():
        match source:
            case TermSource.ONE:
                rows.append(jnp.ones(len(scaled)))
            case TermSource.SPIN:
                rows.append(jnp.asarray(spins))
            case TermSource.POSITION:
                rows.append(scaled[:, first])
            case TermSource.LIKE | TermSource.UNLIKE:
                rows.append((like if source == TermSource.LIKE else unlike)[first])
            case TermSource.BOUNDED:
                rows.append(rows[first] / jnp.sqrt(1 + rows[first] ** 2 / 6))
            case _:
                rows.append(rows[first] * rows[second])
    return jnp.stack(rows)


def _modifiers(terms: Terms, features: Array, unlike: Array) -> Float[Array, "modifiers up down"]:
    joint, first, second, _ = terms.modifiers.T
    up, down = features[:, : terms.atoms[0], None], features[:, None, terms.atoms[0] :]
    joined = up[first] * down[second] + (first != second)[:, None, None] * up[second] * down[first]
    source, wave, _ = terms.features[first].T
    wave = np.where(np.isin(source, [TermSource.LIKE, TermSource.UNLIKE]), wave, 0)
    sign = np.where(np.isin(terms.waves[wave, 1], [Shape.ALONG_X, Shape.ALONG_Y]), -1, 1)
    own = 2 * (source == TermSource.UNLIKE)[:, None, None] * unlike[wave]
    around = up[first] + sign[:, None, None] * down[first] - own
    return jnp.where((joint == Joint.PRODUCT)[:, None, None], joined, around)
