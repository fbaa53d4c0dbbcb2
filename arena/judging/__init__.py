"""Judging fits: the reference, scores, agreement, ranks and the verdict."""
