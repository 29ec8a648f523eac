"""One sweep of one block of walkers: it moves, and returns its sums."""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from ...model import Hamiltonian
from ..ansatz.amplitude import Trial
from .kernel import Local, Newton, WalkerKernel, Walkers, centred, from_planes, planes_of
from .local_values import local_values
from .moves import random_moves

BLOCK, GROUP = 256, 32  # walkers that are handled at once, and that are summed for an error
PATTERNS = BLOCK // GROUP
MEANS = "squares", "momenta", "forces"
WEAKEST_SINGLE_GUIDE = 1e-5
FURTHEST_SHADOW = 1e6  # in its density over the state's. One that strays further is NaN
LARGEST_DIFFERENCE = 30  # at one walker, over the median
FASTEST = 3.0  # times 1/(a dimer's size): the most that a walker is carried beyond the cloud's flow


class Shadow(NamedTuple):
    """A state close to the one that the walkers follow. It is measured on them, with weights.

    Attributes:
        is_level: whether it stands for what it adds to that state. The Schrödinger equation is
            linear, so if that is an excited level at first, it stays that level's own course.
    """

    trial: Trial
    hamiltonian: Hamiltonian
    is_level: bool = False


class SweepRequest(NamedTuple):
    """Carry the walkers along for a time, sweep them, and measure.

    Attributes:
        key: the seed of all random numbers, with the block's own number.
        guide: how strongly the walkers are drawn to the nodes.
        controls: for a ground state. The slopes of the local energy average to 0, and these
            multiples of them cancel most of the noise of the `MEANS`.
        compared: states near the `trial`. The Newton sums then hold, in place of the residual, what
            each later one has beyond the first.
    """

    trial: Trial
    hamiltonian: Hamiltonian
    key: tuple[int, ...]
    guide: float
    sweeps: int = 1
    carry: float = 0.0
    newton: Newton | None = None
    controls: Float[np.ndarray, "parameters means"] | None = None
    shadows: tuple[Shadow, ...] = ()
    compared: tuple[Trial, ...] = ()

    @property
    def is_single(self) -> bool:
        """Whether single precision will do. A weak guide means that much cancels in det φ."""
        return self.guide > WEAKEST_SINGLE_GUIDE


class WalkerBlock(NamedTuple):
    positions: Walkers
    velocities: Walkers


class NewtonSums(NamedTuple):
    """Weighted sums over the walkers: the `Factors` times each other, and their own two sums."""

    products: Float[np.ndarray, "planes parameters parameters+1+means"]
    squares: Float[np.ndarray, " parameters"]
    fourths: Float[np.ndarray, " parameters"]
    weight: Any

    @property
    def equations(self) -> list[np.ndarray]:
        """T†A; and T† times r and the `MEANS`."""
        whole = self.products[0]
        if len(self.products) > 1:
            real, imaginary, mixed = self.products
            whole = np.stack([real + imaginary, mixed - real + imaginary], -1).view(np.complex64)[
                ..., 0
            ]
        return np.split(whole, [len(whole)], axis=1)


class Sums(NamedTuple):
    """`groups` has each quantity's weighted sum in each group. Their scatter gives errors."""

    groups: dict[str, np.ndarray]
    newton: NewtonSums | None
    shadows: tuple["Sums", ...] = ()

    def joined(self, other: "Sums") -> "Sums":
        groups = {name: np.concatenate([x, other.groups[name]]) for name, x in self.groups.items()}
        shadows = tuple(map(Sums.joined, self.shadows, other.shadows))
        if self.newton is None or other.newton is None:
            return Sums(groups, None, shadows)
        return Sums(groups, NewtonSums(*map(np.add, self.newton, other.newton)), shadows)

    def mean(self, name: str) -> Any:
        return self.groups[name].sum(axis=0) / self.groups["weight"].sum()

    def shares(self, name: str) -> np.ndarray:
        """A value for each group. They average to the mean, and scatter as its noise does."""
        weights = self.groups["weight"]
        excess = self.groups[name] - np.multiply.outer(weights, self.mean(name))
        return self.mean(name) + excess / weights.mean()


def noise_of(shares: np.ndarray) -> Any:
    """The standard error of their mean."""
    return shares.std(axis=0, ddof=1) / np.sqrt(len(shares))


def noise_patterns(shares: np.ndarray) -> np.ndarray:
    """`PATTERNS` shifts of their mean. Any result errs as the root of its squared responses."""
    means = np.array([shares[k::PATTERNS].mean(axis=0) for k in range(PATTERNS)])
    return (means - means.mean(axis=0)) / np.sqrt(PATTERNS * (PATTERNS - 1))


