"""Wavefunctions of Monte Carlo in which every term counts, and exact ones without interaction."""

import numpy as np

from tdecg_opt.model import Hamiltonian
from tdecg_opt.monte_carlo.ansatz.amplitude import Trial
from tdecg_opt.monte_carlo.ansatz.shells import shells_for
from tdecg_opt.monte_carlo.ansatz.start import first_guess
from tdecg_opt.monte_carlo.ansatz.terms import terms_for

FREQUENCIES = np.array([0.7, 1.9])
FREE = Hamiltonian(FREQUENCIES**2, np.zeros(1), np.array([50.0]))


def both_spins(atoms):
    return atoms if isinstance(atoms, tuple) else (atoms, atoms)


def lowest_odd(atoms):
    """The odd directions of the ground state without interaction."""
    quanta = sum(filled(n).sum(axis=0) for n in atoms)
    return tuple(np.flatnonzero(quanta % 2).tolist())


def filled(count, frequencies=FREQUENCIES):
    quanta = np.array(list(np.ndindex(count, count)))
    return quanta[np.argsort(quanta @ frequencies)[:count]]


def random_trial(atoms, size, seed=0):
    """And the positions of 64 walkers."""
    atoms = both_spins(atoms)
    random, terms = (
        np.random.default_rng(seed),
        terms_for(atoms, size, shells_for(atoms, FREQUENCIES, lowest_odd(atoms))),
    )
    parameters, rates = random.normal(size=(2, len(terms.names), 2)) @ [1, 1j]
    parameters *= np.where(np.arange(len(rates)) < len(terms.jastrow), 0.003, 0.1)
    lengths = np.geomspace(0.08, 1, 6), np.array([1.5, 0.9])
    trial = Trial(terms, parameters, *lengths, rates, np.array([0.3, -0.7]))
    return trial, 0.8 * random.normal(size=(64, sum(atoms), 2))


def ideal_trial(atoms):
    return first_guess(both_spins(atoms), 1, FREE, lowest_odd(both_spins(atoms)))


def ideal_squares(atoms, frequencies=FREQUENCIES):
    """Σ⟨x²⟩ in each direction, with the centre of mass."""
    return sum((filled(n, frequencies) + 0.5).sum(axis=0) for n in both_spins(atoms)) / frequencies
