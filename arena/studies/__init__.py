"""Experiments known by name, their data, and regenerating their results."""
