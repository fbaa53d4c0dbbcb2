"""Ensemble samplers, in which walkers propose moves from one another's positions."""

from epiarena.methods.ensemble.sampler import EMCEE

METHODS = (EMCEE,)
