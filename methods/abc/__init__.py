"""Approximate Bayesian computation: fitting by simulation alone."""

from epiarena.methods.abc.abcpy.samplers import ABCPY_PMC, ABCPY_REJECTION
from epiarena.methods.abc.pmc import ABC_PMC
from epiarena.methods.abc.rejection import ABC_REJECTION
from epiarena.methods.abc.smc import ABC_SMC

METHODS = (ABC_REJECTION, ABC_SMC, ABC_PMC, ABCPY_REJECTION, ABCPY_PMC)
