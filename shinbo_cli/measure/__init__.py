"""Recording → Measurement: everything that does not depend on the machine."""
