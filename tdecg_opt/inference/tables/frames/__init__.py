"""The first step: from a file, or a table in memory, to frames of cells under their titles."""
