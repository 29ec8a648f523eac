"""What only Gaussians can do: any state in time, the echo, the OTOC and the SVM."""
