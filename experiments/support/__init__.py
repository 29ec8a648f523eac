"""What the figure scripts share: stored results, sizes, panels and style."""
