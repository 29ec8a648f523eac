"""The second step: what each column of a frame means."""
