"""Two atoms of one spin and one of the other, diagonalised in the trap's levels."""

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
    energies, vectors = np.linalg.eigh(hamiltonian)
    return energies[0], np.sqrt(squares @ vectors[:, 0] @ vectors[:, 0] / 3)
