"""Signal processing: arrays in, frozen dataclasses out."""
