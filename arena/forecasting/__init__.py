"""Forecasts: fit up to a date, project from there, and score against what came next."""
