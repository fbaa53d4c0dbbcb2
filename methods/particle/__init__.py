"""The particle filters, and in `posterior` and `maximum` the methods built on them."""

from epiarena.methods.particle.maximum.if2 import IF2
from epiarena.methods.particle.posterior.if2_pmmh import IF2_PMMH
from epiarena.methods.particle.posterior.particles_pmmh import PARTICLES_PMMH
from epiarena.methods.particle.posterior.particles_smc2 import PARTICLES_SMC2
from epiarena.methods.particle.posterior.pmmh import PMMH

METHODS = (PMMH, IF2, IF2_PMMH, PARTICLES_PMMH, PARTICLES_SMC2)
