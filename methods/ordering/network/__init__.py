"""Orderings on a network: MCMC over parameters and times of infection, and the likelihood."""
