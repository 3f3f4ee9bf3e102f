"""The commands. Only this package talks to the terminal."""
