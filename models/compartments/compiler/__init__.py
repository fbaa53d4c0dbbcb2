"""Turning a definition into a program for the simulators, its expressions compiled by numba."""
