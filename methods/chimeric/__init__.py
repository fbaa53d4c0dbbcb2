"""Chimeric MCMC, in which each subpopulation keeps the proposals that suited it."""

from epiarena.methods.chimeric.exact import CHIMERIC_EXACT
from epiarena.methods.chimeric.published import CHIMERIC

METHODS = (CHIMERIC, CHIMERIC_EXACT)
