"""Every method on every built-in study, under one cap on CPU time."""
