"""A comparison: several fits, their repeats and sweeps, and the folder that holds them."""
