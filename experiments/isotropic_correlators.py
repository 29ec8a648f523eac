"""Companion: maps of C_R in the isotropic trap."""

from matplotlib.figure import Figure

from .support import panels
from .support.stored import Results


def draw(results: Results) -> Figure:
    return panels.correlator_maps(results, isotropic=True)[0]
