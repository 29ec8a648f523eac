"""One sweep of one block of walkers: it moves, and returns its sums."""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Complex, Float

from ...model import Hamiltonian
from ..ansatz.amplitude import Trial
from .kernel import Kind, Local, Moves, WalkerKernel, Walkers

BLOCK, GROUP = 256, 32  # walkers that are handled at once, and that are summed for an error
MEANS = "squares", "momenta", "forces"
WEAKEST_SINGLE_GUIDE = 1e-5
FASTEST = (
    3.0  # beyond the cloud's flow, a walker is carried no faster than this over a dimer's size
)


class Newton(NamedTuple):
    """An implicit step has the columns A = O + time × S. Its test is T = O + tested × time × S."""

    is_real_time: bool
    time: float
    tested: float


class SweepRequest(NamedTuple):
    """Carry the walkers along for a time, sweep them, and measure.

    Attributes:
        key: the seed of all random numbers, with the block's own number.
        guide: how strongly the walkers are drawn to the nodes.
        controls: for a ground state. The slopes of the local energy average to 0, and these
            multiples of them cancel most of the noise of the `MEANS`.
    """

    trial: Trial
    hamiltonian: Hamiltonian
    key: tuple[int, ...]
    guide: float
    sweeps: int = 1
    carry: float = 0.0
    newton: Newton | None = None
    controls: Float[np.ndarray, "parameters means"] | None = None

    @property
    def is_single(self) -> bool:
        """Whether single precision will do. A weak guide means that much cancels in det φ."""
        return self.guide > WEAKEST_SINGLE_GUIDE


class WalkerBlock(NamedTuple):
    positions: Walkers
    velocities: Walkers


class NewtonSums(NamedTuple):
    """Weighted sums over the walkers: T†A; T† times r and the `MEANS`; |A|²; and weight × |A|⁴."""

    matrix: Complex[np.ndarray, "parameters parameters"]
    forces: Complex[np.ndarray, "parameters 1+means"]
    squares: Float[np.ndarray, " parameters"]
    fourths: Float[np.ndarray, " parameters"]


class Sums(NamedTuple):
    """`groups` has each quantity's weighted sum in each group. Their scatter gives errors."""

    groups: dict[str, np.ndarray]
    equations: NewtonSums | None

    def joined(self, other: "Sums") -> "Sums":
        groups = {name: np.concatenate([x, other.groups[name]]) for name, x in self.groups.items()}
        if self.equations is None or other.equations is None:
            return Sums(groups, None)
        return Sums(groups, NewtonSums(*map(np.add, self.equations, other.equations)))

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
        values = _local_values(request.hamiltonian, positions, local)
        residuals = _centred(local.rate + 1j * values.pop("local_energy"), weights)
        values["residual"] = np.abs(residuals) ** 2
        equations = None
        if request.newton is not None:
            # |∇ ln Ψ|² has a pole at the nodes, where one walker would spoil all the controls.
            momenta = values["momenta"]
            capped = values | {"momenta": np.minimum(momenta, 10 * np.median(momenta, axis=0))}
            means = np.hstack([capped[name] for name in MEANS])
            equations = _equations(request.newton, local, residuals, means, weights)
        elif request.controls is not None:
            shifts = _columns(local, residuals, weights, False)[1] @ request.controls
            ends = np.cumsum([values[name].shape[1] for name in MEANS])
            for name, shift in zip(MEANS, np.split(shifts, ends[:-1], axis=1), strict=True):
                values[name] = values[name] + shift
        groups = {name: _grouped(x, weights) for name, x in values.items()}
        return WalkerBlock(positions, _velocities(trial, positions, local)), Sums(groups, equations)


def random_moves(
    random: np.random.Generator, trial: Trial, guide: float, sweeps: int, walkers: int
) -> Moves:
    """A sweep shifts each atom of one spin alone, and each other one with and beside a partner."""
    steps = []
    pairs, (core, *_, dimer) = trial.terms.pairs, trial.fixed
    for _ in range(sweeps):
        for atom in random.permutation(pairs) + pairs * random.integers(2):
            other = (atom + pairs) % (2 * pairs)
            steps += [(kind, other if kind == Kind.ALONE else atom) for kind in Kind]
    steps = np.array(steps)
    kinds, reach = steps[:, 0, None, None], 0.5 * dimer
    normal = random.standard_normal((len(steps), 2, walkers))
    share, partner, threshold = random.random((3, len(steps), 1, walkers))
    # The size of a shift is random over all scales, from the core's or the dimer's to the cloud's.
    least, most = np.where(kinds == Kind.ALONE, 2 * core, reach), 1.2 * trial.sizes[:, None]
    sizes = least * np.exp(share * np.log(most / least))
    is_beside = steps[:, 0] == Kind.BESIDE_PARTNER  # these get the density that `Moves` names
    sizes[is_beside] = reach / np.abs(random.standard_normal((pairs * sweeps, 1, walkers)))
    return Moves(steps, np.concatenate([sizes * normal, partner, threshold], 1), guide, reach)


