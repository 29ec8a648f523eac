"""Three atoms in any dimension, and four on a line, diagonalised in the trap's levels."""

import itertools

import numpy as np
from numpy.polynomial import hermite


def _one_direction(frequency, width, levels):
    """⟨a c|exp(−(x − x′)²/2 width²)|b d⟩ as [a, b, c, d], and ⟨a|x²|b⟩."""
    x, step = np.linspace(-9, 9, 181, retstep=True)
    functions = hermite.hermval(x, np.eye(levels)) * np.exp(-(x**2) / 2)
    functions /= np.sqrt(step * (functions**2).sum(axis=1))[:, None]
    products = step * functions[:, None] * functions
    well = np.exp(-((x[:, None] - x) ** 2) / (2 * frequency * width**2))
    return np.tensordot(products @ well, products, (2, 2)), products @ x**2 / frequency


def three_atoms(frequencies, strength, width, odd, quanta):
    """The total energy and the widths of the lowest state that is odd in these directions."""
    hamiltonian, squares, _ = _three_atom_matrices(frequencies, strength, width, odd, quanta)
    energies, vectors = np.linalg.eigh(hamiltonian)
    return energies[0], np.sqrt(squares @ vectors[:, 0] @ vectors[:, 0] / 3)


def three_atom_levels(frequencies, strength, width, odd, quanta):
    """The total energies of all such states whose centre of mass is at rest."""
    hamiltonian, _, centre = _three_atom_matrices(frequencies, strength, width, odd, quanta)
    counts, vectors = np.linalg.eigh(centre)
    at_rest = vectors[:, counts < 0.5]
    return np.linalg.eigvalsh(at_rest.T @ hamiltonian @ at_rest)


def four_on_a_line(g, is_odd, quanta):
    """The total energies of 2+2 with a bare g δ(x), those of a moving centre of mass too."""
    x, weights = hermite.hermgauss(2 * quanta + 2)
    functions = hermite.hermval(x / 2**0.5, np.eye(quanta + 1))
    norms = (hermite.hermval(x, np.eye(quanta + 1)) ** 2) @ weights
    functions /= np.sqrt(norms)[:, None]
    pairs = np.array([p for p in itertools.combinations(range(quanta), 2) if sum(p) < quanta])
    total = pairs.sum(axis=1)[:, None] + pairs.sum(axis=1)
    up, down = np.nonzero((total <= quanta) & (total % 2 == is_odd))
    hamiltonian = np.diag(total[up, down] + 2.0)
    for own, weight in zip(functions.T, weights / 2**0.5, strict=True):
        removed = np.zeros((len(pairs), quanta + 1))  # the field operator, on a pair of like atoms
        removed[range(len(pairs)), pairs[:, 1]] = own[pairs[:, 0]]
        removed[range(len(pairs)), pairs[:, 0]] = -own[pairs[:, 1]]
        density = removed @ removed.T
        hamiltonian += g * weight * density[np.ix_(up, up)] * density[np.ix_(down, down)]
    return np.linalg.eigvalsh(hamiltonian)


def _three_atom_matrices(frequencies, strength, width, odd, quanta):
    """The Hamiltonian, Σ x² in each direction, and the quanta of the centre of mass."""
    frequencies = np.array(frequencies, float)
    orbitals = [n for n in np.ndindex(*[quanta + 1] * len(frequencies)) if sum(n) <= quanta]
    parity = [direction in odd for direction in range(len(frequencies))]
    states = np.array(
        [
            (*ups, down)
            for ups in itertools.combinations(orbitals, 2)
            for down in orbitals
            if sum(map(sum, (*ups, down))) <= quanta
            and np.array_equal(np.sum([*ups, down], axis=0) % 2, parity)
        ]
    )
    tables = [_one_direction(frequency, width, quanta + 1) for frequency in frequencies]
    size = len(states)
    hamiltonian, squares = (
        np.diag((states + 0.5).sum(axis=1) @ frequencies),
        np.zeros((len(tables), size, size)),
    )
    centre = np.diag(states.sum(axis=(1, 2)) / 3)
    for swap, sign in (([0, 1, 2], 1), ([1, 0, 2], -1)):
        bra, ket = np.broadcast_arrays(states[:, None], states[None, :, swap])
        same = bra == ket
        for up in (0, 1):
            parts = [
                well[bra[..., up, d], ket[..., up, d], bra[..., 2, d], ket[..., 2, d]]
                for d, (well, _) in enumerate(tables)
            ]
            hamiltonian += sign * strength * np.prod(parts, axis=0) * same[..., 1 - up, :].all(-1)
        for atom, (d, (_, square)) in itertools.product(range(3), enumerate(tables)):
            is_alone = (~same).sum(axis=(2, 3)) == ~same[..., atom, d]
            squares[d] += sign * square[bra[..., atom, d], ket[..., atom, d]] * is_alone
        is_hop = (~same).sum(axis=(2, 3)) == 2
        for (i, j), d in itertools.product(itertools.permutations(range(3), 2), range(len(tables))):
            moves = (bra[..., i, d] == ket[..., i, d] + 1) & (bra[..., j, d] == ket[..., j, d] - 1)
            centre += sign * is_hop * moves * np.sqrt(bra[..., i, d] * ket[..., j, d]) / 3
    return hamiltonian, squares, centre