def sweep_block(
    kernel: WalkerKernel, request: SweepRequest, block: WalkerBlock, number: int
) -> tuple[WalkerBlock, Sums]:
    trial, random = request.trial, np.random.default_rng([*request.key, number])
    positions = block.positions + request.carry * block.velocities
    if request.sweeps:
        moves = random_moves(random, trial, request.guide, request.sweeps, len(positions))
        positions, _ = kernel.walk(trial, positions, moves, request.is_single)
    positions = positions - positions.mean(axis=1, keepdims=True)
    with_slopes = request.newton is not None or request.controls is not None
    local = kernel.probe(trial, positions, with_slopes, request.is_single)
    with np.errstate(all="ignore"):  # a state that has blown up gives NaN, which its solver sees
        weights = 1 / (1 + request.guide * local.closeness)
        own, shadows = _sums(kernel, request, Shadow(*request[:2]), positions, local, weights), []
        for shadow in request.shadows:
            other = kernel.probe(shadow.trial, positions, with_slopes, request.is_single)
            ratios = np.exp(2 * np.real(other.logarithm - local.logarithm))
            ratios = np.where(ratios < FURTHEST_SHADOW, ratios, np.nan)
            shadows.append(_sums(kernel, request, shadow, positions, other, weights * ratios))
            if shadow.is_level:
                level = _of_level(shadow, positions, local, other, weights, own)
                shadows[-1] = shadows[-1]._replace(groups=shadows[-1].groups | level)
        moved = WalkerBlock(positions, _velocities(trial, positions, local))
        return moved, own._replace(shadows=tuple(shadows))


def _sums(
    kernel: WalkerKernel,
    request: SweepRequest,
    state: Shadow,
    positions: Walkers,
    local: Local,
    weights: np.ndarray,
) -> Sums:
    values = local_values(state.hamiltonian, state.trial.terms.atoms[0], positions, local)
    energies, newton = values.pop("local_energy"), None
    residuals = centred(local.rate + 1j * energies if state.trial.is_complex else energies, weights)
    values["residual"] = np.abs(residuals) ** 2
    if request.newton is not None:
        sources = np.array([residuals] if state.trial.is_complex else [residuals, *_means(values)])
        if request.compared:
            sources = _differences(kernel, request, positions)
        factors = kernel.factors(local, residuals, weights, request.newton, len(sources))
        factors.columns[:, -len(sources) :] = planes_of(
            np.sqrt(weights) * centred(sources, weights), 1
        )
        newton = NewtonSums(
            factors.tests @ factors.columns.mT, factors.squares, factors.fourths, weights.sum()
        )
    elif request.controls is not None:
        controls = request.controls.T.astype(np.float32)
        tangents, slopes = (controls @ from_planes(x) for x in (local.tangents, local.slopes))
        shifts = (slopes + residuals * centred(tangents, weights)).T
        ends = np.cumsum([values[name].shape[1] for name in MEANS])
        for name, shift in zip(MEANS, np.split(shifts, ends[:-1], axis=1), strict=True):
            values[name] = values[name] + shift
    return Sums({name: _grouped(x, weights) for name, x in values.items()}, newton)


def _of_level(
    shadow: Shadow, positions: Walkers, local: Local, other: Local, weights: np.ndarray, sums: Sums
) -> dict[str, np.ndarray]:
    """The sums of a level, which is the state times `factors`. It keeps the state's tweezer."""
    ratios = np.exp(other.logarithm - local.logarithm)
    factors = ratios / (ratios @ weights / weights.sum()) - 1
    gradient = local.gradient + (other.gradient - local.gradient) * (1 + 1 / factors)[:, None, None]
    own, up = local._replace(gradient=gradient), shadow.trial.terms.atoms[0]
    values = local_values(shadow.hamiltonian, up, positions, own)
    if "curvature" in values:
        values["curvature"] = np.broadcast_to(sums.mean("curvature"), (len(positions), 2))
    weights = weights * np.abs(factors) ** 2
    return {name: _grouped(x, weights) for name, x in values.items() if name != "local_energy"}


def _differences(kernel: WalkerKernel, request: SweepRequest, positions: Walkers) -> np.ndarray:
    """A row of relative changes for each. They are capped, since they have poles at the nodes."""
    first, *others = (kernel.values(x, positions, request.is_single) for x in request.compared)
    ratios = np.exp(others - first)
    changes = ratios / ratios.mean(axis=1, keepdims=True) - 1
    usual = np.median(np.abs(changes), axis=1, keepdims=True)
    return changes / np.sqrt(1 + (np.abs(changes) / (LARGEST_DIFFERENCE * usual + 1e-300)) ** 2)


def _means(values: dict[str, np.ndarray]) -> np.ndarray:
    """A row for each. |∇ ln Ψ|² is capped, or one walker at a node would spoil all the controls."""
    momenta = values["momenta"]
    capped = values | {"momenta": np.minimum(momenta, 10 * np.median(momenta, axis=0))}
    return np.hstack([capped[name] for name in MEANS]).T


def _grouped(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return (values.T * weights).T.reshape(-1, GROUP, *values.shape[1:]).sum(axis=1)


def _velocities(trial: Trial, positions: Walkers, local: Local) -> Walkers:
    flow = trial.growth * positions
    excess = np.imag(local.gradient) - flow
    too_fast = (excess**2).sum(axis=2, keepdims=True) * (trial.fixed[-1] / FASTEST) ** 2
    return flow + excess / np.sqrt(1 + too_fast)
