"""Methods built on the particle filter."""

from epiarena.methods.particle.if2 import IF2
from epiarena.methods.particle.if2_pmmh import IF2_PMMH
from epiarena.methods.particle.particles_pmmh import PARTICLES_PMMH
from epiarena.methods.particle.particles_smc2 import PARTICLES_SMC2
from epiarena.methods.particle.pmmh import PMMH

METHODS = (PMMH, IF2, IF2_PMMH, PARTICLES_PMMH, PARTICLES_SMC2)
