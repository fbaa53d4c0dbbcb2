"""Runs in MLflow: logging them, reading them back and repeating them."""
