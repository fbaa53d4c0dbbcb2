"""How a model is fitted: a folder for each family of methods."""
