"""The form of the wavefunction."""
