"""The figures that do not zoom."""
