"""ABCpy's samplers, run on our models."""
