"""Judging fits: the reference, agreement, repeats and sweeps."""
