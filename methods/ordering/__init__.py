"""Sampling the order and times of hidden events together with the parameters."""

from epiarena.methods.ordering.method import ORDERING

METHODS = (ORDERING,)
