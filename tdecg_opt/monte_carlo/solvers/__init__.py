"""The ground state, and real time."""
