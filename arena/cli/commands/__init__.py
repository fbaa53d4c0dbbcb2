"""A module for each command, named after it, with a function `command`.

All are imported for `--help`, so each leaves slow imports until it runs.
"""
