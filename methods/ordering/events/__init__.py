"""The ordering sampler for compartment models: MCMC over parameters and sequences of events."""
