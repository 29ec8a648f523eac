"""Wavefunctions of Monte Carlo in which every term counts, and exact ones without interaction."""

import numpy as np

from tdecg_opt.model import Hamiltonian
from tdecg_opt.monte_carlo.ansatz.amplitude import Trial
from tdecg_opt.monte_carlo.ansatz.start import first_guess
from tdecg_opt.monte_carlo.ansatz.terms import shells_for, terms_for

FREQUENCIES = np.array([0.7, 1.9])
FREE = Hamiltonian(FREQUENCIES**2, np.zeros(1), np.array([50.0]))


def random_trial(pairs, size, seed=0):
    """And the positions of 64 walkers."""
    random, terms = (
        np.random.default_rng(seed),
        terms_for(pairs, size, shells_for(pairs, FREQUENCIES)),
    )
    parameters, rates = random.normal(size=(2, len(terms.names), 2)) @ [1, 1j]
    parameters *= np.where(np.arange(len(rates)) < len(terms.jastrow), 0.003, 0.1)
    lengths = np.geomspace(0.08, 1, 6), np.array([1.5, 0.9])
    trial = Trial(terms, parameters, *lengths, rates, np.array([0.3, -0.7]))
    return trial, 0.8 * random.normal(size=(64, 2 * pairs, 2))


def ideal_trial(pairs):
    return first_guess(pairs, 1, FREE)


def ideal_squares(pairs, frequencies=FREQUENCIES):
    """Σ⟨x²⟩ in each direction, with the centre of mass."""
    quanta = np.array(list(np.ndindex(pairs, pairs))) + 0.5
    return 2 * quanta[np.argsort(quanta @ frequencies)[:pairs]].sum(axis=0) / frequencies
