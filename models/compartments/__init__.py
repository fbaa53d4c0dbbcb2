"""Compartment models: one declaration, and every simulator that follows from it."""
