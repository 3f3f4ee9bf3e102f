"""Finding and measuring rows of lines in envelope spectra. Knows no parts, only frequencies."""
