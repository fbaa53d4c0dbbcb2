"""From the entries of an experiment file to a model. All of this runs once, on loading."""
