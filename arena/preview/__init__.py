"""`epiarena check`: what was understood of an experiment, before any fit."""
