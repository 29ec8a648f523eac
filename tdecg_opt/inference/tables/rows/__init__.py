"""The third step: from the cells and their meanings to the rows of a fit."""
