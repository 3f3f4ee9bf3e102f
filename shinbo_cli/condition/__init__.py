"""The machine as a whole: its spectrum, findings, levels and one condition."""
