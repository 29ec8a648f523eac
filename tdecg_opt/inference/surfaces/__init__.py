"""Response surfaces, which stand in for simulations."""
