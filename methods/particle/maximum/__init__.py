"""Maximising and profiling the likelihood by iterated filtering."""
