"""A machine's verdicts and levels over time."""
