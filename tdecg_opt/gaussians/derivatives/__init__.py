"""The rules for derivatives that only Gaussians have."""
