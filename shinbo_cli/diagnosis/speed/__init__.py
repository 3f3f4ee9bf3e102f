"""Finding the shaft in the spectra, and bringing a stretch to a steady speed."""
