"""How far a simulation is from the data, and whether that is near enough."""
