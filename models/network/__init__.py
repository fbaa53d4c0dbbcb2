"""Models of an infection that spreads along the edges of a known graph."""

from epiarena.models.network.building import build_network_model

__all__ = ["build_network_model"]
