"""The warm-up of `chimeric-exact`: a population is annealed, and then tunes the kernel."""
