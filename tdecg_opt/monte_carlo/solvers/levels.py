"""Excited levels, as the eigenvectors of the Hamiltonian among a ground state's tangents."""

import itertools
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from ..ansatz.amplitude import Trial
from ..ansatz.terms import Terms, terms_for
from ..walkers.ensemble import Ensemble
from ..walkers.kernel import from_planes
from ..walkers.native import default_kernel
from ..walkers.sums import BLOCK, SweepRequest, noise_of
from .equilibration import Work
from .tangent_space import TangentSpace, tangent_space

SWEEPS = 12  # whose scatter gives the noise
OUTLIER = 2.0  # times the usual distance from the others, at which one walker has spoilt a sweep
LEAST_NORM = 1e-6  # of a direction of the metric, with a unit diagonal
ARTEFACT = (
    0.15  # in ħω. An eigenvector with so much noise belongs to a few walkers, and is no level
)
LEAST_SHARE = 0.1  # of a level, in one of the smaller ansatz
CLOSE = 3.0  # times their noise, within which two levels may be mixed
TURN, TURNED_WALKERS = 0.5, 4096  # the angle that shows an angular momentum


class TangentLevels(NamedTuple):
    """The lowest, each with a row. Too few of them are filled up with NaN.

    Attributes:
        energies: above the ground state; and `noise` that of each.
        smaller: how much higher each lies in the next smaller ansatz.
        vectors: the change of the parameters that adds each to the ground state, with the norm 1.
        couplings: as in `FoundLevels`.
        turning: the angular momentum, if the trap is round. The first is the ground state's.
    """

    energies: np.ndarray
    noise: np.ndarray
    smaller: np.ndarray
    vectors: np.ndarray
    couplings: np.ndarray
    turning: np.ndarray


def excitations(
    ensemble: Ensemble,
    request: SweepRequest,
    count: int,
    is_round: bool,
    work: Work,
) -> TangentLevels:
    parts, unit = [], request.hamiltonian.frequency
    for index in range(SWEEPS):
        work.report("levels", index / SWEEPS)
        own = request._replace(key=(*request.key, index))
        ensemble, part = tangent_space(ensemble, own, 1)
        parts.append(part)
    parts = _without_outliers(parts)
    energies, vectors, duals = _eigenpairs(space := _mean(parts))
    each = (
        _means(duals, part.stiffness, vectors) - energies * _means(duals, part.metric, vectors)
        for part in parts
    )
    noise = noise_of(np.array(list(each)))
    kept = np.flatnonzero((noise < ARTEFACT * unit) & (energies > -3 * noise))[:count]
    energies, noise, vectors = energies[kept], noise[kept], vectors[kept]
    gram, turning = vectors @ space.metric @ vectors.T, np.full(1 + len(kept), np.nan)
    overlaps = _turned_overlaps(ensemble, request, vectors) if is_round else None
    telling = gram * (energies + energies[:, None]) if overlaps is None else overlaps[1:, 1:]
    mixing = _unmixing(energies, noise, telling, gram)
    energies = (mixing * np.linalg.inv(mixing).T) @ energies
    energies, mixing = np.sort(energies), mixing[np.argsort(energies)]
    vectors = mixing @ vectors
    if overlaps is not None:
        cosines = np.append(overlaps[0, 0], _means(mixing, overlaps[1:, 1:], mixing))
        turning = np.arccos(np.clip(cosines, -1, 1)) / TURN
    smaller = _in_smaller_ansatz(request.trial.terms, space, energies, vectors)
    numbers = len(request.hamiltonian.numbers)
    found = energies, noise, smaller, vectors, vectors @ space.sources[:, -numbers:]
    missing = count - len(kept)
    filled = (np.concatenate([x, np.full((missing, *x.shape[1:]), np.nan)]) for x in found)
    turning = np.append(turning, np.full(missing, np.nan))
    work.report("levels", 1.0)
    return TangentLevels(*[*filled, turning])


