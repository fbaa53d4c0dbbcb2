"""Models made of a user's own Python functions.

Nothing is imported here, so that worker processes start quickly.
"""
