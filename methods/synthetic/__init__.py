"""Methods that fit a density to simulations, in place of the likelihood."""

from epiarena.methods.synthetic.gaussian import SYNTHETIC_LIKELIHOOD

METHODS = (SYNTHETIC_LIKELIHOOD,)
