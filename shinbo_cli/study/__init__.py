"""The simulator and the comparison of methods."""
