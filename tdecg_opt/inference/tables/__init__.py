"""From a file to its cells, to what its header means, to measurements."""
