"""Compiled building blocks that the simulators and methods share."""
