"""The second method: a determinant of pair functions, sampled by walkers."""

from .method import MonteCarlo
