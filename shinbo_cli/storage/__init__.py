"""Saved results and histories."""
