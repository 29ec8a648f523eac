"""Values that both a figure and the table take from the stored results."""

import numpy as np

import tdecg_opt as td

from .stored import Results

THRESHOLD = 0.1  # of the largest density


def flow_of(state: td.State, points: int) -> td.Flow:
    axis = np.linspace(-10, 10, points)
    return td.flow(state, axis, axis)


def modulus(results: Results, n: int) -> tuple[np.ndarray, np.ndarray]:
    """At each time, with its error."""
    values = np.array([results.otoc(n, basis)["modulus"] for basis in results.sizes.otoc_bases[n]])
    return values[0], np.ptp(values, axis=0)
