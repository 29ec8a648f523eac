"""The walkers: their kernels, their sums, and where they are kept."""
