"""The model at given parameter values: its likelihood, its states and its simulations."""
