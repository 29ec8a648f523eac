"""How two atoms of opposite spin interact: potentials, their scattering, and calibration."""
