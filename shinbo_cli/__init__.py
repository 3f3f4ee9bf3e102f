"""Rolling-bearing diagnosis from accelerometer recordings."""

__version__ = "0.1.0"
