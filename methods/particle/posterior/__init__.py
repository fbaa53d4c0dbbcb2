"""Sampling the posterior on the particle filter's estimate of the likelihood."""
