"""The exact likelihood by the forward algorithm, and the posterior by quadrature."""

from epiarena.methods.exact.posterior import EXACT

METHODS = (EXACT,)
