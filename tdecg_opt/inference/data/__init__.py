"""What was measured: the kinds of row, and the data set that a fit compares with."""