def _means(duals: np.ndarray, matrix: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return (duals @ matrix * vectors).sum(axis=1)


def _mean(parts: list[TangentSpace]) -> TangentSpace:
    each: Any = (np.mean(own, axis=0, dtype=float) for own in zip(*parts, strict=True))
    return TangentSpace(*each)


def _without_outliers(parts: list[TangentSpace]) -> list[TangentSpace]:
    """A level solves the equations of any set of walkers, so leaving some out biases none."""
    frame = _frame(_mean(parts).metric)
    each = np.array([frame.T @ part.stiffness @ frame for part in parts])
    distances = np.linalg.norm(each - np.median(each, axis=0), axis=(1, 2))
    return list(itertools.compress(parts, distances <= OUTLIER * np.median(distances)))


def _frame(metric: np.ndarray, is_used: np.ndarray | bool = True) -> np.ndarray:
    """Orthonormal combinations of the tangents that are used, as columns."""
    sizes = metric.diagonal()
    scales = (is_used * (sizes > 1e-12 * sizes.max()) / np.sqrt(np.abs(sizes) + 1e-300))[:, None]
    norms, axes = np.linalg.eigh(scales * metric * scales.T)
    return scales * axes[:, norms > LEAST_NORM] / np.sqrt(norms[norms > LEAST_NORM])


def _eigenpairs(space: TangentSpace, is_used: np.ndarray | bool = True) -> tuple[np.ndarray, ...]:
    """The energies, lowest first; and a row for each right eigenvector, and for each left one."""
    frame = _frame(space.metric, is_used)
    energies, shapes = np.linalg.eig(frame.T @ space.stiffness @ frame)
    order = np.argsort(np.real(energies))
    # Noise may turn two close levels into a complex pair, whose two parts span their plane.
    real = np.where(np.imag(energies) < 0, np.imag(shapes), np.real(shapes))[:, order]
    real /= np.linalg.norm(real, axis=0)
    return np.real(energies)[order], real.T @ frame.T, np.linalg.solve(real, frame.T)


def _in_smaller_ansatz(
    terms: Terms, space: TangentSpace, energies: np.ndarray, vectors: np.ndarray
) -> np.ndarray:
    """How far each lies from the levels there that hold most of it; inf if none do."""
    fewer = set(terms_for(terms.atoms, terms.size - 1, terms.shells).names)
    others, shapes, _ = _eigenpairs(space, np.array([name in fewer for name in terms.names]))
    shares = (vectors @ space.metric @ shapes.T) ** 2
    shares *= shares > LEAST_SHARE
    means = shares @ others / np.maximum(shares.sum(axis=1), LEAST_SHARE)
    return np.where(shares.sum(axis=1) > 0.5, np.abs(means - energies), np.inf)


def _unmixing(
    energies: np.ndarray, noise: np.ndarray, telling: np.ndarray, gram: np.ndarray
) -> np.ndarray:
    """Noise mixes close levels. These rows make them orthonormal eigenstates of `telling` again."""
    is_apart = np.diff(energies) > CLOSE * np.hypot(noise[1:], noise[:-1])
    clusters = np.split(np.arange(len(energies)), 1 + np.flatnonzero(is_apart))
    blocks = (np.ix_(own, own) for own in clusters)
    each = (scipy.linalg.eigh(telling[x], gram[x])[1].T for x in blocks)
    return np.asarray(scipy.linalg.block_diag(*each))


def _turned_overlaps(ensemble: Ensemble, request: SweepRequest, vectors: np.ndarray) -> np.ndarray:
    """Of the ground state and the levels, with all those turned. For ±m it is cos(m × `TURN`)."""
    positions = ensemble.gathered().positions[:TURNED_WALKERS]
    cosine, sine = np.cos(TURN), np.sin(TURN)
    here, there = (
        _factors(request.trial, each, vectors)
        for each in (positions, positions @ np.array([[cosine, sine], [-sine, cosine]]))
    )
    weights, ratios = 1 / (1 + request.guide * here[2]), np.real(np.exp(there[1] - here[1]))
    means = np.append(0, here[0][1:] @ weights / weights.sum())[:, None]
    own, turned = here[0] - means, (there[0] - means) * ratios
    own, turned = (x / np.sqrt(x**2 @ weights)[:, None] for x in (own, turned))
    return (own * weights @ turned.T + turned * weights @ own.T) / 2


def _factors(trial: Trial, positions: np.ndarray, vectors: np.ndarray) -> list[np.ndarray]:
    """At each walker: 1 and each level over the ground state; ln Ψ; and the closeness to a node."""
    found = []
    for block in np.split(positions, len(positions) // BLOCK):
        local = default_kernel().probe(trial, block, True, False)
        factors = np.vstack([np.ones(len(block)), vectors @ from_planes(local.tangents)])
        found.append((factors, local.logarithm, local.closeness))
    return [np.concatenate(each, axis=-1) for each in zip(*found, strict=True)]
