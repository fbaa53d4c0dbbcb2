"""Approximate Bayesian computation: fitting by simulation alone."""

from epiarena.methods.abc.rejection import ABC_REJECTION

METHODS = (ABC_REJECTION,)
