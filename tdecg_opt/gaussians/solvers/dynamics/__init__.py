"""Motion in real time."""
