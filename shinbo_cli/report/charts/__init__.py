"""The spectra and waveforms that zoom: each is described once, and drawn still and live."""
