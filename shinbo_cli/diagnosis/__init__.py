"""From envelopes and a description of the machine to a verdict."""
