"""What the user gives: an experiment, edits to it, and the arguments of a call."""
