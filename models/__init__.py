"""What is fitted: models, priors, data and their simulators."""
