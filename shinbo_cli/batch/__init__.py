"""Finding files and running many."""
