"""Models of an infection that spreads along the edges of a known graph."""
