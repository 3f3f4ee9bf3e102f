"""Nonnegative factorization under the Itakura-Saito divergence."""