def _local_values(hamiltonian: Hamiltonian, positions: Walkers, local: Local) -> dict[str, Any]:
    """`forces` are the slopes of the Hamiltonian in its numbers."""
    up, down = np.split(positions[..., 0] + 1j * positions[..., 1], 2, axis=1)
    apart = (up[:, :, None] - down[:, None]).reshape(len(up), -1)
    distances = apart.real**2 + apart.imag**2
    wells = np.exp(np.maximum(-0.5 * hamiltonian.exponents[:, None, None] * distances, -100))
    squares = np.einsum("wad,wad->wd", positions, positions)
    flows = np.einsum("wad,wad->wd", positions, local.gradient)
    slopes = -0.5 * hamiltonian.strengths * (wells * distances).sum(axis=2).T
    kinetic = -0.5 * (local.laplacian + (local.gradient**2).sum(axis=(1, 2)))
    depths = wells.sum(axis=2).T
    energy = kinetic + squares @ hamiltonian.trap / 2 + depths @ hamiltonian.strengths
    forces, more = Hamiltonian(squares / 2, depths, slopes), {}
    if hamiltonian.is_tweezer:
        forces, more["curvature"] = _in_the_well(hamiltonian, positions, forces)
        energy += forces.pulls @ hamiltonian.pulls + hamiltonian.offset
    return more | {
        "local_energy": energy,
        "energy": energy.real,
        "squares": squares,
        "flows": flows.imag,
        "momenta": np.einsum("wad->wd", np.abs(local.gradient) ** 2),
        "forces": forces.numbers,
        "closeness": local.closeness,
        "weight": np.ones(len(positions)),
    }


def _in_the_well(
    hamiltonian: Hamiltonian, positions: Walkers, forces: Hamiltonian
) -> tuple[Hamiltonian, np.ndarray]:
    """The forces with the tweezer's own; and its mean curvature, over that at its bottom."""
    pulls, exponents, halves = hamiltonian.pulls, np.asarray(hamiltonian.well), positions**2 / 2
    z = np.maximum(halves @ exponents, 1e-300)[..., None]
    share = -np.expm1(-z) / z
    slope = np.where(z < 1e-4, z / 3 - 0.5, (np.exp(-z) - share) / z)
    of_exponents = (halves @ pulls)[..., None] * slope * halves
    forces = forces._replace(
        pulls=(halves * (share - 1)).sum(axis=1),
        well=of_exponents.sum(axis=1),
        offset=np.ones((len(z), 1)),
    )
    return forces, ((1 - 2 * exponents * halves) * np.exp(-z)).mean(axis=1)


def _grouped(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return (values.T * weights).T.reshape(-1, GROUP, *values.shape[1:]).sum(axis=1)


def _centred(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each block takes out its own mean, in place, so that the sums of blocks simply add."""
    values -= (weights / weights.sum()).astype(values.dtype) @ values
    return values


def _columns(
    local: Local, residuals: np.ndarray, weights: np.ndarray, is_real_time: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """O, S and r in single precision, whose rounding lies below the damping; real if possible."""
    tangents, slopes = local.tangents, local.slopes
    if not is_real_time:
        tangents, slopes = np.real(tangents).copy(), np.imag(slopes).copy()
        residuals = np.imag(residuals)
    tangents, residuals = _centred(tangents, weights), residuals.astype(tangents.dtype)
    slopes += residuals[:, None] * tangents  # this cancels a double pole at the nodes
    return tangents, slopes, residuals


def _equations(
    newton: Newton, local: Local, residuals: np.ndarray, means: np.ndarray, weights: np.ndarray
) -> NewtonSums:
    tangents, slopes, residuals = _columns(local, residuals, weights, newton.is_real_time)
    slopes, roots = _centred(slopes, weights), np.sqrt(weights, dtype=np.float32)
    sources = np.column_stack([residuals, means.astype(np.float32)])
    sources = roots[:, None] * _centred(sources, weights)
    for columns, factor in (tangents, 1), (slopes, newton.time):
        real = columns.view(np.float32)
        real *= (np.float32(factor) * roots)[:, None]
    columns = tangents + slopes
    slopes *= np.float32(newton.tested)
    tests = np.conjugate(np.add(tangents, slopes, out=slopes), out=slopes).T
    sizes = np.real(columns) ** 2 + np.imag(columns) ** 2 if newton.is_real_time else columns**2
    fourths = np.einsum("wp,wp->p", sizes, sizes)
    return NewtonSums(tests @ columns, tests @ sources, sizes.sum(axis=0), fourths)


def _velocities(trial: Trial, positions: Walkers, local: Local) -> Walkers:
    flow = trial.growth * positions
    excess = np.imag(local.gradient) - flow
    too_fast = (excess**2).sum(axis=2, keepdims=True) * (trial.fixed[-1] / FASTEST) ** 2
    return flow + excess / np.sqrt(1 + too_fast)
